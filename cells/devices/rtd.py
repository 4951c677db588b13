"""A platinum resistance thermometer (RTD), which follows the temperature of a transistor pair."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from tpcert.cells.components import ROOM_TEMPERATURE, Component
from tpcert.cells.devices.elements import Conductance, Element
from tpcert.cells.devices.spec import Errors, Figure, Parameters, Spec, Table

Celsius = TypeVar("Celsius", float, Table)
_AT_ZERO = 100.0  # ohms
_LINEAR, _SQUARE = 3.9083e-3, -5.775e-7  # of IEC 60751; its third term is under 0.02 % at −55 °C


def platinum_ohms(celsius: Celsius) -> Celsius:
    return _AT_ZERO * (1 + _LINEAR * celsius + _SQUARE * celsius**2)


@dataclass(frozen=True, kw_only=True)
class RtdSpec(Spec):
    """Its errors are in kelvins. The defaults are for stored circuits that were made with none."""

    fitted: bool = False  # without it, the exponential and the logarithm are right at 25 °C alone
    part: str = "Pt100"
    tolerance_at_zero: float = 0.15
    tolerance_growth: float = 0.002  # for each kelvin from 0 °C
    gradient: Figure = Figure(0.15, 0.5)  # between it and its pair  # noqa: RUF009

    def nominal(self, value: float) -> Parameters:
        return {"value": platinum_ohms(ROOM_TEMPERATURE)}

    def draw(self, errors: Errors, values: Table) -> dict[str, Table]:
        celsius = ROOM_TEMPERATURE + np.asarray(errors.warming)
        tolerance = self.tolerance_at_zero + self.tolerance_growth * abs(celsius)
        reading = celsius + tolerance * errors.uniform(1.0) + errors.normal(self.gradient)
        share = platinum_ohms(reading) / platinum_ohms(celsius)
        return {"value": platinum_ohms(ROOM_TEMPERATURE) * share}

    def warmed(self, celsius: Table) -> Mapping[str, Table]:
        return {"value": platinum_ohms(celsius) / platinum_ohms(ROOM_TEMPERATURE)}

    def elements(self, part: Component) -> Iterator[Element]:
        yield Conductance(part.nets[0], part.nets[1], 1.0, per="value")

    def spice_line(self, part: Component, given: Parameters) -> str:
        share = _AT_ZERO / platinum_ohms(ROOM_TEMPERATURE)
        linear, square = share * (_LINEAR + 2 * _SQUARE * ROOM_TEMPERATURE), share * _SQUARE
        nets = " ".join(part.nets)
        return f"{part.ref} {nets} {given['value']:.9g} tc1={linear:.9g} tc2={square:.9g}"

    def thermal_noise(self, part: Component, given: Parameters) -> tuple[tuple[str, ...], float]:
        return part.nets, 1 / given["value"]
