"""Problems at the edge of the circuit's range. Many boards are needed, so most run in `fast`."""

from collections import Counter

import pytest
from helpers import error_of, from_text

import tpcert
from tpcert.problems.families import authors_problem
from tpcert.problems.planted import planted_problem
from tpcert.verification.options import make_options
from tpcert.verification.planning.batch import run_boards
from tpcert.verification.planning.plan import make_plan

POSITIVE = (0, None)


def statuses(problem, boards=16):
    plan = make_plan(problem, make_options(engine="fast"))
    return Counter(result.status for result in run_boards(plan, range(boards)))


def test_an_optimum_far_up_an_exponential_is_reached(tmp_path):
    problem = from_text(
        tmp_path, "exp(x) + exp(y)", ["0.05*x - 0.4*y >= 0.6"], x=POSITIVE, y=POSITIVE
    )
    assert error_of(tpcert.solve(problem), problem) < 1e-2


def test_power_up_does_not_latch_an_nlp():
    assert statuses(authors_problem("nlp", (1, 200, 1))) == {"optimal": 16}


@pytest.mark.parametrize("seed", [63, 75])
def test_an_exponential_keeps_its_variable_out_of_a_ray(seed):
    assert statuses(planted_problem("nlp", "unbounded", (2, seed, 1)).problem)["unbounded"] >= 14


def test_the_search_for_a_feasible_point_does_not_drift_along_the_ray():
    assert statuses(planted_problem("nlp", "unbounded", (2, 99, 1)).problem)["unbounded"] >= 15


def test_a_variable_that_stops_at_the_supply_is_no_optimum():
    barely_unbounded = planted_problem("lp", "unbounded", (2, 45, 1))
    assert barely_unbounded.margin < 0.002
    assert "optimal" not in statuses(barely_unbounded.problem)


def test_a_root_at_the_steep_end_of_its_window_does_not_oscillate(tmp_path):
    rows = ["0.001*x + 5*y <= 7"]
    problem = from_text(tmp_path, "-sqrt(x) - sqrt(y)", rows, x=POSITIVE, y=POSITIVE)
    assert error_of(tpcert.solve(problem, engine="fast", seed=1), problem) < 1e-2
