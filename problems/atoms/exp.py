"""exp(t)."""

import math
from dataclasses import dataclass

from tpcert.problems.atoms.base import Atom


@dataclass(frozen=True)
class Exp(Atom):
    convex = True
    half_line = False
    flat_directions = (True, False)

    def value(self, t: float) -> float:
        try:
            return math.exp(t)
        except OverflowError:
            return math.inf

    slope = curvature = value
