from dataclasses import replace

import numpy as np
import pytest
from helpers import from_text

from tpcert import Problem
from tpcert.problems.scaling import Scaling
from tpcert.problems.standard import reduce
from tpcert.verification.checks.optimality import check_optimal
from tpcert.verification.checks.row_errors import ErrorBudget
from tpcert.verification.checks.uncertainty import in_user_units
from tpcert.verification.options import make_options
from tpcert.verification.planning.plan import first_design


def check(problem, x, y=(), temperature=25.0, **options):
    """Of a readout in the problem's own units, as if the circuit had the same."""
    reduction = reduce(problem)
    budget = ErrorBudget(first_design(reduction, make_options(**options)), temperature)
    return check_optimal(reduction, reduction.form, 0.2 * np.array([*x, *y, 1.0]), budget)


def bars(problem, x, y=(), **options):
    reduction = reduce(problem)
    same = Scaling(np.ones(reduction.form.n), np.ones(reduction.form.m), 1.0)
    return in_user_units(reduction, same, check(problem, x, y, **options).bars)


LP = Problem.lp([-1, -1], A_ub=[[2, 1], [1, 2]], b_ub=[3, 3])
LP_OPTIMUM = [1, 1], [1 / 3, 1 / 3]


def test_a_readout_with_resistor_sized_errors_passes():
    assert check(LP, [1.002, 0.999], [0.334, 0.333]).excess < 0.3


@pytest.mark.parametrize(
    ("x", "y"),
    [([1.2, 1.0], [1 / 3, 1 / 3]), ([0.9, 0.9], [1 / 3, 1 / 3]), ([1.5, 0.0], [0.5, 0.0])],
    ids=["infeasible point", "slack rows with prices", "the wrong vertex"],
)
@pytest.mark.parametrize("constant", [0.0, 1e6])
def test_a_wrong_readout_fails(x, y, constant):
    assert check(replace(LP, constant=constant), x, y).excess > 1


def test_a_residual_that_coarse_parts_explain_passes_only_with_those_parts():
    readout = [1.05, 1.04], [1 / 3, 1 / 3]
    assert "breaks c1" in check(LP, *readout).reason
    assert check(LP, *readout).excess > 1
    assert bars(LP, *readout, parts="standard")[0].x["x1"] > 0.05


def test_an_offset_of_coarse_parts_is_not_taken_for_a_variable_off_its_bound():
    problem, readout = Problem.lp([1, 2], A_ub=[[-1, -1]], b_ub=[-1]), ([0.99, 0.01], [1])
    assert check(problem, *readout).excess > 1
    assert check(problem, *readout, parts="standard").excess < 1


def test_small_residuals_do_not_excuse_a_large_error_along_a_flat_direction():
    q = np.array([[1.0, -0.999], [-0.999, 1.0]])
    problem = Problem.qp(q, -q @ [3.0, 3.0])
    assert check(problem, [3.003, 3.0]).excess < 1
    assert "ill-conditioned" in check(problem, [1.0, 1.0]).reason


def test_small_residuals_do_not_excuse_an_objective_that_tolerances_cannot_explain():
    problem = Problem.lp([-1.03, 1], A_ub=[[1, -1], [1, 1]], b_ub=[0, 4])
    assert check(problem, [2, 2], [1.015, 0.015]).excess < 1
    assert "further from its best" in check(problem, [0.1, 0.1], [1.015, 0]).reason


@pytest.mark.parametrize("hair", [1e-3, 1e-6])
def test_constraints_that_miss_by_a_hair_are_not_called_met(hair):
    def rows(limit):
        return Problem.lp([1, 1], A_ub=[[-1, -1], [1, 1]], b_ub=[-2, limit])

    assert check(rows(2 + hair), [1, 1], [1.5, 0.5]).excess < 1
    assert check(rows(2), [1.001, 1], [1.5, 0.5]).excess < 1
    assert "cannot all be met" in check(rows(2 - hair), [1, 1], [1.5, 0.5]).reason


