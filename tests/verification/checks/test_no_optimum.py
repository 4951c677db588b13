from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import sparse

from tpcert.problems.atoms import Exp, Log, Power
from tpcert.problems.curved import Curved, Term
from tpcert.problems.families import FAMILIES, nonnegative_problem
from tpcert.problems.planted import planted_problem
from tpcert.problems.standard import StandardForm, reduce
from tpcert.verification.checks.no_optimum import check_infeasible, check_ray
from tpcert.verification.checks.tangents import Tangents
from tpcert.verification.oracle import conic
from tpcert.verification.oracle.judge import judge
from tpcert.verification.strategies import known_problems

OFFSET = 1e-4


def form_of(rows, *, free=(), equality=(), curved_rows=None, cost=None, curved=None):
    """Rows are [coefficients..., constant] ≤ 0."""
    rows = np.array(rows, dtype=float)
    m, n = rows[:, :-1].shape
    return StandardForm(
        cost=np.zeros(n) if cost is None else np.array(cost, dtype=float),
        curved=curved or Curved.zero(n),
        matrix=sparse.csr_array(rows[:, :-1]),
        offset=rows[:, -1],
        curved_rows=curved_rows or {},
        free=np.isin(np.arange(n), free),
        equality=np.isin(np.arange(m), equality),
    )


def atom_of_x1(n, weight, atom, coefficient=1.0):
    term = Term(weight, atom, np.array([0]), np.array([coefficient]), 0.0, "term")
    return Curved(sparse.csr_array((n, n)), (term,))


def quadratic(matrix):
    return Curved(sparse.csr_array(np.array(matrix, dtype=float)))


def noisy(vector, rng, tolerance=1e-3):
    vector = np.array(vector, dtype=float)
    gains = 1 + rng.uniform(-tolerance, tolerance, vector.shape)
    return vector * gains + OFFSET * np.abs(vector).max() * rng.standard_normal(vector.shape)


def board_readout(form, rng, tolerance):
    """The multipliers of min t with g(x) ≤ t on a board's own data: a certificate with no slack."""
    rows = np.column_stack([form.matrix.toarray(), form.offset])
    rows *= 1 + rng.uniform(-tolerance, tolerance, rows.shape)
    rows = np.vstack([rows, -rows[form.equality]])
    embed = sparse.eye_array(form.n, form.n + 1, format="csr")
    matrix = np.column_stack([-rows[:, :-1], np.ones(len(rows))])
    cost = np.append(np.zeros(form.n), 1.0)
    relaxed = replace(
        nonnegative_problem("relaxed", cost, Curved.zero(form.n + 1), matrix, rows[:, -1]),
        lower=np.append(np.where(form.free, -np.inf, 0.0), -1.0),
        upper=np.full(form.n + 1, 1e3),  # or the best point of 1 / x would not be attained
        curved_rows={
            row: curved.substituted(embed, np.zeros(form.n))[0].times(-1.0)
            for row, curved in form.curved_rows.items()
        },
    )
    truth = judge(relaxed)
    y = truth.duals[: form.m].copy()
    y[form.equality] -= truth.duals[form.m :]
    x = truth.x[:-1]
    arguments = {
        (row, index): term.argument(x) * (1 + rng.uniform(-0.01, 0.01))
        for row, curved in form.curved_rows.items()
        for index, term in enumerate(curved.terms)
    }
    return noisy(y, rng, tolerance), Tangents(noisy(x, rng, 0.01), arguments)


def mixed_contradiction(rng):
    """Free variables, equalities, columns that cancel exactly, and rows that play no part."""
    n, m = rng.integers(2, 9), rng.integers(4, 9)
    rows = rng.uniform(-1, 1, (m, n + 1)) * (rng.uniform(size=(m, n + 1)) < 0.7)
    y = np.append(rng.uniform(0.3, 1, m - 2), [0.0, 0.0])
    free = np.flatnonzero(rng.uniform(size=n) < 0.4)
    slopes = rng.uniform(0, 0.3, n) * (rng.uniform(size=n) < 0.5)
    slopes[free] = 0.0
    rows[0] = (np.append(slopes, 0.2) - y[1:] @ rows[1:]) / y[0]
    equality = np.flatnonzero(rng.uniform(size=m) < 0.3)
    flips = np.where(np.isin(np.arange(m), equality), rng.choice((-1, 1), m), 1)
    return form_of(rows * flips[:, None], free=free, equality=equality), y * flips


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize(("margin", "tolerance"), [(0.01, 0.001), (0.05, 0.01)])
def test_what_a_toleranced_board_reads_passes(nonlinear, margin, tolerance):
    rng = np.random.default_rng(0)
    for seed in range(25):
        known = planted_problem(
            "nlp", "infeasible", seed, margin=margin, nonlinear_constraints=nonlinear
        )
        form = reduce(known.problem).form
        assert check_infeasible(form, *board_readout(form, rng, tolerance)).passed, seed


