"""A problem's inputs: their ranges, where they enter it, and the points that users give."""

import difflib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from tpcert.errors import InputError
from tpcert.problems.arrays import Matrix, Vector
from tpcert.problems.text import LOOKALIKES, quoted

ALLOWED_USE = "a parameter may enter only the linear cost and the right-hand sides, linearly"

# A name runs up to its =, since it may hold a comma, as p[0,1] does.
_ASSIGNMENT = re.compile(r"([^=]+)=([^,=]*)(?:,\s*|$)")


@dataclass(frozen=True, eq=False)
class Parameters:
    """The inputs p, in the box lower ≤ p ≤ upper.

    They add `cost @ p` to the problem's cost, `rows @ p` to the values of its rows, and
    linear·p + ½ pᵀ quadratic p to its objective. All are in the user's sense and units.
    """

    names: tuple[str, ...]
    lower: Vector
    upper: Vector
    cost: Matrix
    rows: Matrix
    linear: Vector | None = None
    quadratic: Matrix | None = None

    def constant(self, p: Vector) -> float:
        """The objective's terms in the parameters alone. They do not move the optimum."""
        linear = 0.0 if self.linear is None else self.linear @ p
        return float(linear + (0.0 if self.quadratic is None else p @ self.quadratic @ p / 2))

    def unused(self) -> list[str]:
        parts = (self.cost, self.rows, self.linear, self.quadratic)
        columns = np.vstack([part for part in parts if part is not None]).T
        return [name for name, column in zip(self.names, columns, strict=True) if not column.any()]

    def point(self, values: Mapping[str, float] | str) -> Vector:
        """A point of the box, from a mapping or from the text NAME=VALUE,..."""
        given = _assignments(values) if isinstance(values, str) else values
        for name in given:
            if name not in self.names:
                close = difflib.get_close_matches(str(name)[:100], self.names, n=1)
                advice = f"did you mean {close[0]}?" if close else f"there are {self.listed()}"
                raise InputError(f"unknown parameter {quoted(str(name))}; {advice}")
        if missing := [name for name in self.names if name not in given]:
            raise InputError(f"no value is given for the parameter {', '.join(missing)}")
        for name, low, high in zip(self.names, self.lower, self.upper, strict=True):
            value = _finite(given[name], f"the value of the parameter {name}")
            if not low <= value <= high:
                raise InputError(
                    f"the parameter {name} is {_shown(value)}, "
                    f"outside its range of {_shown(low)} to {_shown(high)}"
                )
        return np.array([given[name] for name in self.names], dtype=float)

    def listed(self) -> str:
        return ", ".join(self.names)


def checked_range(name: str, low: object, high: object) -> tuple[float, float]:
    """A board's input needs two ends to be scaled to volts."""
    if low is None or high is None:
        raise InputError(f"the parameter {quoted(name)} needs both a min and a max")
    lower = _finite(low, f"the min of the parameter {quoted(name)}")
    upper = _finite(high, f"the max of the parameter {quoted(name)}")
    if lower >= upper:
        advice = "; write a fixed value as a number" if lower == upper else ""
        raise InputError(
            f"the parameter {quoted(name)} has the min {_shown(lower)}, "
            f"which must be below its max {_shown(upper)}{advice}"
        )
    return lower, upper


def _assignments(text: str) -> dict[str, float]:
    values: dict[str, float] = {}
    position = 0
    while text[position:].strip():
        found = _ASSIGNMENT.match(text, position)
        if not found:
            raise InputError(
                f"cannot read {quoted(text[position:])} in the point {quoted(text)}; "
                "write NAME=VALUE,NAME=VALUE, where decimals take a point"
            )
        name, position = found[1].strip(), found.end()
        if name in values:
            raise InputError(f"the parameter {quoted(name)} is given twice")
        try:
            values[name] = float(found[2].translate(LOOKALIKES))
        except ValueError:
            raise InputError(
                f"the value of the parameter {quoted(name)} must be a number, "
                f"not {quoted(found[2])}"
            ) from None
    return values


def _finite(value: object, what: str) -> float:
    try:
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise InputError(f"{what} must be a finite number, not {quoted(str(value))}")


def _shown(value: float) -> str:
    """Every digit, since a value may miss its range by the last one."""
    return repr(float(value)).removesuffix(".0")
