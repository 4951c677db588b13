"""What weights prove when they fall short of a certificate: a range with no feasible point.

Every feasible point keeps the weighted sum of the rows, slopes·x + constant, at or below zero.
If the constant is positive, the variables whose slopes fall must be large enough to cancel it.
"""

import math

import numpy as np

from tpcert.problems.arrays import Vector, row_entries
from tpcert.problems.scaling import Scaling
from tpcert.problems.standard import Reduction, StandardForm
from tpcert.verification.checks.polyhedral import ROUNDING
from tpcert.verification.checks.tangents import Tangents, pieces_of

_WORTH_TELLING = 2.0  # in scaled units, in which a point is expected near 1
_FARTHEST = 1e6  # where rounding leaves no slope at all
_SPARE = 0.01  # of the range, given up so that its ends can be rounded
_MOST_NAMED = 8


def empty_range(
    reduction: Reduction, form: StandardForm, scaling: Scaling, y: Vector, points: Tangents
) -> str:
    """A sentence in the user's units, or nothing. `form` is scaled, and y may have any size."""
    with np.errstate(all="ignore"):
        slopes, constant = _weighted_sum(form, np.where(form.equality, y, y.clip(0)), points)
    if not (constant > 0 and np.isfinite(slopes).all()):
        return ""
    falls = np.where(form.free, np.abs(slopes), (-slopes).clip(0))
    if not falls.any():
        return " Yet the circuit's weights add the constraints up to a contradiction."
    reach = (1 - _SPARE) * min(constant / falls.sum(), _FARTHEST)
    if reach < _WORTH_TELLING:
        return ""
    limits = []
    for index, name in enumerate(reduction.problem.variables):
        for column, sign in row_entries(reduction.columns, index):
            if falls[column]:
                step = -np.sign(slopes[column]) * sign * scaling.columns[column] * reach
                end = _rounded(reduction.shift[index] + step, _SPARE * abs(step))
                limits.append(f"{name} {'≤' if step > 0 else '≥'} {end}")
    if len(limits) > _MOST_NAMED:
        limits[_MOST_NAMED:] = [f"and like limits on {len(limits) - _MOST_NAMED} more variables"]
    return f" There is no feasible point within this range: {', '.join(limits)}."


def _weighted_sum(form: StandardForm, y: Vector, points: Tangents) -> tuple[Vector, float]:
    """The slopes and the constant, with a tangent for each curved piece, less any rounding."""
    slopes, sizes = form.matrix.T @ y, abs(form.matrix).T @ np.abs(y)
    constant, size = float(form.offset @ y), float(np.abs(form.offset) @ np.abs(y))
    for row in (row for row in form.curved_rows if y[row] > 0):
        for piece in pieces_of(form, row, points):
            touch = piece.touch(y[row], piece.pull_read(y[row]))
            slopes[piece.columns] += piece.slopes() @ touch.pull
            constant, size = constant + touch.constant, size + touch.size
    return slopes - ROUNDING * sizes * ~form.free, constant - 1e-6 * size


def _rounded(value: float, error: float) -> str:
    """With just enough digits to stay within `error`."""
    digits = math.ceil(math.log10(max(abs(value) / error, 1.0))) + 1
    return f"{float(f'{value:.{digits}g}'):.15g}"