@given(st.integers(0, 2**32), st.sampled_from([1e-9, 1.0, 1e9]))
def test_free_variables_equalities_and_cancelling_columns_pass_at_any_scale(seed, scale):
    rng = np.random.default_rng(seed)
    form, y = mixed_contradiction(rng)
    assert check_infeasible(form, scale * noisy(y, rng, 0.01)).passed


def discs(distance):
    """Unit discs around (0, 0) and (distance, 0)."""
    rows = [[0, 0, -0.5], [-distance, 0, (distance**2 - 1) / 2]]
    return form_of(rows, free=(0, 1), curved_rows=dict.fromkeys((0, 1), quadratic(np.eye(2))))


def curve_against_limit(curve, side, limit, free=()):
    """curve(x) + limit ≤ 0 and side (x − 1) ≤ 0."""
    return form_of([[0, limit], [side, -side]], curved_rows={0: curve}, free=free)


@pytest.mark.parametrize(
    ("atom", "weight"),
    [(Exp(), 1), (Log(), -1), (Power(0.5), -1), (Power(-1), 1), (Power(1.5), 1), (Power(4), 1)],
)
@pytest.mark.parametrize(("gap", "passes"), [(0.02, True), (0.0, False), (-1e-6, False)])
def test_a_curved_row_passes_only_if_it_misses_the_other_row(atom, weight, gap, passes):
    slope = weight * atom.slope(1.0)
    curve = atom_of_x1(1, weight, atom)
    free = () if atom.half_line else (0,)
    form = curve_against_limit(curve, -np.sign(slope), gap - curve.value(np.ones(1)), free)
    rng = np.random.default_rng(0)
    for _ in range(5):
        points = Tangents(np.zeros(1), {(0, 0): rng.uniform(0.99, 1.01)})
        assert check_infeasible(form, noisy([1, abs(slope)], rng), points).passed == passes


@pytest.mark.parametrize(("distance", "passes"), [(2.02, True), (2.0, False), (1.999, False)])
def test_two_discs_pass_only_if_they_are_apart(distance, passes):
    rng = np.random.default_rng(0)
    for _ in range(10):
        points = Tangents(noisy([distance / 2, 0], rng, 0.01))
        assert check_infeasible(discs(distance), noisy([1, 1], rng), points).passed == passes


@pytest.mark.parametrize(("constant", "passes"), [(1.0, True), (-1e-9, False)])
def test_an_exponential_read_far_down_counts_as_positive(constant, passes):
    form = form_of([[0, constant]], free=(0,), curved_rows={0: atom_of_x1(1, 1.0, Exp())})
    assert check_infeasible(form, np.ones(1), Tangents(np.array([-7.0]))).passed == passes


@pytest.mark.parametrize("argument", [np.nan, -1.0, 1e3])
def test_a_curved_row_at_offset_level_is_ignored_whatever_its_tangent(argument):
    rows = [[0, 1, -1], [0, -1, 2], [0, 0, -9]]
    form = form_of(rows, free=(0,), curved_rows={2: atom_of_x1(2, 1.0, Exp())})
    points = Tangents(np.zeros(2), {(2, 0): argument})
    assert check_infeasible(form, np.array([1, 1, OFFSET]), points).passed


@pytest.mark.parametrize("gap", [1e-2, 1e-3, 1e-6, 1e-9, 1e-11])
@pytest.mark.parametrize("free", [(), (0, 1)])
def test_a_far_away_solution_is_not_a_contradiction(gap, free):
    form = form_of([[-1, 1, 1], [1, -1 - gap, 0]], free=free)
    check = check_infeasible(form, np.ones(2))
    assert not check.passed
    assert "beyond the circuit's range" in check.reason


def test_a_weight_so_small_that_it_underflows_proves_nothing():
    assert not check_infeasible(form_of([[0, 0], [-0.3, 1]]), np.array([1, 5e-324])).passed


