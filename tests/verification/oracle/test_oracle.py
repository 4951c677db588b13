import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from tpcert.problems.atoms import Exp, Log, Power
from tpcert.problems.curved import Curved, Term
from tpcert.problems.families import nonnegative_problem
from tpcert.problems.planted import planted_problem
from tpcert.problems.readers import read_problem
from tpcert.verification.oracle.judge import judge
from tpcert.verification.oracle.status_margin import margin

INF = np.inf


def problem_of(cost, rows=(), curved=None, **changes):
    """Each row is (lower limit, coefficients, upper limit); variables are ≥ 0 unless changed."""
    n = len(cost)
    matrix = np.array([row[1] for row in rows], dtype=float).reshape(len(rows), n)
    low, high = (np.array([row[side] for row in rows], dtype=float) for side in (0, 2))
    base = nonnegative_problem("t", np.array(cost, float), Curved.zero(n), matrix, low)
    bounds = {k: np.array(changes.pop(k), float) for k in ("lower", "upper") if k in changes}
    return replace(base, curved=curved or base.curved, row_upper=high, **bounds, **changes)


def atom_of_x1(atom, weight=1.0, coefficient=1.0, n=1):
    term = Term(weight, atom, np.array([0]), np.array([coefficient]), 0.0, "term")
    return Curved(sparse.csr_array((n, n)), (term,))


def quadratic(*diagonal):
    return Curved(sparse.csr_array(np.diag(np.array(diagonal, dtype=float))))


@pytest.mark.parametrize(
    ("atom", "weight", "cost", "x"),
    [
        (Exp(), 1, -2, np.log(2)),
        (Log(), -1, 0.5, 2),
        (Power(0.5), -1, 0.25, 4),
        (Power(-1), 1, 0.25, 2),
        (Power(1.5), 1, -3, 4),
        (Power(1.5), 1, 3, 0),
        (Power(4), 1, 32, -2),
    ],
)
@pytest.mark.parametrize("sense", [1, -1])
def test_each_atom_has_its_stationary_point(atom, weight, cost, x, sense):
    curved = atom_of_x1(atom, sense * weight)
    truth = judge(problem_of([sense * cost], (), curved, lower=[-INF], maximize=sense < 0))
    assert truth.unique
    assert truth.x == pytest.approx([x], abs=2e-4)
    assert truth.objective == pytest.approx(sense * (weight * atom.value(x) + cost * x), abs=1e-6)


@pytest.mark.parametrize("row", [(1, (-INF, [0, 0], 2)), (-1, (-2, [0, 0], INF))])
def test_a_disc_has_one_optimum_and_a_dual(row):
    sign, limits = row
    disc = {0: quadratic(2 * sign, 2 * sign)}
    truth = judge(problem_of([1, 1], [limits], lower=[-INF, -INF], curved_rows=disc))
    assert truth.unique
    assert truth.x == pytest.approx([-1, -1], abs=1e-5)
    assert truth.duals == pytest.approx([-0.5 * sign], abs=1e-5)


@pytest.mark.parametrize("sense", [1, -1])
def test_duals_are_the_objectives_change_per_unit_of_limit(sense):
    rows = [(4, [2, 0, 0], 9), (-INF, [0, 1, 0], 3), (5, [0, 0, 1], 5), (-INF, [1, 1, 1], 99)]
    truth = judge(problem_of(sense * np.array([1, -2, 3]), rows, maximize=sense < 0, constant=7.0))
    assert truth.objective == pytest.approx(sense * 11 + 7)
    assert truth.duals == pytest.approx(sense * np.array([0.5, -2, 3, 0]), abs=1e-7)


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        (problem_of([-1, -1], [(-INF, [1, 0], -1)], lower=[0, -INF]), "infeasible"),
        (problem_of([1], [(-INF, [1], 0), (1e-4, [1], INF)], lower=[-INF]), "infeasible"),
        (problem_of([0, 1], (), quadratic(-1, 0), upper=[40, INF], maximize=True), "unbounded"),
        (problem_of([1, 0], [(1, [1, -1], INF), (0, [-1, 1.001], INF)]), "optimal"),
        (problem_of([1, 0], [(-INF, [0, 0], 1)], quadratic(1, 0), lower=[-10, -10]), "optimal"),
        (problem_of([1], [(-INF, [0], -3e-17)]), "optimal"),
        (problem_of([1], [(-INF, [0], -1e-9)]), "infeasible"),
        (problem_of([0], (), atom_of_x1(Log(), -1)), "unbounded"),
        (problem_of([0], (), atom_of_x1(Power(0.5), -1)), "unbounded"),
        (problem_of([0], (), atom_of_x1(Exp(), 1, -1)), "unknown"),
        (problem_of([0], (), atom_of_x1(Power(-1))), "unknown"),
        (problem_of([0], [(-INF, [1], -1)], atom_of_x1(Log(), -1), lower=[-INF]), "infeasible"),
    ],
)
def test_statuses_that_solvers_get_wrong(problem, status):
    truth = judge(problem)
    assert truth.status == status
    assert (truth.x is None) == (status != "optimal")


