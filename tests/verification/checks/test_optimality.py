import numpy as np
import pytest
from helpers import from_text

from tpcert import Problem
from tpcert.problems.scaling import Scaling
from tpcert.problems.standard import reduce
from tpcert.verification.checks.optimality import check_optimal


def check(problem, x, y=()):
    reduction = reduce(problem)
    form = reduction.form
    same = Scaling(np.ones(form.n), np.ones(form.m), 1.0)
    return check_optimal(reduction, form, same, 0.2 * np.array([*x, *y, 1.0]))


LP = Problem.lp([-1, -1], A_ub=[[2, 1], [1, 2]], b_ub=[3, 3])


def test_a_readout_with_resistor_sized_errors_passes():
    assert check(LP, [1.002, 0.999], [0.334, 0.333]).excess < 0.3


@pytest.mark.parametrize(
    ("x", "y"),
    [([1.2, 1.0], [1 / 3, 1 / 3]), ([0.9, 0.9], [1 / 3, 1 / 3]), ([1.5, 0.0], [0.5, 0.0])],
    ids=["infeasible point", "slack rows with prices", "the wrong vertex"],
)
def test_a_wrong_readout_fails(x, y):
    assert check(LP, x, y).excess > 1


def test_small_residuals_do_not_excuse_a_large_error_along_a_flat_direction():
    q = np.array([[1.0, -0.999], [-0.999, 1.0]])
    problem = Problem.qp(q, -q @ [3.0, 3.0])
    assert check(problem, [3.003, 3.0]).excess < 1
    assert "ill-conditioned" in check(problem, [1.0, 1.0]).reason


def test_constraints_that_miss_by_a_hair_are_not_called_met():
    def rows(limit):
        return Problem.lp([1, 1], A_ub=[[-1, -1], [1, 1]], b_ub=[-2, limit])

    assert check(rows(2.001), [1, 1], [1.5, 0.5]).excess < 1
    assert "cannot all be met" in check(rows(1.999), [1, 1], [1.5, 0.5]).reason


def test_an_infimum_that_is_never_reached_is_not_an_optimum(tmp_path):
    assert "No point is optimal" in check(from_text(tmp_path, "exp(-x)", x=(0, None)), [60]).reason
    assert check(from_text(tmp_path, "exp(-x) + x", x=(0, None)), [0]).excess < 1
