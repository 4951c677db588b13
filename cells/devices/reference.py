"""A 10 V reference, as a current into one ohm, behind a junction that limits what it gives."""

from collections.abc import Iterator
from dataclasses import dataclass

from tpcert.cells.components import FULL_SCALE, GROUND, THERMAL_VOLTAGE, Component
from tpcert.cells.devices.elements import Capacitance, Conductance, Current, Element, Junction
from tpcert.cells.devices.spec import DriverSpec, Errors, Figure, Parameters, Table

_RISE_MICROSECONDS = 3  # after power-up
_LIMITER_OHMS = 2.0  # under a light load


@dataclass(frozen=True, kw_only=True)
class ReferenceSpec(DriverSpec):
    error: Figure
    tempco: float
    current_limit: float = 0.01

    def nominal(self, value: float) -> Parameters:
        return {"scale": 1.0}

    def draw(self, errors: Errors, values: Table) -> dict[str, Table]:
        scale = 1 + errors.normal(self.error)
        return {"scale": scale + errors.uniform(self.tempco) * errors.warming}

    def elements(self, part: Component) -> Iterator[Element]:
        (out,), source = part.nets, part.inner_net("out")
        yield Current(GROUND, source, FULL_SCALE, "scale")
        yield Conductance(source, GROUND, 1.0)
        yield Capacitance(source, GROUND, _RISE_MICROSECONDS / 1e6)
        yield Junction(out, source, self.current_limit, emission=self._emission())

    def spice_model(self) -> str:
        """The load's current flows backwards through the junction, at 25 °C on every board."""
        return f"""\
.subckt reference out vp vn scale=1
Iset 0 source {{{FULL_SCALE:g}*scale}}
Rsource source 0 1
Crise source 0 {_RISE_MICROSECONDS}u
Dlimit out source reference_limit temp=25
Isupply vp 0 {self.supply_current:g}
.model reference_limit D(is={self.current_limit:g} n={self._emission():.6g})
.ends"""

    def _emission(self) -> float:
        return _LIMITER_OHMS * self.current_limit / THERMAL_VOLTAGE

    def idle_currents(self) -> tuple[float, float]:
        return self.supply_current, 0.0
