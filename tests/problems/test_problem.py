"""Making a Problem from arrays, and the checks that it passes."""

import time
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from tpcert.errors import InputError
from tpcert.problems.problem import Problem
from tpcert.verification.oracle.judge import judge


@pytest.mark.parametrize("form", [list, np.array, sparse.csc_matrix, sparse.coo_array])
@pytest.mark.parametrize("bounds", [None, (-1, 4), [(None, 3), (-2, None), (0, 1)]])
def test_lp_means_what_linprog_means(form, bounds):
    arguments = ([-1, 2, 1], form([[1, 1, 0], [-1, 0, 2]]), [3, 2], form([[1, -1, 1]]), [2], bounds)
    truth = judge(Problem.lp(*arguments))
    assert truth.objective == pytest.approx(optimize.linprog(*arguments).fun, abs=1e-7)


def test_qp_has_a_half_a_sense_a_constant_and_names():
    problem = Problem.qp([[-2, 0], [0, -4]], [2, 4], maximize=True, constant=5, names=["a", "b"])
    assert (problem.kind, problem.variables) == ("qp", ("a", "b"))
    assert judge(problem).objective == pytest.approx(8)


def test_scipy_bounds_objects_are_taken():
    assert Problem.lp([1, 1], bounds=optimize.Bounds(-1, 2)).upper.tolist() == [2, 2]


def test_changing_the_callers_array_does_not_change_the_problem():
    cost, matrix = np.ones(2), sparse.csr_array(np.ones((1, 2)))
    problem = Problem.lp(cost, matrix, [1])
    cost[0] = matrix.data[0] = np.nan
    assert problem.cost.sum() == problem.matrix.sum() == 2


def test_crossed_bounds_are_infeasible_and_no_error():
    assert judge(Problem.lp([1], bounds=(2, 1))).status == "infeasible"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"c": []}, "no variables"),
        ({"c": [1, np.nan]}, "coefficient of x2 is nan"),
        ({"c": [1, 1j]}, "c must hold real numbers"),
        ({"c": ["1", "2"]}, "c must hold real numbers"),
        ({"c": np.eye(2)}, "c must be a vector"),
        ({"A_ub": [[1, 2]]}, "both A_ub and b_ub"),
        ({"A_ub": [[1, 2, 3]], "b_ub": [1]}, r"A_ub has shape \(1, 3\)"),
        ({"A_ub": [[1, 2], [3]], "b_ub": [1, 2]}, "rows of equal length"),
        ({"A_eq": [[1, np.inf]], "b_eq": [1]}, "coefficient of x2 in constraint c1 is inf"),
        ({"A_eq": [[1, 1]], "b_eq": [np.inf]}, "lower limit of constraint c1 is inf"),
        ({"bounds": [(0, 1)] * 3}, "bounds must be one"),
        ({"bounds": [(0, 1), (np.nan, 1)]}, "lower bound of x2 is nan"),
        ({"constant": np.inf}, "constant is inf"),
        ({"names": ["a", "a"]}, "two variables are named 'a'"),
        ({"names": ["a"]}, "names has 1 entries"),
        ({"names": ["a", "b\n.control"]}, "U\\+000A"),
    ],
)
def test_bad_arrays_are_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem.lp(**{"c": [1, 1]} | arguments)


def test_a_problem_made_field_by_field_is_checked_too():
    with pytest.raises(InputError, match=r"lower has shape \(3,\)"):
        replace(Problem.lp([1, 1]), lower=np.zeros(3))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[2, 1], [0, 2]], "give both triangles"),
        ([[1e12, 0, 0], [0, 2, 1], [0, 0, 2]], "give both triangles"),
        ([[1, np.nan], [np.nan, 1]], r"x1\*x2 is nan"),
        ([[1e12, 0], [0, -1e-6]], r"not convex: the term x2\^2"),
        ([[0, 1], [1, 5]], r"not convex: the term x1\*x2"),
        ([[1, -0.6, -0.6], [-0.6, 1, -0.6], [-0.6, -0.6, 1]], r"not convex: the term x.\*x."),
    ],
)
def test_bad_quadratics_are_refused_by_name(matrix, message):
    with pytest.raises(InputError, match=message):
        Problem.qp(matrix, np.zeros(len(matrix)))


@pytest.mark.parametrize("seed", range(20))
def test_singular_matrices_pass_and_slightly_indefinite_ones_do_not(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 40))
    factor = rng.normal(size=(int(rng.integers(1, n)), n))
    units = np.diag(10.0 ** rng.uniform(-5, 5, n))
    singular = factor.T @ factor
    assert Problem.qp(units @ singular @ units, np.zeros(n)).kind == "qp"
    with pytest.raises(InputError, match="not convex"):
        Problem.qp(units @ (singular - 1e-6 * np.eye(n)) @ units, np.zeros(n))


def test_a_large_sparse_matrix_is_checked_quickly():
    n = 50_000
    second_difference = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    smoothing = second_difference.T @ second_difference
    start = time.process_time()
    assert Problem.qp(smoothing, np.zeros(n)).kind == "qp"
    with pytest.raises(InputError, match="not convex"):
        Problem.qp(smoothing - 1e-4 * sparse.eye_array(n), np.zeros(n))
    assert time.process_time() - start < 5
