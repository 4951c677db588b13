"""The box of a problem's parameters, and the points that runs take in it."""

import math
from dataclasses import dataclass

import numpy as np

from tpcert.problems.arrays import Vector
from tpcert.problems.problem import Problem
from tpcert.topologies.interface import Pins, Step
from tpcert.verification.oracle.outputs import output_sizes

Point = tuple[float, ...]
_DIGITS = 6  # of a range, so that a replay command is short and still exact


@dataclass(frozen=True)
class Box:
    """What a claim about a controller covers. A share is a place in a range, from 0 to 1."""

    names: tuple[str, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    outputs: tuple[str, ...]
    sizes: tuple[float, ...]  # against which each output's error is taken
    tracks: bool  # the board follows its inputs, and has no start edge

    @staticmethod
    def of(problem: Problem, pins: Pins) -> "Box":
        given = problem.parameters
        assert given is not None
        ranges = tuple(given.lower.tolist()), tuple(given.upper.tolist())
        outputs = tuple(problem.variables[index] for index in problem.output_indices)
        return Box(given.names, *ranges, outputs, output_sizes(problem), not pins.aperture)

    def point(self, shares: Vector) -> Point:
        def value(share: float, low: float, high: float) -> float:
            if not 0 < share < 1:
                return low if share <= 0 else high
            digits = _DIGITS - math.floor(math.log10(high - low))
            return min(max(round(low + share * (high - low), digits), low), high)

        return tuple(map(value, shares.tolist(), self.lower, self.upper))

    def shares(self, point: Point) -> Vector:
        shares: Vector = np.subtract(point, self.lower) / np.subtract(self.upper, self.lower)
        return shares

    def farthest_corner(self, point: Point) -> Point:
        return self.point(np.where(self.shares(point) > 0.5, 0.0, 1.0))

    def step(self, seed: int) -> Step:
        """Two uniform points, independent of each other and of the board that has this seed."""
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))
        return Step(*map(self.point, random.random((2, len(self.names)))))

    def assignments(self, point: Point) -> str:
        """As --at takes it."""
        return ",".join(f"{name}={value!r}" for name, value in zip(self.names, point, strict=True))
