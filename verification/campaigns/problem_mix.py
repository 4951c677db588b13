"""The random problems of `tpcert verify`. Each depends only on its family, seed and index."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from tpcert.errors import InputError
from tpcert.problems.families import FAMILIES, Family, authors_problem, near_singular_qp
from tpcert.problems.planted import Case, KnownProblem, planted_problem
from tpcert.problems.problem import Problem
from tpcert.problems.readers.toml_reader import parse_problem_toml
from tpcert.problems.readers.toml_writer import to_toml
from tpcert.verification.campaigns.records import TRIVIAL
from tpcert.verification.oracle.judge import Truth, judge
from tpcert.verification.oracle.status_margin import margin

AUTHORS, NEAR_SINGULAR = "authors", "near-singular"
_FAMILIES = (*FAMILIES, NEAR_SINGULAR)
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
    independent: bool = True  # if not, one seed gives every family the same constraints

    @staticmethod
    def resuming(family: str, source: str, stored: Mapping[str, Any] | None) -> "Mix":
        """A stored campaign keeps the problems that it began with."""
        return Mix(family, source, stored is None or "draws" in stored)

    def __post_init__(self) -> None:
        if self.family not in _FAMILIES:
            raise InputError(f"unknown family {self.family!r}; choose from {', '.join(_FAMILIES)}")
        if self.source not in SOURCES:
            raise InputError(f"unknown problems {self.source!r}; choose from {', '.join(SOURCES)}")
        if self.family == NEAR_SINGULAR and self.source != "mixed":
            raise InputError(f"the {NEAR_SINGULAR} family has no {self.source} problems")

    def identity(self) -> dict[str, str]:
        draws = {"draws": "independent"} if self.independent else {}
        return {"family": self.family, "problems": self.source, **draws}

    def draw(self, seed: int, index: int) -> Drawn:
        stream = [1 + _FAMILIES.index(self.family)] if self.independent else []
        entropy, family = (seed, index, 1, *stream), cast(Family, self.family)
        if self.family == NEAR_SINGULAR:
            contradicted = index % 4 == 3
            problem = near_singular_qp(entropy, infeasible=contradicted)
            return Drawn(to_toml(problem), NEAR_SINGULAR + TRIVIAL * contradicted)
        turn, planted = divmod(index, 2)
        if self.source != "mixed":
            turn, planted = index, self.source == "planted"
        if not planted:
            contradicted = turn % 4 == 3
            problem = authors_problem(family, entropy, infeasible=contradicted)
            return Drawn(to_toml(problem), AUTHORS + TRIVIAL * contradicted)
        lap, place = divmod(turn, len(_PLANTED))
        curved_row = family == "nlp" and lap % 2 == 1
        known = planted_problem(family, _PLANTED[place], entropy, nonlinear_constraints=curved_row)
        return Drawn(to_toml(known.problem), f"planted {_PLANTED[place]}", known)
