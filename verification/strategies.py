"""Hypothesis strategies for problems whose truth is known by construction.

They are for your own test suites too, and need the `hypothesis` package:

    @given(feasible_problems(families=["lp"], min_margin=0.1))
    def test_my_solver(known):
        assert my_solver(known.problem) == pytest.approx(known.x, abs=1e-2)

A failure shrinks towards the first family and case listed, the fewest variables and rows, the
widest margin and seed 0. Its report shows the call to `planted_problem` that rebuilds it.
`other_units` restates a problem, and `problems_with_inputs` gives it parameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from hypothesis import strategies as st
from scipy import sparse

from tpcert.errors import InputError
from tpcert.problems.arrays import Vector
from tpcert.problems.families import FAMILIES, Family
from tpcert.problems.parameters import Parameters
from tpcert.problems.planted import CASES, MARGINS, Case, KnownProblem, planted_problem
from tpcert.problems.problem import Problem

__all__ = [
    "KnownPoint",
    "KnownProblem",
    "Units",
    "degenerate_problems",
    "feasible_problems",
    "ill_conditioned_problems",
    "infeasible_problems",
    "known_problems",
    "other_units",
    "problems_with_inputs",
    "unbounded_problems",
]

_MARGIN_STEPS = 12
_SWING = 0.3  # the share of itself by which an input moves a limit or a cost, from its centre
_CEILING = 4.0  # of the variables of a problem with inputs: twice the largest planted x*
_CEILING_MARGIN = 0.25  # a wider margin would stretch x* up to that ceiling


def known_problems(
    *,
    families: Sequence[Family] = FAMILIES,
    cases: Sequence[Case] = CASES,
    min_margin: float = 0.05,
    max_margin: float = MARGINS[1],
    max_n: int = 5,
    max_m: int = 3,
    nonlinear_constraints: bool = False,
) -> st.SearchStrategy[KnownProblem]:
    """Problems from `planted_problem`, which describes the cases and the sizes.

    With `nonlinear_constraints`, each NLP has a curved row.
    """
    if not 0 < min_margin <= max_margin <= MARGINS[1]:
        raise InputError(f"margins need 0 < min_margin ≤ max_margin ≤ {MARGINS[1]}")
    if max_n < 3 or max_m < 2:
        raise InputError("sizes need max_n ≥ 3 and max_m ≥ 2")
    margins = np.geomspace(max_margin, min_margin, _MARGIN_STEPS).clip(min_margin, max_margin)

    def of_family(family: Family) -> st.SearchStrategy[KnownProblem]:
        return st.builds(
            planted_problem,
            st.just(family),
            st.sampled_from(cases),
            st.integers(0, 2**32 - 1),
            margin=st.sampled_from(margins.tolist()),
            n=st.integers(3, max_n),
            m=st.integers(2, max_m),
            nonlinear_constraints=st.just(nonlinear_constraints and family == "nlp"),
        )

    return st.one_of([of_family(family) for family in families])


feasible_problems = partial(known_problems, cases=("feasible",))
degenerate_problems = partial(known_problems, cases=("degenerate",))
ill_conditioned_problems = partial(known_problems, cases=("ill-conditioned",))
unbounded_problems = partial(known_problems, cases=("unbounded",))
infeasible_problems = partial(known_problems, cases=("infeasible",))


@dataclass(frozen=True)
class Units:
    """The cost and each row are multiplied by a factor, and x becomes scales · x + shifts."""

    cost: float
    rows: tuple[float, ...]
    scales: tuple[float, ...]
    shifts: tuple[float, ...]

    def original(self, x: Sequence[float] | Vector) -> Vector:
        """A point of the restated problem, in the first one's units."""
        point: Vector = np.subtract(x, self.shifts) / self.scales
        return point

    def restated(self, problem: Problem) -> Problem:
        scales, rows = np.array(self.scales), np.array(self.rows)
        back, zero = sparse.diags_array(1 / scales, format="csr"), self.original(0 * scales)
        curved, linear, constant = problem.curved.substituted(back, zero)
        matrix, moved = problem.matrix.toarray() / scales, problem.matrix @ zero
        curved_rows = {}
        for row, curve in problem.curved_rows.items():
            curve, slopes, value = curve.substituted(back, zero)
            curved_rows[row] = curve.times(rows[row])
            matrix[row] += slopes
            moved[row] += value
        inputs = problem.parameters
        if inputs:
            inputs = replace(
                inputs,
                cost=self.cost * inputs.cost / scales[:, None],
                rows=rows[:, None] * inputs.rows,
                linear=self.cost * (zero @ inputs.cost + _or_zero(inputs.linear)),
                quadratic=None if inputs.quadratic is None else self.cost * inputs.quadratic,
            )
        return replace(
            problem,
            lower=scales * problem.lower + self.shifts,
            upper=scales * problem.upper + self.shifts,
            cost=self.cost * (problem.cost / scales + linear),
            curved=curved.times(self.cost),
            constant=self.cost * float(problem.constant + problem.cost @ zero + constant),
            matrix=sparse.csr_array(rows[:, None] * matrix),
            row_lower=rows * (problem.row_lower - moved),
            row_upper=rows * (problem.row_upper - moved),
            curved_rows=curved_rows,
            parameters=inputs,
        )


