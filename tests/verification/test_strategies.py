from dataclasses import replace

import numpy as np
import pytest
from hypothesis import find, given
from hypothesis import strategies as st

from tpcert.errors import InputError
from tpcert.problems.families import FAMILIES
from tpcert.problems.planted import CASES, planted_problem
from tpcert.verification import strategies
from tpcert.verification.oracle.judge import judge
from tpcert.verification.oracle.status_margin import margin

KINDS = [*((family, False) for family in FAMILIES), ("nlp", True)]


def confirm(known):
    truth = judge(known.problem)
    assert truth.status == known.status
    assert margin(known.problem) == pytest.approx(known.margin, rel=0.01)
    if known.status == "optimal":
        assert truth.unique
        assert truth.error(known.x) < 2e-4
        assert truth.objective == pytest.approx(known.objective, abs=1e-6)
        assert known.x.max() >= 0.5


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("family", "nonlinear"), KINDS)
def test_the_oracle_confirms_each_construction(family, nonlinear, case):
    for seed, (n, m) in enumerate([(3, 2), (5, 3), (4, 6), (9, 4)]):
        known = planted_problem(family, case, seed, n=n, m=m, nonlinear_constraints=nonlinear)
        assert known.problem.kind == family
        assert bool(known.problem.curved_rows) == nonlinear
        confirm(known)


@given(strategies.known_problems(nonlinear_constraints=True))
def test_the_oracle_confirms_what_the_strategies_draw(known):
    assert known.margin >= 0.05
    confirm(known)


@given(strategies.infeasible_problems(nonlinear_constraints=True))
def test_no_row_is_infeasible_by_itself(known):
    problem = known.problem
    for row in range(len(problem.rows)):
        alone = replace(
            problem,
            rows=(problem.rows[row],),
            matrix=problem.matrix[[row]],
            row_lower=problem.row_lower[[row]],
            row_upper=problem.row_upper[[row]],
            curved_rows={0: problem.curved_rows[row]} if row in problem.curved_rows else {},
        )
        assert judge(alone).status == "optimal"


@given(strategies.problems_with_inputs())
def test_the_oracle_confirms_the_point_of_a_problem_with_inputs(point):
    known, there = point.known, point.problem.at(point.at)
    truth = judge(there)
    assert truth.status == known.status
    assert known.x is None or truth.error(known.x) < 2e-4
    assert margin(there) >= 0.99 * known.margin
    assert judge(point.problem.at([-0.7, 0.0])).status == "optimal"


@given(strategies.known_problems(nonlinear_constraints=True), st.data())
def test_other_units_state_the_same_problem(known, data):
    given_inputs = strategies.with_inputs(known, 0.3, -0.2).problem
    units = data.draw(strategies.other_units(given_inputs))
    first, second = (one.at([0.7, 0.4]) for one in (given_inputs, units.restated(given_inputs)))
    x = np.linspace(0.5, 1.5, len(first.variables))
    moved = units.scales * x + units.shifts
    assert units.original(moved) == pytest.approx(x)
    assert second.objective(moved) / units.cost == pytest.approx(first.objective(x), abs=1e-8)
    slack = (second.activity(moved) - second.row_lower) / units.rows
    assert slack == pytest.approx(first.activity(x) - first.row_lower, abs=1e-8)
    for ours, theirs in ((first.lower, second.lower), (first.upper, second.upper)):
        assert units.original(theirs) == pytest.approx(ours, abs=1e-9)


def active_rows(known):
    return np.isclose(known.problem.activity(known.x), known.problem.row_lower, rtol=1e-12)


@given(strategies.degenerate_problems(families=["lp"]))
def test_a_degenerate_vertex_has_a_spare_active_row(known):
    assert active_rows(known).sum() > np.count_nonzero(known.x)


@given(strategies.ill_conditioned_problems(families=["lp"]))
def test_an_ill_conditioned_vertex_has_nearly_parallel_rows(known):
    basis = known.problem.matrix.toarray()[active_rows(known)][:, known.x > 0]
    assert np.linalg.cond(basis) > 30


def test_a_failure_shrinks_to_the_smallest_problem_and_widest_margin():
    known = find(strategies.known_problems(), lambda known: known.status == "infeasible")
    assert (known.problem.kind, known.problem.matrix.shape, known.margin) == ("lp", (2, 3), 0.5)


def test_margins_spread_when_none_is_chosen():
    margins = [planted_problem("lp", "infeasible", seed).margin for seed in range(100)]
    assert 0.001 <= min(margins) < 0.005 < 0.2 < max(margins) <= 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"case": "hard"}, "unknown case 'hard'"),
        ({"n": 2}, "needs n ≥ 3 and m ≥ 2"),
        ({"margin": 0.0}, "margin must be above 0"),
        ({"nonlinear_constraints": True}, "need the family 'nlp'"),
    ],
)
def test_impossible_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        planted_problem(**{"family": "lp", "case": "feasible", "seed": 0, **options})