@pytest.mark.parametrize("atom", [Log(), Power(0.5)])
def test_slow_growth_through_a_row_is_never_called_optimal(atom):
    below_curve = {0: atom_of_x1(atom, n=2)}
    problem = problem_of([0, -1], [(0, [0, -1], INF)], curved_rows=below_curve)
    assert judge(problem).status in ("unbounded", "unknown")


@pytest.mark.parametrize("limit", [20, 70])
def test_a_huge_exponential_is_not_taken_for_infeasibility(limit):
    problem = problem_of([0], [(limit, [1], INF)], atom_of_x1(Exp()))
    truth = judge(problem)
    assert truth.objective == pytest.approx(np.exp(limit), rel=1e-6)
    assert truth.duals == pytest.approx([np.exp(limit)], rel=1e-4)
    assert margin(problem) == 1


def test_the_error_of_a_unique_optimum_is_its_distance():
    truth = judge(problem_of([1, 1], [(4, [1, 0], INF)]))
    points = np.array([[4, 0], [4, 0.2], [3, 0], [np.nan, 0]])
    assert truth.errors(points) == pytest.approx([0, 0.05, 0.25, INF], abs=1e-8)
    assert truth.error(points[1]) == pytest.approx(0.05)


def test_the_error_among_many_optima_is_the_gap_or_the_violation():
    truth = judge(problem_of([0.1, 0.1], [(2, [1, 1], INF)]))
    points = np.array([[2, 0], [0.5, 1.5], [2, 1], [1, 0.8], [2.3, -0.3]])
    assert not truth.unique
    assert truth.errors(points) == pytest.approx([0, 0, 0.1, 0.1, 0.3], abs=1e-8)


def test_every_point_is_wrong_without_an_optimum():
    assert judge(problem_of([-1])).error(np.zeros(1)) == INF


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        # (1 + ε)² / (1 − ε)² = 1.21 closes the gap between 1 and 1.21.
        (problem_of([1], [(1.21, [1], INF), (-INF, [1], 1)]), 0.1 / 2.1),
        (problem_of([1], [(1, [1], 1.21)]), 0.1 / 2.1),
        (problem_of([1], [(-1.21, [1], -1)], lower=[-INF]), 0.1 / 2.1),
        (problem_of([1], [(-1, [1], -1), (-1.21, [1], -1.21)], lower=[-INF]), 0.1 / 2.1),
        (problem_of([1], [(-1, [1], -1), (-1.21, [1], INF)], lower=[-INF]), 0.1 / 2.1),
        (problem_of([-1, 1.21], [(0, [-1, 1], INF)]), 0.1 / 2.1),
        (problem_of([-1.21, 1], [(0, [-1, 1], INF)]), 0.1 / 2.1),
        (problem_of([1, 1], [(1, [1, -1], INF), (0, [-1, 1], INF)]), 0),
        (problem_of([1, 1], [(-INF, [1, 1], -1)]), 1),
    ],
)
def test_margins_worked_by_hand(problem, expected):
    assert margin(problem) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("case", ["feasible", "infeasible", "unbounded"])
def test_units_do_not_change_the_margin(case):
    problem = planted_problem("lp", case, 0, margin=0.05).problem
    rows, columns = np.geomspace(1e-3, 1e3, 3), np.geomspace(1e2, 1e-2, 5)
    scaled = replace(
        problem,
        matrix=sparse.csr_array(rows[:, None] * problem.matrix.toarray() * columns),
        row_lower=rows * problem.row_lower,
        cost=1e3 * columns * problem.cost,
    )
    assert margin(scaled) == pytest.approx(0.05, rel=0.01)


@pytest.mark.filterwarnings("ignore::tpcert.errors.InputWarning")
def test_the_public_problems_come_out_as_indexed(public_problems):
    with (public_problems / "index.csv").open() as index:
        entries = [entry for entry in csv.DictReader(index) if entry["kind"] != "mip"]
    assert entries
    for entry in entries:
        truth = judge(read_problem(public_problems / entry["file"]))
        assert truth.status == entry["status"], entry["file"]
        if truth.status == "optimal":
            expected = pytest.approx(float(entry["objective"]), rel=1e-6, abs=1e-6)
            assert truth.objective == expected, entry["file"]
            assert truth.error(truth.x) < 1e-6, entry["file"]
