"""A 10 V reference, as a current into one ohm."""

from collections.abc import Iterator
from dataclasses import dataclass

from tpcert.cells.components import FULL_SCALE, GROUND, Component
from tpcert.cells.devices.elements import Capacitance, Conductance, Current, Element
from tpcert.cells.devices.spec import Errors, Figure, Parameters, Spec, Table

_RISE_MICROSECONDS = 3  # after power-up


@dataclass(frozen=True, kw_only=True)
class ReferenceSpec(Spec):
    part: str
    error: Figure
    tempco: float
    supply_current: float

    def nominal(self, value: float) -> Parameters:
        return {"scale": 1.0}

    def draw(self, errors: Errors, values: Table) -> dict[str, Table]:
        scale = 1 + errors.normal(self.error)
        return {"scale": scale + errors.uniform(self.tempco) * errors.warming}

    def elements(self, part: Component) -> Iterator[Element]:
        (out,) = part.nets
        yield Current(GROUND, out, FULL_SCALE, "scale")
        yield Conductance(out, GROUND, 1.0)
        yield Capacitance(out, GROUND, _RISE_MICROSECONDS / 1e6)

    def spice_model(self) -> str:
        return f"""\
.subckt reference out vp vn scale=1
Iset 0 out {{{FULL_SCALE:g}*scale}}
Rout out 0 1
Crise out 0 {_RISE_MICROSECONDS}u
Isupply vp 0 {self.supply_current:g}
.ends"""

    def idle_currents(self) -> tuple[float, float]:
        return self.supply_current, 0.0
