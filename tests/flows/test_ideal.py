"""The ideal engine is right or inconclusive."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from tpcert.errors import InputError
from tpcert.flows import checks, homogeneous_flow, solve_ideal
from tpcert.problems.families import FAMILIES, authors_problem
from tpcert.problems.problem import Problem
from tpcert.problems.readers import read_problem
from tpcert.problems.scaling import Scaling
from tpcert.problems.standard import reduce
from tpcert.verification.oracle.judge import judge

FREE = (None, None)


@pytest.fixture
def stated(tmp_path):
    """A problem in x and y, which are free unless given bounds."""

    def build(objective, *rows, x="", y=""):
        path = tmp_path / "case.toml"
        path.write_text(
            f"minimize = {objective!r}\nsubject_to = {list(rows)}\n"
            f"[variables]\nx = {{{x}}}\ny = {{{y}}}\n"
        )
        return read_problem(path)

    return build


def outcome(problem):
    reduction = reduce(problem)
    answer = solve_ideal(reduction.form, 1.0)
    value = None if answer.x is None else problem.objective(reduction.point(answer.x))
    return answer.status, value


@pytest.mark.parametrize(
    ("objective", "rows", "bounds", "expected"),
    [
        ("x", ["x - 1 >= 2"], {}, 3),
        ("x", ["x + x >= 4"], {}, 2),
        ("x", [], {"x": "min=2,max=2", "y": "min=1,max=1"}, 2),
        ("x + y", ["x + y == 1", "2*x + 2*y == 2"], {}, 1),
        ("x - log(x - 5)", [], {}, 6),
        ("-log(x) - log(0.01 - x)", [], {}, -2 * np.log(0.005)),
        ("x - 2*sqrt(x - 3)", [], {}, 2),
        ("x + (x - 2)^1.5", [], {}, 2),
        ("x + (x - 2)^3", ["x >= 2"], {}, 2),
        ("x + 1/(x - 4)", ["x >= 4"], {}, 6),
        ("x + y", ["log(x - 2) + log(y - 2) >= 0"], {}, 6),
        ("exp(x)", ["x >= 12"], {}, np.exp(12)),
        ("1e-12*x^2 - x", [], {}, -2.5e11),
        ("-x", ["1e-9*x <= 1"], {}, -1e9),
    ],
)
def test_optimal_cases(stated, objective, rows, bounds, expected):
    assert outcome(stated(objective, *rows, **bounds)) == ("optimal", pytest.approx(expected))


@pytest.mark.parametrize(
    ("objective", "rows", "bounds", "expected"),
    [
        ("-x - y", ["x >= 0", "x <= -1"], {}, "infeasible"),
        ("x", ["x <= 0", "x >= 1e-4"], {}, "infeasible"),
        ("x", ["x <= 0", "x >= 1e-4", "y <= 1e9"], {}, "infeasible"),
        ("x", ["x + y == 1", "x + y == 2"], {}, "infeasible"),
        ("x", ["x^2 + y^2 <= 1", "x + y >= 2"], {}, "infeasible"),
        ("y", ["exp(x) <= -1"], {}, "infeasible"),
        ("-log(x - 2)", ["x <= 1"], {}, "infeasible"),
        ("y", ["log(x - 2) + log(1 - x) >= 0"], {}, "infeasible"),
        ("x^2/2 - y", [], {"x": "min=0,max=40", "y": "min=0"}, "unbounded"),
        ("(x - y)^2 - x", [], {}, "unbounded"),
        ("exp(x) + x", [], {}, "unbounded"),
        ("exp(-x)", [], {}, "inconclusive"),
        ("1/x", [], {"x": "min=0"}, "inconclusive"),
        ("-log(x)", [], {"x": "min=0"}, "inconclusive"),
        ("-log(x) - y", ["x <= 0"], {}, "inconclusive"),
    ],
)
def test_cases_with_no_optimum(stated, objective, rows, bounds, expected):
    assert outcome(stated(objective, *rows, **bounds)) == (expected, None)


@pytest.mark.parametrize("limit", [1, -1e-17])
def test_an_empty_row_that_holds_to_rounding_changes_nothing(limit):
    problem = Problem.qp([[1, 0], [0, 0]], [1, 0], [[0, 0]], [limit], bounds=(-10, 10))
    assert outcome(problem) == ("optimal", pytest.approx(-0.5))


def test_an_unattained_optimum_is_explained(stated):
    assert "both vanish" in solve_ideal(reduce(stated("1/x", x="min=0")).form, 1.0).reason


def test_the_flow_names_atoms_whose_domains_do_not_meet(stated):
    form = reduce(stated("-log(x - 2) - log(1 - x)")).form
    with pytest.raises(InputError, match=r"inside the domains of .*log"):
        homogeneous_flow(form, 1.0, 1.0)


def test_certificates_are_in_the_forms_units():
    clash = reduce(Problem.lp([1], [[1000], [-1]], [0, -1], bounds=FREE)).form
    answer = solve_ideal(clash, 0.01)
    assert (answer.status, answer.raw_verdict, answer.attempts) == ("infeasible", "no optimum", 1)
    assert answer.certificate == pytest.approx([1e-3, 1])
    assert 0 < answer.settle_time < 0.01

    answer = solve_ideal(reduce(Problem.lp([-1, 0], A_eq=[[1, -50]], b_eq=[1])).form, 0.01)
    assert (answer.status, answer.attempts) == ("unbounded", 2)
    assert answer.certificate == pytest.approx([1, 0.02])


def test_the_checks_refuse_near_misses():
    form = reduce(Problem.lp([-1], [[1], [-1]], [2, -1], bounds=FREE)).form
    units, one = Scaling(np.ones(1), np.ones(2), 1.0), np.ones(1)
    assert checks.is_optimal(form, units, 2 * one, np.array([1.0, 0]))
    for x, y in ((2 + 1e-6, 1), (2 - 1e-6, 1), (2, 1 + 1e-6), (np.nan, 1)):
        assert not checks.is_optimal(form, units, x * one, np.array([y, 0.0]))
    for weights in ([1, 1], [0, 1], [0, 0]):
        assert not checks.proves_infeasible(form, np.array(weights, dtype=float), one)
    for ray in (one, -one, 0 * one):
        assert not checks.proves_descent(form, ray)


@pytest.mark.parametrize("family", FAMILIES)
def test_random_problems_agree_with_a_digital_solver_in_any_units(family):
    for seed in range(2):
        problem, rng = authors_problem(family, seed), np.random.default_rng(seed)
        truth, reduction = judge(problem), reduce(problem)
        units = Scaling(10 ** rng.uniform(-5, 5, 5), 10 ** rng.uniform(-5, 5, 2), 1e4)
        answer = solve_ideal(units.apply(reduction.form), 1.0)
        assert answer.status == truth.status
        if truth.status == "optimal":
            assert truth.error(reduction.point(units.primal(answer.x))) < 1e-5
            assert reduction.duals(units.dual(answer.y)) == pytest.approx(
                truth.duals, rel=1e-4, abs=1e-5
            )


def test_a_large_sparse_problem_with_dependent_rows():
    """Pairs xᵢ + xᵢ₊₁ = 2 round a ring of even length, where the last row follows from the rest."""
    n = 130
    ring = sparse.eye_array(n) + sparse.eye_array(n, k=1) + sparse.eye_array(n, k=1 - n)
    problem = Problem.lp(np.tile([1.0, 2.0], n // 2), A_eq=ring, b_eq=np.full(n, 2.0))
    assert outcome(problem) == ("optimal", pytest.approx(n))
    form = reduce(problem).form
    broken = replace(form, offset=form.offset + np.eye(n)[0])
    assert solve_ideal(broken, 1.0).status == "infeasible"


@pytest.mark.filterwarnings("ignore::tpcert.errors.InputWarning")
def test_the_smaller_public_problems(public_problems):
    with (public_problems / "index.csv").open() as index:
        entries = [entry for entry in csv.DictReader(index) if entry["kind"] != "mip"]
    small = [entry for entry in entries if int(entry["n"]) + int(entry["m"]) <= 30]
    assert small
    for entry in small:
        best = None
        if entry["status"] == "optimal":
            best = pytest.approx(float(entry["objective"]), rel=1e-6, abs=1e-6)
        result = outcome(read_problem(public_problems / entry["file"]))
        assert result == (entry["status"], best), entry["file"]
