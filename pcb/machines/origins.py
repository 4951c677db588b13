"""Restatements of a problem for a machine, where every row costs cells that may not be there."""

from collections.abc import Iterator
from dataclasses import replace

from tpcert.problems.arrays import row_entries
from tpcert.problems.standard import Limit, Reduction, reduce, stacked_limits
from tpcert.topologies.ranging import first_ranging

_FARTHEST = 30.0  # in a variable's expected size: errors grow with the distance from its origin
_MOST_MOVED = 4


def restatements(presolved: Reduction) -> Iterator[Reduction]:
    """The presolved problem, then less accurate ones with fewer rows, and last the plain one."""
    yield presolved
    problem, chosen = presolved.problem, presolved.restatement
    assert chosen
    for limit in _nearest_bounds(presolved)[:_MOST_MOVED]:
        chosen = replace(chosen, absorbed=(*chosen.absorbed, limit))
        yield reduce(problem, chosen)
    yield reduce(problem)


def _nearest_bounds(reduction: Reduction) -> list[Limit]:
    """For each free variable, the row that it could be measured from. The nearest comes first."""
    form, stacked = reduction.form, stacked_limits(reduction.problem)[0]
    sizes, found = first_ranging(form).scaling.columns, dict[int, tuple[float, Limit]]()
    for row in range(form.m):
        entries = list(row_entries(form.matrix, row))
        ((source, side),) = row_entries(reduction.sides, row)
        if len(entries) == stacked[[source]].nnz == 1 and not form.equality[row]:
            ((column, slope),) = entries
            bound = abs(form.offset[row] / slope) / sizes[column], (source, int(side))
            if form.free[column] and bound[0] <= _FARTHEST:
                found[column] = min(found.get(column, bound), bound)
    return [limit for _, limit in sorted(found.values())]
