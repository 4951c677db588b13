"""The temperature of a board, and the range from which a campaign draws it."""

from numbers import Real
from typing import NamedTuple

import numpy as np

from tpcert.errors import InputError

_COLDEST, _HOTTEST = -55.0, 125.0
_STREAM = 1  # apart from the one that draws the parts, so a seed is one board at any temperature


class TemperatureRange(NamedTuple):
    """In °C."""

    low: float
    high: float

    def draw(self, seed: int) -> float:
        """Uniform, and rounded so that it can be typed."""
        drawn = np.random.default_rng([seed, _STREAM]).uniform(self.low, self.high)
        return min(max(round(float(drawn), 2), self.low), self.high)


def check_temperature(celsius: float) -> None:
    if not _COLDEST <= celsius <= _HOTTEST:
        raise InputError(
            f"the temperature must be from {_COLDEST:g} to {_HOTTEST:g} °C, not {celsius:g}"
        )


def temperature_range(given: object) -> TemperatureRange:
    """From a number, a pair or text such as "0:60". One temperature is both ends."""
    ends = given.replace("−", "-").split(":") if isinstance(given, str) else given
    ends = list(ends) if isinstance(ends, list | tuple | np.ndarray) else [ends]
    try:
        usable = [end for end in ends if isinstance(end, str | Real) and not isinstance(end, bool)]
        numbers = [float(end) for end in usable]
    except (ValueError, OverflowError):
        numbers = []
    if len(numbers) != len(ends) or len(ends) not in (1, 2):
        raise InputError(
            f"the temperature must be a number of °C, or a range such as 0:60, not {given!r}"
        )
    for number in numbers:
        check_temperature(number)
    low, high = numbers[0], numbers[-1]
    if low > high:
        raise InputError(f"a range of temperature is LOW:HIGH, so write {high:g}:{low:g}")
    return TemperatureRange(low, high)
