"""An analog switch, closed by a high control or, if inverted, by a low one."""

from collections.abc import Iterator
from dataclasses import dataclass

from tpcert.cells.components import GROUND, LOGIC_HIGH, LOGIC_THRESHOLD, Component
from tpcert.cells.devices.elements import Capacitance, Channel, Current, Element
from tpcert.cells.devices.spec import Errors, Figure, Parameters, Spec, Table


@dataclass(frozen=True, kw_only=True)
class SwitchSpec(Spec):
    part: str  # closed while its control is high
    inverted_part: str  # closed while its control is low
    resistance: float
    resistance_spread: Figure
    charge_injection: Figure
    leakage: Figure
    capacitance: float

    def nominal(self, value: float) -> Parameters:
        charge, leakage = self.charge_injection.typical, self.leakage.typical
        return {"resistance": self.resistance, "charge": charge, "leakage": leakage}

    def draw(self, errors: Errors, values: Table) -> dict[str, Table]:
        return {
            "resistance": self.resistance * (1 + errors.normal(self.resistance_spread)),
            "charge": errors.about(self.charge_injection),
            "leakage": errors.leakage(self.leakage),
        }

    def elements(self, part: Component) -> Iterator[Element]:
        source, drain, control = part.nets
        yield Channel(source, drain, 1.0, per="resistance")
        yield Capacitance(source, GROUND, self.capacitance)
        yield Capacitance(control, drain, 1 / LOGIC_HIGH, "charge")
        yield Current(GROUND, drain, 1.0, "leakage")

    def spice_model(self) -> str:
        return f"{self._subcircuit('switch', 10)}\n{self._subcircuit('inverted_switch', -10)}"

    def _subcircuit(self, name: str, steepness: int) -> str:
        """The channel opens smoothly, because ngspice's own stalls on a comparator's edge."""
        return f"""\
.subckt {name} source drain control vp vn
+ resistance={self.resistance:g} charge=0 leakage=0
Bchannel source drain I=v(source,drain)*{{0.5/resistance}}\
*(1+tanh({steepness}*(v(control)-{LOGIC_THRESHOLD:g})))
Roff source drain 1e12
Csource source 0 {self.capacitance:g}
Cinject control drain {{charge/{LOGIC_HIGH:g}}}
Ileak vp drain {{leakage}}
.ends"""
