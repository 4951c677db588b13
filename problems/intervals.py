"""The bounds that linear rows imply for their variables, one row at a time."""

import numpy as np
from scipy import sparse

from tpcert.problems.arrays import Sparse, Vector

_ROUNDS = 6  # enough to follow a chain of rows, and too few to solve equations


def implied_bounds(
    matrix: Sparse, low: Vector, high: Vector, lower: Vector, upper: Vector
) -> tuple[Vector, Vector]:
    """Bounds within (lower, upper) that every x with low ≤ matrix x ≤ high keeps to.

    They may cross, if there is no such x.
    """
    entries = sparse.coo_array(matrix)
    used = entries.data != 0
    rows, columns, slopes = entries.row[used], entries.col[used], entries.data[used]
    # Each side of a row is written as slopes · x ≤ limit.
    rows, columns = np.concatenate([rows, rows + len(low)]), np.tile(columns, 2)
    slopes, limits = np.concatenate([slopes, -slopes]), np.concatenate([high, -low])[rows]
    finite = np.isfinite(limits)
    rows, columns, slopes, limits = (values[finite] for values in (rows, columns, slopes, limits))
    rising = slopes > 0
    for _ in range(_ROUNDS):
        with np.errstate(over="ignore", invalid="ignore"):
            least = slopes * np.where(rising, lower[columns], upper[columns])
            endless = ~np.isfinite(least)
            least[endless] = 0.0
            others = np.bincount(rows, least)[rows] - least
            # The sum has lost what is below the rounding of its largest term.
            lost = 1e-14 * np.bincount(rows, np.abs(least))[rows]
            found = (limits - others + lost) / slopes
        known = (np.bincount(rows, endless)[rows] == endless) & np.isfinite(found)
        floors, ceilings = lower.copy(), upper.copy()
        np.maximum.at(floors, columns[known & ~rising], found[known & ~rising])
        np.minimum.at(ceilings, columns[known & rising], found[known & rising])
        if (floors == lower).all() and (ceilings == upper).all():
            break
        lower, upper = floors, ceilings
    return lower, upper