def test_a_curved_row_that_misses_by_a_hair_is_not_called_met(tmp_path):
    def disc(limit):
        rows = ["x + y >= 2", f"x^2 + y^2 <= {limit}"]
        return from_text(tmp_path, "x + y", rows, x=(0, None), y=(0, None))

    # The disc's tangent at this readout still leaves room on the line.
    assert check(disc(2.002), [1.02, 0.98], [1, 0]).excess < 1
    assert check(disc(1.998), [1.02, 0.98], [1, 0]).excess == np.inf


@pytest.mark.parametrize("hair", [1e-3, 1e-6])
def test_a_profit_of_a_hair_along_a_ray_is_not_called_level(hair):
    def trade(price):
        return Problem.lp([-price, 1], A_ub=[[1, -1]], b_ub=[1])

    assert check(trade(1 - hair), [1, 0], [1]).excess < 1
    assert check(trade(1), [1.5, 0.5], [1]).excess < 1
    assert "may be unbounded" in check(trade(1 + hair), [1, 0], [1]).reason


def test_repeated_equalities_and_a_degenerate_vertex_pass():
    repeated = Problem.lp([1, 2], A_eq=[[1, 1], [2, 2]], b_eq=[1, 2])
    assert check(repeated, [1.001, 0], [-0.5, -0.25]).excess < 1
    crowded = Problem.lp([-1, -1], A_ub=[[2, 1], [1, 2], [1, 1]], b_ub=[3, 3, 2])
    found, caveats = bars(crowded, [1.001, 0.999], [0.2, 0.2, 0.4])
    assert max(found.x.values()) < 0.02
    assert found.duals["c3"] > 0.55  # it may be anything from 0 to 1
    assert caveats == " Prices uncertain by over 5%: c1, c2, c3."


def test_an_infimum_that_is_never_reached_is_not_an_optimum(tmp_path):
    assert "No point is optimal" in check(from_text(tmp_path, "exp(-x)", x=(0, None)), [60]).reason
    assert check(from_text(tmp_path, "exp(-x) + x", x=(0, None)), [0]).excess < 1
    together = from_text(tmp_path, "exp(-x)", ["x - y <= 0"], x=(0, None), y=(0, None))
    assert check(together, [9, 9.5], [0]).excess > 1


@pytest.mark.parametrize(
    ("text", "x"), [("(x - 1)^4", 1.0), ("(x - 1)^4", 1.001), ("x^1.5 + x", 0)]
)
def test_an_optimum_where_a_power_has_no_slope_passes(tmp_path, text, x):
    assert check(from_text(tmp_path, text, x=(0, None)), [x]).excess < 1


def test_an_exact_readout_still_has_the_bars_of_its_parts():
    fine, caveats = bars(LP, *LP_OPTIMUM)
    assert 2e-3 < fine.x["x1"] < 2e-2
    assert not caveats
    assert bars(LP, *LP_OPTIMUM, parts="standard")[0].x["x1"] > 8 * fine.x["x1"]
    assert bars(LP, *LP_OPTIMUM, parts="ideal")[0].x["x1"] < 1e-6
    assert bars(LP, *LP_OPTIMUM, temperature=85.0)[0].x["x1"] > 1.5 * fine.x["x1"]


def test_the_bars_cover_an_error_that_no_tolerance_explains():
    found, _ = bars(LP, [1.01, 0.995], [0.338, 1 / 3], parts="ideal")
    assert 0.01 < found.x["x1"] < 0.015
    assert 0.005 < found.objective < 0.0075
    assert 0.338 - 1 / 3 < found.duals["c1"] < 0.007


@pytest.mark.parametrize(("dearer", "is_tie"), [(1.002, True), (1.05, False)])
def test_the_bars_reach_a_vertex_that_tolerances_could_make_the_best(dearer, is_tie):
    found, caveats = bars(Problem.lp([1, dearer], A_ub=[[-1, -1]], b_ub=[-1]), [1, 0], [1])
    assert (min(found.x.values()) > 0.99) == is_tie
    assert (max(found.x.values()) < 0.02) != is_tie
    assert found.objective < 0.02
    assert caveats == " Uncertain by over 5%: x1, x2." * is_tie
