"""The random problems of `tpcert verify`. Each depends only on the seed and its own index."""

import math
from dataclasses import dataclass
from typing import cast

from tpcert.errors import InputError
from tpcert.problems.families import FAMILIES, Family, authors_problem, near_singular_qp
from tpcert.problems.planted import Case, KnownProblem, planted_problem
from tpcert.problems.problem import Problem
from tpcert.problems.readers.toml_reader import parse_problem_toml
from tpcert.problems.readers.toml_writer import to_toml
from tpcert.verification.oracle.judge import Truth, judge
from tpcert.verification.oracle.status_margin import margin

NEAR_SINGULAR = "near-singular"
SOURCES = ("mixed", "authors", "planted")
# Infeasible comes twice, since its detection is what is measured against the margin.
_PLANTED: tuple[Case, ...] = (
    "feasible", "infeasible", "degenerate", "unbounded", "ill-conditioned", "infeasible",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Drawn:
    text: str  # the problem as TOML
    case: str
    known: KnownProblem | None = None

    def problem(self) -> Problem:
        """Read back from its text, so that a replay from the file has the same bits."""
        return parse_problem_toml(self.text)

    def judged(self) -> tuple[Truth, float | None]:
        """The truth and the margin."""
        problem = self.problem()
        if known := self.known:
            return Truth(problem, known.status, known.x, known.objective, unique=True), known.margin
        distance = margin(problem)
        return judge(problem), None if math.isnan(distance) else distance


@dataclass(frozen=True)
class Mix:
    family: str
    source: str = "mixed"

    def __post_init__(self) -> None:
        families = (*FAMILIES, NEAR_SINGULAR)
        if self.family not in families:
            raise InputError(f"unknown family {self.family!r}; choose from {', '.join(families)}")
        if self.source not in SOURCES:
            raise InputError(f"unknown problems {self.source!r}; choose from {', '.join(SOURCES)}")
        if self.family == NEAR_SINGULAR and self.source != "mixed":
            raise InputError(f"the {NEAR_SINGULAR} family has no {self.source} problems")

    def draw(self, seed: int, index: int) -> Drawn:
        entropy, family = (seed, index, 1), cast(Family, self.family)
        if self.family == NEAR_SINGULAR:
            contradicted = index % 4 == 3
            problem = near_singular_qp(entropy, infeasible=contradicted)
            return Drawn(to_toml(problem), NEAR_SINGULAR + " with Σx ≤ −1" * contradicted)
        turn, planted = divmod(index, 2)
        if self.source != "mixed":
            turn, planted = index, self.source == "planted"
        if not planted:
            contradicted = turn % 4 == 3
            problem = authors_problem(family, entropy, infeasible=contradicted)
            return Drawn(to_toml(problem), "authors" + " with Σx ≤ −1" * contradicted)
        lap, place = divmod(turn, len(_PLANTED))
        curved_row = family == "nlp" and lap % 2 == 1
        known = planted_problem(family, _PLANTED[place], entropy, nonlinear_constraints=curved_row)
        return Drawn(to_toml(known.problem), f"planted {_PLANTED[place]}", known)