def other_units(problem: Problem, *, decades: int = 4) -> st.SearchStrategy[Units]:
    """Factors within 10^±decades, and shifts of up to 300 of a variable's old units.

    A failure shrinks towards changing nothing.
    """
    factors = st.integers(-7 * decades, 7 * decades).map(lambda sevenths: 10 ** (sevenths / 7))
    variables = st.tuples(*[st.tuples(factors, st.integers(-300, 300))] * len(problem.variables))

    def units(cost: float, rows: tuple[float, ...], pairs: tuple[tuple[float, int], ...]) -> Units:
        scales = tuple(scale for scale, _ in pairs)
        return Units(cost, rows, scales, tuple(scale * shift for scale, shift in pairs))

    return st.builds(units, factors, st.tuples(*[factors] * len(problem.rows)), variables)


@dataclass(frozen=True, eq=False)
class KnownPoint:
    """A problem with parameters, and its truth `at` one point of their box."""

    problem: Problem
    at: dict[str, float]
    known: KnownProblem


def problems_with_inputs(
    *,
    families: Sequence[Family] = FAMILIES,
    min_margin: float = 0.05,
    max_n: int = 4,
    max_m: int = 3,
) -> st.SearchStrategy[KnownPoint]:
    """Feasible and infeasible points of problems whose variables all have two bounds.

    The input `demand` moves every row's limit, and `price` the first variable's cost.
    """
    planted = known_problems(
        families=families,
        cases=("feasible", "infeasible"),
        min_margin=min_margin,
        max_margin=_CEILING_MARGIN,
        max_n=max_n,
        max_m=max_m,
    )
    demands, prices = (st.integers(low, 10).map(lambda tenths: tenths / 10) for low in (0, -10))
    return st.builds(with_inputs, planted, demands, prices)


def with_inputs(known: KnownProblem, demand: float, price: float) -> KnownPoint:
    """Each input runs from −1 to 1, and these values give back the known problem.

    An infeasible one becomes feasible once the demand is lower by 2/3, or sooner.
    """
    plain = replace(known.problem, upper=np.full(len(known.problem.variables), _CEILING))
    cost, rows = np.zeros((len(plain.variables), 2)), np.zeros((len(plain.rows), 2))
    rows[:, 0], cost[0, 1] = -_SWING * abs(plain.row_lower), _SWING * plain.cost[0]
    if known.status == "infeasible":
        terms = abs(plain.matrix) @ (plain.upper / 2) + abs(plain.row_lower)
        rows[:, 0] = -1.5 * known.margin * terms
    point, names = np.array([demand, price]), ("demand", "price")
    problem = replace(
        plain,
        cost=plain.cost - cost @ point,
        row_lower=plain.row_lower + rows @ point,
        parameters=Parameters(names, -np.ones(2), np.ones(2), cost, rows),
    )
    return KnownPoint(problem, {"demand": demand, "price": price}, replace(known, problem=plain))


def _or_zero(values: Vector | None) -> Vector | float:
    return 0.0 if values is None else values
