"""The presolve and the first scaling: units do not matter, and the problem stays the same."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from tpcert.problems.families import FAMILIES, authors_problem
from tpcert.problems.intervals import implied_bounds
from tpcert.problems.planted import CASES, planted_problem
from tpcert.problems.presolve import presolve, suits
from tpcert.problems.problem import Problem
from tpcert.problems.readers.toml_reader import parse_problem_toml
from tpcert.problems.sizing import first_guess
from tpcert.problems.standard import reduce
from tpcert.verification.oracle.judge import judge


def problem_of(objective, rows, **variables):
    lines = [f'minimize = "{objective}"', f"subject_to = {rows!r}", "[variables]"]
    return parse_problem_toml("\n".join(lines + [f"{k} = {{ {v} }}" for k, v in variables.items()]))


def in_other_units(problem, rng):
    """The old x is sizes * x + shift, and each row and the cost have another unit."""
    n, m = len(problem.variables), len(problem.rows)
    sizes, rows, cost = (10 ** rng.uniform(-4, 4, count) for count in (n, m, 1))
    shift, columns = rng.uniform(-300, 300, n), sparse.diags_array(sizes, format="csr")
    matrix, constants, curved_rows = problem.matrix.toarray() * sizes, problem.matrix @ shift, {}
    for row, curved in problem.curved_rows.items():
        curved, linear, constant = curved.substituted(columns, shift)
        curved_rows[row] = curved.times(rows[row])
        matrix[row] += linear
        constants[row] += constant
    curved, linear, _ = problem.curved.substituted(columns, shift)
    return replace(
        problem,
        lower=(problem.lower - shift) / sizes,
        upper=(problem.upper - shift) / sizes,
        cost=cost * (sizes * problem.cost + linear),
        curved=curved.times(cost[0]),
        matrix=sparse.csr_array(rows[:, None] * matrix),
        curved_rows=curved_rows,
        row_lower=rows * (problem.row_lower - constants),
        row_upper=rows * (problem.row_upper - constants),
    )


def scaled_numbers(problem):
    form = presolve(problem).form
    form = first_guess(form).scaling.apply(form)
    x = np.linspace(0.3, 0.7, form.n)
    return np.concatenate([form.gradient(x), form.constraints(x), *form.jacobian(x).toarray()])


@pytest.mark.parametrize("family", FAMILIES)
def test_the_scaled_form_is_the_same_in_any_units_and_from_any_origin(family):
    problems = [authors_problem(family, seed) for seed in range(15)]
    for seed, case in enumerate(CASES * 3):
        curved = family == "nlp" and seed % 2 == 1
        problems.append(planted_problem(family, case, seed, nonlinear_constraints=curved).problem)
    for seed, problem in enumerate(problems):
        other = in_other_units(problem, np.random.default_rng(seed))
        assert scaled_numbers(other) == pytest.approx(scaled_numbers(problem), rel=1e-5, abs=1e-7)


def mixed_problem(seed):
    """With rows on one variable, repeated and loose bounds, and equalities."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-2, 3, (6, 3)) * (rng.uniform(size=(6, 3)) < 0.5)
    limits = rng.integers(-2, 7, 6).astype(float)
    bounds = [
        [(0, None), (-3, 4), (None, 2), (-1e6, 1e6), (None, None)][i] for i in rng.integers(0, 5, 3)
    ]
    equal = int(seed % 3 == 0)
    equalities = (matrix[:1], limits[:1]) if equal else (None, None)
    quadratic, cost = np.diag(rng.uniform(0.5, 2, 3)), rng.uniform(-9, 9, 3)
    return Problem.qp(quadratic, cost, matrix[equal:], limits[equal:], *equalities, bounds)


def test_the_restated_problem_has_the_same_status_answer_and_prices():
    statuses, fewer = set(), 0
    for seed in range(150):
        problem = mixed_problem(seed)
        reduction, truth = presolve(problem), judge(problem)
        form = reduction.form
        fewer += form.m < reduce(problem).form.m
        assert suits(reduction.restatement, problem)
        restated = replace(
            Problem.qp(form.curved.quadratic, form.cost, form.matrix, -form.offset),
            lower=np.where(form.free, -np.inf, 0.0),
            row_lower=np.where(form.equality, -form.offset, -np.inf),
        )
        found = judge(restated)
        statuses.add(truth.status)
        assert found.status == truth.status, seed
        if truth.status == "optimal":
            assert reduction.point(found.x) == pytest.approx(truth.x, abs=1e-4), seed
            # Prices need not be unique, but with them x must be the best point within its bounds.
            duals = reduction.duals(-found.duals, found.x)
            slopes = problem.cost + problem.curved.gradient(truth.x) - problem.matrix.T @ duals
            stepped = np.clip(truth.x - slopes, problem.lower, problem.upper)
            assert stepped == pytest.approx(truth.x, abs=1e-3), seed
            gaps = problem.row_upper - problem.matrix @ truth.x
            assert duals * gaps == pytest.approx(0, abs=1e-2), seed
    assert statuses == {"optimal", "infeasible"} and fewer > 100


