"""Hypothesis strategies for problems whose truth is known by construction.

They are for your own test suites too, and need the `hypothesis` package:

    @given(feasible_problems(families=["lp"], min_margin=0.1))
    def test_my_solver(known):
        assert my_solver(known.problem) == pytest.approx(known.x, abs=1e-2)

A failure shrinks towards the first family and case listed, the fewest variables and rows, the
widest margin and seed 0. Its report shows the call to `planted_problem` that rebuilds it.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from hypothesis import strategies as st

from tpcert.errors import InputError
from tpcert.problems.families import FAMILIES, Family
from tpcert.problems.planted import CASES, MARGINS, Case, KnownProblem, planted_problem

__all__ = [
    "KnownProblem",
    "degenerate_problems",
    "feasible_problems",
    "ill_conditioned_problems",
    "infeasible_problems",
    "known_problems",
    "unbounded_problems",
]

_MARGIN_STEPS = 12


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
