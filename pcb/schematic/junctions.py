"""Where wires meet."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from tpcert.pcb.parts.symbols import Point

Wire = tuple[Point, Point]


class PointIndex:
    """Finds the points that lie on a wire."""

    def __init__(self, points: Iterable[Point]) -> None:
        self._points = sorted(set(points))
        self._rows: dict[int, list[Point]] = defaultdict(list)
        for point in self._points:
            self._rows[point[1]].append(point)

    def on(self, wire: Wire) -> list[Point]:
        a, b = sorted(wire)
        line = self._rows[a[1]] if a[1] == b[1] else self._points
        return [
            (x, y)
            for x, y in line[bisect_left(line, a) : bisect_right(line, b)]
            if (x - a[0]) * (b[1] - a[1]) == (y - a[1]) * (b[0] - a[0])
        ]


def joined(wires: Sequence[Wire], pins: Sequence[Point]) -> tuple[list[Wire], list[Point]]:
    """The wires cut at every branch, none twice, and the points that need a dot."""
    index = PointIndex([*pins, *(end for wire in wires for end in wire)])
    pieces = sorted({piece for wire in wires for piece in pairwise(index.on(wire))})
    ends = Counter([*pins, *(end for piece in pieces for end in piece)])
    return pieces, sorted(point for point, count in ends.items() if count > 2)
