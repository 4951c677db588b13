"""Sparse Gaussian elimination, in an order chosen once so that no run searches for pivots."""

import heapq
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpcert.problems.arrays import Vector
from tpcert.verification.fast.compiling import compiled, entry_point, fingerprint
from tpcert.verification.fast.lanes import add, load, store
from tpcert.verification.fast.tables import LANES, Pattern, PerLane, per_lane
from tpcert.verification.simulation.element_table import Numbers


class Ordering(NamedTuple):
    place: Numbers  # of each node in the order of elimination
    pattern: Pattern
    keys: Numbers  # row · size + column of each entry in the pattern, ascending

    def at(self, rows: Numbers, columns: Numbers) -> Numbers:
        """The places of entries that the pattern has."""
        return self.keys.searchsorted(self.place[rows] * len(self.place) + self.place[columns])


def ordering(size: int, rows: Numbers, columns: Numbers) -> Ordering:
    """For a matrix with these entries and its diagonal."""
    return _ordering(size, np.unique(rows * size + columns).tobytes())


@lru_cache(maxsize=16)  # a new range or new codes seldom change the pattern
def _ordering(size: int, entries: bytes) -> Ordering:
    rows, columns = np.divmod(np.frombuffer(entries, np.intp), size)
    order, filled = pivot_order(size, zip(rows.tolist(), columns.tolist(), strict=True))
    place, nodes = np.argsort(order), np.arange(size + 1)
    rows = place.repeat([len(row) for row in filled])
    keys = np.sort(rows * size + place[list(chain.from_iterable(filled))])
    parts = keys.searchsorted(nodes * size), keys.searchsorted(nodes[:-1] * (size + 1)), keys % size
    return Ordering(place, Pattern(*(part.astype(np.uint32) for part in parts)), keys)


def pivot_order(size: int, entries: Iterable[tuple[int, int]]) -> tuple[list[int], list[set[int]]]:
    """Diagonal pivots by Markowitz's rule, and the columns of each row once fill is added.

    Row 0 comes first if it is empty. Ties go to the lower number, so the order is repeatable.
    """
    right: list[set[int]] = [set() for _ in range(size)]
    below: list[set[int]] = [set() for _ in range(size)]
    for row, column in entries:
        if row != column:
            right[row].add(column)
            below[column].add(row)
    done: list[set[int]] = [set() for _ in range(size)]

    def cost(node: int) -> int:
        return len(right[node]) * len(below[node])

    queue = [(cost(node), node) for node in range(size)]
    heapq.heapify(queue)
    order: list[int] = []
    while queue:
        queued, pivot = heapq.heappop(queue)
        if pivot in done[pivot] or queued != cost(pivot):
            continue
        order.append(pivot)
        done[pivot] |= right[pivot] | {pivot}
        for row in below[pivot]:
            done[row].add(pivot)
            right[row] |= right[pivot]
            right[row] -= {pivot, row}
        for column in right[pivot]:
            below[column] |= below[pivot]
            below[column] -= {pivot, column}
        for node in below[pivot] | right[pivot]:
            heapq.heappush(queue, (cost(node), node))
    return order, done


@compiled
def solve(pattern: Pattern, matrix: PerLane, right: PerLane, row: PerLane, volts: PerLane) -> None:
    """Overwrites `matrix` and `right`. The lower factor is used as it arises and is not kept."""
    starts, diagonals, columns = pattern
    size = len(diagonals)
    for node in range(size):
        start, diagonal, end = starts[node], diagonals[node], starts[node + 1]
        for entry in range(start, end):
            store(row, columns[entry], load(matrix, entry))
        total = load(right, node)
        for entry in range(start, diagonal):
            earlier = columns[entry]
            factor = -load(row, earlier)
            total = total + factor * load(right, earlier)
            for other in range(diagonals[earlier] + 1, starts[earlier + 1]):
                add(row, columns[other], factor * load(matrix, other))
        inverse = 1.0 / load(row, node)
        store(right, node, total * inverse)
        for entry in range(diagonal + 1, end):
            store(matrix, entry, load(row, columns[entry]) * inverse)
    for node in range(size - 1, -1, -1):
        total = load(right, node)
        for entry in range(diagonals[node] + 1, starts[node + 1]):
            total = total - load(matrix, entry) * load(volts, columns[entry])
        store(volts, node, total)


def pivots(
    pattern: Pattern, conductance: Vector, capacitance: Vector, points: NDArray[np.complex128]
) -> NDArray[np.complex128]:
    """Of G + s C, with a row for each s in `points`. Their product is the determinant."""
    size, groups = len(pattern.diagonals), -(-len(points) // LANES)
    s = np.resize(points, (groups, LANES))
    scratch = per_lane(2 * len(conductance)), per_lane(2 * size)
    found = np.empty((groups, LANES, size), complex)
    _pivots(pattern, conductance, capacitance, s.real.copy(), s.imag.copy(), *scratch, found)
    return found.reshape(-1, size)[: len(points)]


def _build(sources_digest: str) -> Callable[..., None]:
    def complex_pivots(
        pattern: Pattern,
        conductance: Vector,
        capacitance: Vector,
        s_real: PerLane,
        s_imaginary: PerLane,
        upper: PerLane,
        row: PerLane,
        found: NDArray[np.complex128],
    ) -> None:
        """As `solve` eliminates. In `upper` and `row` an imaginary part follows its real part."""
        _ = sources_digest
        starts, diagonals, columns = pattern
        for group in range(len(found)):
            for node in range(len(diagonals)):
                start, diagonal, end = starts[node], diagonals[node], starts[node + 1]
                for entry in range(start, end):
                    at, farads = 2 * columns[entry], capacitance[entry]
                    store(row, at, load(s_real, group) * farads + conductance[entry])
                    store(row, at + 1, load(s_imaginary, group) * farads)
                for entry in range(start, diagonal):
                    earlier = columns[entry]
                    a, b = load(row, 2 * earlier), load(row, 2 * earlier + 1)
                    for other in range(diagonals[earlier] + 1, starts[earlier + 1]):
                        c, d = load(upper, 2 * other), load(upper, 2 * other + 1)
                        at = 2 * columns[other]
                        store(row, at, load(row, at) - a * c + b * d)
                        store(row, at + 1, load(row, at + 1) - a * d - b * c)
                for lane in range(LANES):
                    found[group, lane, node] = complex(row[2 * node, lane], row[2 * node + 1, lane])
                a, b = load(row, 2 * node), load(row, 2 * node + 1)
                scale = 1.0 / (a * a + b * b)
                for entry in range(diagonal + 1, end):
                    c, d = load(row, 2 * columns[entry]), load(row, 2 * columns[entry] + 1)
                    store(upper, 2 * entry, (c * a + d * b) * scale)
                    store(upper, 2 * entry + 1, (d * a - c * b) * scale)

    return entry_point(complex_pivots)


_pivots = _build(fingerprint("compiling", "lanes", "tables"))