def test_a_limit_that_is_only_rounding_contradicts_nothing():
    assert not check_infeasible(form_of([[0, 3e-17], [1, -1]]), np.array([1.0, 0.0])).passed


def test_a_tiny_coefficient_is_not_taken_for_rounding():
    assert not check_infeasible(form_of([[1, -1e-30, 1]]), np.ones(1)).passed


@pytest.mark.parametrize("y", [[1, 0.5], [1, 0], [-1, -1], [0, 0], [1, np.nan], [np.inf, 1]])
def test_a_wrong_readout_fails_even_on_an_infeasible_problem(y):
    form = form_of([[1, -1], [-1, 2]], free=(0,))
    assert check_infeasible(form, np.ones(2)).passed
    assert not check_infeasible(form, np.array(y, dtype=float)).passed


barely_feasible = known_problems(
    cases=["feasible", "degenerate", "ill-conditioned", "unbounded"],
    min_margin=1e-8,
    nonlinear_constraints=True,
)


@given(barely_feasible, st.data())
def test_no_feasible_problem_passes_whatever_is_read(known, data):
    form = reduce(known.problem).form
    y = np.array(data.draw(st.lists(st.floats(-1, 1e3), min_size=form.m, max_size=form.m)))
    x = np.array(data.draw(st.lists(st.floats(), min_size=form.n, max_size=form.n)))
    assert not check_infeasible(form, y, Tangents(x)).passed


@given(known_problems(cases=["feasible"], min_margin=1e-8, nonlinear_constraints=True))
@example(planted_problem("nlp", "feasible", 279, margin=0.5, m=2, nonlinear_constraints=True))
def test_no_feasible_problem_passes_on_its_most_convincing_readout(known):
    form = reduce(known.problem).form
    readout = board_readout(form, np.random.default_rng(0), 1e-3)
    assert not check_infeasible(form, *readout).passed


@pytest.mark.parametrize("family", FAMILIES)
def test_a_noisy_ray_passes(family):
    rng = np.random.default_rng(0)
    for seed in range(20):
        problem = planted_problem(
            family, "unbounded", seed, margin=0.01, nonlinear_constraints=family == "nlp"
        ).problem
        ray = conic.solve(conic.rays(problem)).z
        assert check_ray(reduce(problem).form, noisy(ray, rng, 0.01)).passed, seed


@given(
    known_problems(cases=["feasible", "degenerate", "ill-conditioned"], nonlinear_constraints=True),
    st.data(),
)
def test_no_ray_passes_on_a_problem_with_an_optimum(known, data):
    form = reduce(known.problem).form
    x = np.array(data.draw(st.lists(st.floats(-1, 1e3), min_size=form.n, max_size=form.n)))
    assert not check_ray(form, x).passed


@pytest.mark.parametrize(
    ("changes", "passes"),
    [
        ({}, True),
        ({"equality": (0,)}, True),
        ({"curved": quadratic([[1, -1], [-1, 1]])}, True),
        ({"curved": quadratic([[1, -1], [-1, 1 + 1e-9]])}, False),
        ({"curved": quadratic([[1e-20, 0], [0, 0]])}, False),
        ({"curved": atom_of_x1(2, 1.0, Exp(), -1.0)}, True),
        ({"curved": atom_of_x1(2, 1e-9, Exp())}, False),
        ({"curved_rows": {0: atom_of_x1(2, -1.0, Log())}}, True),
        ({"curved_rows": {0: atom_of_x1(2, 1.0, Power(4))}}, False),
        ({"cost": [1, -1], "equality": (0,)}, False),
        ({"cost": [0, 0]}, False),
    ],
)
def test_a_ray_must_be_flat_and_descend(changes, passes):
    form = form_of([[1, -1, -1]], **{"cost": [-1, 0], **changes})
    assert check_ray(form, np.array([1.002, 0.999])).passed == passes


def test_a_far_away_optimum_is_not_a_ray():
    form = form_of([[1, -1, -1], [-1, 1.001, 0]], cost=[-1, 0])
    check = check_ray(form, np.ones(2))
    assert not check.passed
    assert "beyond the circuit's range" in check.reason


def test_only_a_free_variable_may_run_backwards():
    direction = np.array([-1.0])
    assert check_ray(form_of([[1, -1]], cost=[1], free=(0,)), direction).passed
    assert not check_ray(form_of([[1, -1]], cost=[1]), direction).passed