@pytest.mark.parametrize(
    ("objective", "rows", "variables", "origin"),
    [
        ("u", ["t - 2*u == 291.15", "t >= 293.15"], {"u": "min = 0", "t": ""}, 293.15),
        ("u", ["t - 2*u == 291.15"], {"u": "min = 0, max = 3", "t": "min = 0"}, 291.15),
        ("(t - 295)^2 + u^2", ["t - 2*u == 291"], {"u": "", "t": ""}, 295),
        ("t + u", ["t + u >= 301", "2*t + 3*u >= 599"], {"u": "min = 0", "t": ""}, 300.25),
        ("t + u", ["t + u >= 1", "t - u >= 2"], {"u": "min = 0", "t": "min = -1e6"}, 0),
        ("exp(t - 300) - 2*t + u", [], {"u": "min = 0", "t": "min = 0"}, 300),
        ("t + u", ["t + u >= -299"], {"u": "min = 0", "t": "min = -300"}, -300),
    ],
)
def test_a_variable_is_measured_from_near_where_its_rows_act(objective, rows, variables, origin):
    assert presolve(problem_of(objective, rows, **variables)).shift[1] == pytest.approx(origin)


@pytest.mark.parametrize(
    ("objective", "rows"),
    [("(x - 300)^2 + (y - 500)^2", []), ("x + y", ["x + y == 800", "x - y == -200"])],
)
def test_no_origin_gives_the_answer_away(objective, rows):
    assert not presolve(problem_of(objective, rows, x="", y="")).shift.any()


def test_bounds_that_imply_each_other_are_not_both_dropped():
    rows = ["x - y <= 0", "y - x <= 0"]
    reduction = presolve(problem_of("-x", rows, x="min = 0, max = 5", y="min = 0, max = 5"))
    assert reduction.form.m > 2


def test_a_saved_restatement_is_refused_once_a_dropped_bound_matters():
    loose = problem_of("-x", ["x + y <= 1"], x="min = 0, max = 9", y="min = 0")
    saved = presolve(loose).restatement
    assert saved.dropped and suits(saved, replace(loose, upper=np.array([2.0, np.inf])))
    assert not suits(saved, replace(loose, upper=np.array([0.5, np.inf])))


def test_a_row_that_became_a_bound_keeps_its_weight_in_a_certificate():
    reduction = presolve(problem_of("x", ["2*x >= 6", "x + y <= 1"], x="", y="min = 0"))
    assert reduction.weights(np.ones(1)) == {"c2": 1.0, "c1": 0.5}


def test_implied_bounds_follow_a_chain_of_rows():
    matrix = sparse.csr_array([[1.0, -2.0, 0.0], [0.0, 1.0, 1.0]])
    low, high = np.array([1.0, -np.inf]), np.array([1.0, 3.0])
    lower, upper = implied_bounds(matrix, low, high, np.array([-np.inf, 0, 0]), np.full(3, np.inf))
    assert lower == pytest.approx([1, 0, 0]) and upper == pytest.approx([7, 3, 3])


def test_a_penalty_leaves_the_other_costs_their_size():
    problem = Problem.lp([20, 35, 80, 1e6], A_eq=[[1, 1, 1, 1]], b_eq=[500])
    form = presolve(problem).form
    costs = first_guess(form).scaling.apply(form).cost
    assert costs.min() > 0.1 and costs.max() < 2


@pytest.mark.parametrize("row", ["sqrt(x) >= 1", "x + 0.01*z >= 1"])
def test_a_row_that_the_cost_mends_leaves_the_cost_its_size(row):
    def largest_cost(*more):
        rows = ["x - y <= 0.2", "y - 1.2*x + z <= 0.3", *more]
        bounds = dict.fromkeys("xyz", "min = 0")
        form = presolve(problem_of("0.9*y + z - x", rows, **bounds)).form
        return abs(first_guess(form).scaling.apply(form).cost).max()

    assert largest_cost(row) > largest_cost() / 2


def test_a_row_that_fixes_a_variable_outside_a_domain_stays_for_the_circuit():
    assert presolve(problem_of("-log(x)", ["x == -1"], x="")).form.n == 1


@pytest.mark.parametrize("constant", [-9000, -300, 900])
def test_a_large_constant_in_an_exponential_gives_finite_scales(constant):
    problem = problem_of("y - x", [f"exp(x + ({constant})) + x <= y"], x="min = 0", y="max = 5")
    scaling = first_guess(presolve(problem).form).scaling
    assert np.isfinite(np.log([*scaling.columns, *scaling.rows, scaling.objective])).all()
