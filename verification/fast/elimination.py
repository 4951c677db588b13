"""Sparse Gaussian elimination, in an order chosen once so that no run searches for pivots."""

import heapq
from collections.abc import Iterable

from tpcert.verification.fast.compiling import compiled
from tpcert.verification.fast.lanes import add, load, store
from tpcert.verification.fast.tables import Pattern, PerLane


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
