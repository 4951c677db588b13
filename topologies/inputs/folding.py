"""Folds the two bounds of a variable, and the two sides of a row, into one channel each.

The standard form spends a row, and so a channel, on every upper bound and every side.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from tpcert.problems.arrays import Indices, Mask, Matrix, Vector
from tpcert.problems.standard import StandardForm
from tpcert.topologies.signals import Sum

WIDEST = 4.0  # in scaled units; a wider box would spend the accuracy on its bounds, and stays rows


@dataclass(frozen=True, eq=False)
class Folded:
    """`form` with boxes and bands, marked by a radius above zero.

    A box is a free variable with |x| ≤ radius. A band is an equality relaxed to |g| ≤ radius.
    """

    form: StandardForm
    radii: Vector  # of (x, y)
    directions: Matrix  # as in Interface
    centres: Vector  # the standard form's x is centres + x
    rows: Indices  # the standard form's row that each row stands for
    prices: Matrix  # the standard form's y is the positive part of prices · y, and 0 for a box

    def labels(self, standard: tuple[str, ...]) -> tuple[str, ...]:
        n = self.form.n
        rows = [standard[n + row] for row in self.rows]
        for index in np.flatnonzero(self.radii[n:]).tolist():
            rows[index] = rows[index].removesuffix(" (upper)")
        return (*standard[:n], *rows)

    def standard_prices(self, y: list[Sum]) -> list[Sum]:
        return [
            Sum.total([y[place].times(row[place]) for place in np.flatnonzero(row)])
            for row in self.prices
        ]


def fold(form: StandardForm, directions: Matrix) -> Folded:
    n, matrix = form.n, form.matrix.toarray()
    lower, upper, bounding = _bounds(form, directions)
    boxed = (upper > lower) & (upper - lower <= 2 * WIDEST)
    lower, upper = np.where(boxed, lower, 0.0), np.where(boxed, upper, 0.0)
    kept = ~(bounding & matrix[:, boxed].any(axis=1))

    offset, equality = form.offset.copy(), form.equality.copy()
    radii, prices = np.zeros(form.m), np.eye(form.m)
    usable = _linear_inequalities(form) & kept
    for high, low, factor in _opposites(np.hstack([matrix, directions[n:]]), usable):
        top, bottom = -form.offset[high], form.offset[low] / factor
        if top > bottom:
            offset[high], radii[high] = -(top + bottom) / 2, (top - bottom) / 2
            equality[high], kept[low], prices[low, high] = True, False, -1 / factor

    rows = np.flatnonzero(kept)
    places = {row: place for place, row in enumerate(rows.tolist())}
    smaller = replace(
        form,
        matrix=sparse.csr_array(matrix[rows]),
        offset=offset[rows],
        curved_rows={places[row]: curved for row, curved in form.curved_rows.items()},
        free=form.free | boxed,
        equality=equality[rows],
    )
    centres = (lower + upper) / 2
    return Folded(
        _shifted(smaller, centres),
        np.concatenate([(upper - lower) / 2, radii[rows]]),
        np.vstack([directions[:n], directions[n:][rows]]),
        centres,
        rows,
        prices[:, rows],
    )


def widths(form: StandardForm, directions: Matrix) -> Vector:
    """The distance between each variable's two bounds; infinite where it lacks one."""
    lower, upper, _ = _bounds(form, directions)
    return upper - lower


def _linear_inequalities(form: StandardForm) -> Mask:
    rows = ~form.equality
    rows[list(form.curved_rows)] = False
    return rows


def _bounds(form: StandardForm, directions: Matrix) -> tuple[Vector, Vector, Mask]:
    """The tightest bounds among the rows that no input moves, and which rows are bounds."""
    matrix = form.matrix.toarray()
    fixed = _linear_inequalities(form) & ~directions[form.n :].any(axis=1)
    lower, upper = np.where(form.free, -np.inf, 0.0), np.full(form.n, np.inf)
    bounding = fixed & (np.count_nonzero(matrix, axis=1) == 1)
    for row in np.flatnonzero(bounding):
        (column,) = np.flatnonzero(matrix[row])
        limit = -form.offset[row] / matrix[row, column]
        if matrix[row, column] > 0:
            upper[column] = min(upper[column], limit)
        else:
            lower[column] = max(lower[column], limit)
    return lower, upper, bounding


def _opposites(rows: Matrix, usable: Mask) -> list[tuple[int, int, float]]:
    """Pairs of rows, the second of which is −factor times the first."""
    sizes = np.abs(rows).max(axis=1, initial=0.0)
    waiting: dict[tuple[float, ...], int] = {}
    pairs = []
    for row in np.flatnonzero(usable & (sizes > 0)).tolist():
        shape = np.round(rows[row] / sizes[row], 9)
        if (other := waiting.pop(tuple(-shape), None)) is None:
            waiting[tuple(shape)] = row
        else:
            pairs.append((row, other, float(sizes[other] / sizes[row])))
    return pairs


def _shifted(form: StandardForm, centres: Vector) -> StandardForm:
    identity = sparse.eye_array(form.n, format="csr")
    curved, pull, _ = form.curved.substituted(identity, centres)
    matrix, offset, rows = form.matrix.toarray(), form.offset + form.matrix @ centres, {}
    for row, original in form.curved_rows.items():
        rows[row], linear, constant = original.substituted(identity, centres)
        matrix[row] += linear
        offset[row] += constant
    # What cancels exactly must not leave a resistor of a rounding error's size.
    cost = form.cost + pull
    cost[np.abs(cost) < 1e-12 * np.abs(pull)] = 0.0
    offset[np.abs(offset) < 1e-12 * np.abs(form.offset)] = 0.0
    return replace(
        form,
        cost=cost,
        curved=curved,
        matrix=sparse.csr_array(matrix),
        offset=offset,
        curved_rows=rows,
    )
