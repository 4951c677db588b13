"""Resistor and capacitor values that can be bought."""

import math
from bisect import bisect_left
from functools import lru_cache

_E96 = [round(100 * 10 ** (step / 96)) for step in range(96)]
_E12 = (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)
RESISTORS = (*(float(f"{digits}e{power}") for power in range(-1, 5) for digits in _E96), 10e6)
CAPACITORS = (*(float(f"{digits}e{power}") for power in range(-13, -6) for digits in _E12), 10e-6)
FILM_CAPACITORS = tuple(farads for farads in CAPACITORS[::2] if 100e-12 <= farads <= 220e-9)  # E6
_CLOSE_ENOUGH = 1e-4  # a tenth of the tightest common tolerance


def nearest(series: tuple[float, ...], value: float) -> float:
    above = min(max(bisect_left(series, value), 1), len(series) - 1)
    return min(series[above - 1 : above + 1], key=lambda item: abs(math.log(item / value)))


@lru_cache(maxsize=4096)
def parallel_resistors(ohms: float) -> tuple[float, ...]:
    """One E96 resistor, or two in parallel, that come closest to `ohms`."""
    best: tuple[float, ...] = (nearest(RESISTORS, ohms),)
    least = abs(ohms / best[0] - 1)
    for main in RESISTORS[bisect_left(RESISTORS, ohms) :]:
        if least <= _CLOSE_ENOUGH or main > 2.1 * ohms:
            break
        trim = nearest(RESISTORS, 1 / (1 / ohms - 1 / main))
        error = abs(ohms * (1 / main + 1 / trim) - 1)
        if error < least:
            best, least = (main, trim), error
    return best
