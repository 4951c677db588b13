"""Resistors and capacitors: a value, uniform in its tolerance."""

from collections.abc import Iterator
from dataclasses import dataclass

from tpcert.cells.components import Component
from tpcert.cells.devices.elements import Capacitance, Conductance, Element
from tpcert.cells.devices.spec import Errors, Parameters, Spec, Table


@dataclass(frozen=True, kw_only=True)
class _PassiveSpec(Spec):
    tolerance: float
    tempco: float

    def nominal(self, value: float) -> Parameters:
        return {"value": value}

    def draw(self, errors: Errors, values: Table) -> dict[str, Table]:
        spread = 1 + errors.uniform(self.tolerance)
        return {"value": values * (spread * (1 + errors.uniform(self.tempco) * errors.warming))}

    def spice_line(self, part: Component, given: Parameters) -> str:
        return f"{part.ref} {' '.join(part.nets)} {given['value']:.9g}"


@dataclass(frozen=True, kw_only=True)
class ResistorSpec(_PassiveSpec):
    buyable: bool  # False gives every resistor and capacitor its exact value

    def elements(self, part: Component) -> Iterator[Element]:
        yield Conductance(part.nets[0], part.nets[1], 1.0, per="value")

    def thermal_noise(self, part: Component, given: Parameters) -> tuple[tuple[str, ...], float]:
        return part.nets, 1 / given["value"]


@dataclass(frozen=True, kw_only=True)
class CapacitorSpec(_PassiveSpec):
    def elements(self, part: Component) -> Iterator[Element]:
        yield Capacitance(part.nets[0], part.nets[1], 1.0, "value")
