"""The points of a box where a controller is likeliest to fail, found by the digital judge alone."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from tpcert.problems.problem import Problem
from tpcert.topologies.interface import Step
from tpcert.verification.campaigns.box.points import Box, Point
from tpcert.verification.oracle.judge import judge
from tpcert.verification.oracle.outputs import active_set, corners, point_margin

_MOST_CORNERS, _SCOUTS = 16, 48
_CHANGES, _EDGES = 8, 12
_HALVINGS = 8


class HardStep(NamedTuple):
    kind: str
    step: Step


def hard_steps(problem: Problem, box: Box, margin: float) -> list[HardStep]:
    """The kinds take turns, so a list that is cut short still has some of each."""
    land = _Survey(problem, box, margin)
    kinds = (
        [("corner", point) for point in land.corners],
        [("active set changes", point) for point in land.changes()],
        [("edge of feasibility", point) for point in land.edges()],
    )
    points = [entry for turn in zip_longest(*kinds) for entry in turn if entry]
    steps = (
        HardStep(kind, Step(previous, point))
        for kind, point in points
        for previous in (box.farthest_corner(point), land.other_previous(point))
    )
    return list(dict.fromkeys(steps))


class _Survey:
    def __init__(self, problem: Problem, box: Box, margin: float) -> None:
        self.box, self.margin, count = box, margin, len(box.names)
        self.truth = cache(lambda point: judge(problem.at(np.array(point))))
        self.distance = cache(lambda point: point_margin(problem.at(np.array(point))))
        self.corners = list(map(box.point, corners(count, _MOST_CORNERS)))
        inner = np.random.default_rng(1).random((_SCOUTS, count))
        self.scouts = [*map(box.point, inner), *self.corners]

    def changes(self) -> Iterator[Point]:
        """Both sides of changes of the active set, each between another pair of sets."""

        def active(point: Point) -> bytes | None:
            return active_set(self.truth(point))

        feasible = [point for point in self.scouts if active(point) is not None]
        seen: set[frozenset[bytes | None]] = set()
        for point in feasible:
            others = [other for other in feasible if active(other) != active(point)]
            if not others or len(seen) == _CHANGES:
                return
            sides = self._boundary(point, self._by_distance(point, others)[0], active)
            if (pair := frozenset(map(active, sides))) not in seen:
                seen.add(pair)
                yield from sides

    def edges(self) -> Iterator[Point]:
        """The last points that the claim covers, on each side of the edge in turn."""

        def side(point: Point) -> str | None:
            distance = self.distance(point)
            near = distance is not None and distance < self.margin
            return None if near else str(self.truth(point).status)

        groups: dict[str, list[Point]] = {}
        for point in self.scouts:
            if status := side(point):
                groups.setdefault(status, []).append(point)
        starts = [point for turn in zip_longest(*groups.values()) for point in turn if point]
        for point in starts[:_EDGES]:
            if others := [other for other in self.scouts if side(other) != side(point)]:
                yield self._boundary(point, self._by_distance(point, others)[0], side)[0]

    def other_previous(self, point: Point) -> Point:
        """The farthest point with the other verdict, or failing that the second farthest corner."""
        solved = self.truth(point).status == "optimal"
        others = [p for p in self.scouts if (self.truth(p).status == "optimal") != solved]
        if others:
            return self._by_distance(point, others)[-1]
        return self._by_distance(point, self.corners)[-2]

    def _by_distance(self, point: Point, others: list[Point]) -> list[Point]:
        here = self.box.shares(point)
        return sorted(others, key=lambda p: float(np.linalg.norm(self.box.shares(p) - here)))

    def _boundary(
        self, inside: Point, outside: Point, label: Callable[[Point], object]
    ) -> tuple[Point, Point]:
        for _ in range(_HALVINGS):
            middle = self.box.point((self.box.shares(inside) + self.box.shares(outside)) / 2)
            same = label(middle) == label(inside)
            inside, outside = (middle, outside) if same else (inside, middle)
        return inside, outside
