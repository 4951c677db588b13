"""A signal diode."""

from collections.abc import Iterator
from dataclasses import dataclass

from tpcert.cells.components import Component
from tpcert.cells.devices.elements import Capacitance, Element, Junction
from tpcert.cells.devices.spec import Errors, Figure, Parameters, Spec, Table

DIODE_MODEL = "signal_diode"


@dataclass(frozen=True, kw_only=True)
class DiodeSpec(Spec):
    part: str
    saturation_current: float
    emission: float
    capacitance: float
    current_spread: Figure

    def nominal(self, value: float) -> Parameters:
        return {"area": 1.0}

    def draw(self, errors: Errors, values: Table) -> dict[str, Table]:
        return {"area": 1 + errors.normal(self.current_spread)}

    def elements(self, part: Component) -> Iterator[Element]:
        anode, cathode = part.nets
        yield Capacitance(anode, cathode, self.capacitance, "area")
        yield Junction(anode, cathode, self.saturation_current, "area", emission=self.emission)

    def spice_model(self) -> str:
        law = f"is={self.saturation_current:g} n={self.emission:g}"
        return f".model {DIODE_MODEL} D({law} cjo={self.capacitance:g} m=0.1)"

    def spice_line(self, part: Component, given: Parameters) -> str:
        return f"{part.ref} {' '.join(part.nets)} {DIODE_MODEL} area={given['area']:.6g}"
