"""The measured settling times and paths against the closed form."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tpcert.flows import gradient_flow, homogeneous_flow, newton_flow, root_flow
from tpcert.problems.families import FAMILIES, authors_problem
from tpcert.problems.standard import reduce

seeds = st.integers(0, 2**32 - 1)
sizes = st.integers(2, 50)
tps = st.floats(-6, 2).map(lambda power: 10**power)
mus = st.just(2.0) | st.floats(1.01, 30)
reaches = st.floats(-3, 3).map(lambda power: 10**power)


def closed_form(r0, tp, mu=2.0):
    return 2 * tp / math.pi * math.atan(r0 ** (2 / mu))


class SoftBowl:
    """½ xᵀQx + cᵀx + Σ log cosh xᵢ, where Q's least eigenvalue is `floor`."""

    def __init__(self, rng, n):
        basis = np.linalg.qr(rng.normal(size=(n, n)))[0]
        self.floor = 10 ** rng.uniform(-1, 1)
        self.q = basis * self.floor * np.geomspace(1, 10 ** rng.uniform(0, 3), n) @ basis.T
        self.c = rng.normal(size=n)

    def gradient(self, x):
        return self.q @ x + self.c + np.tanh(x)

    def hessian(self, x):
        return self.q + np.diag(1 - np.tanh(x) ** 2)


def residual(form, state):
    """z, written straight from the paper's definition."""
    primal, slack = np.split(state, 2)
    x, y = np.split(primal[:-1] / primal[-1], [form.n])
    phi = np.concatenate([form.gradient(x) + form.jacobian(x).T @ y, -form.constraints(x)])
    psi = np.append(primal[-1] * phi, -primal[:-1] @ phi)
    return np.concatenate([psi - slack, primal * slack])


@given(seeds, sizes, tps, mus, reaches)
def test_newton_flow_settles_at_the_closed_form(seed, n, tp, mu, reach):
    rng = np.random.default_rng(seed)
    bowl, start = SoftBowl(rng, n), reach * rng.normal(size=n)
    path = newton_flow(bowl.gradient, start, tp, hessian=bowl.hessian, mu=mu)
    expected = closed_form(np.linalg.norm(bowl.gradient(start)), tp, mu)
    assert path.settle_time == pytest.approx(expected, abs=1e-4 * tp)
    assert np.linalg.norm(bowl.gradient(path.final)) < 1e-6


@given(seeds, sizes, tps, mus, reaches)
def test_root_flow_settles_at_the_closed_form(seed, n, tp, mu, reach):
    rng = np.random.default_rng(seed)
    twist, target = rng.normal(size=(n, n)), rng.normal(size=n)
    matrix = np.eye(n) + twist - twist.T  # F is monotone, but the gradient of nothing

    def function(x):
        return matrix @ x + x**3 - target

    start = reach * rng.normal(size=n)
    path = root_flow(function, start, tp, jacobian=lambda x: matrix + np.diag(3 * x**2), mu=mu)
    expected = closed_form(np.linalg.norm(function(start)), tp, mu)
    assert path.settle_time == pytest.approx(expected, abs=1e-4 * tp)
    assert np.linalg.norm(function(path.final)) < 1e-8


@given(seeds, sizes, tps, mus, reaches, st.sampled_from(FAMILIES), st.booleans())
@example(524287, 48, 1.0, 9.0, 1.0, "nlp", False)
def test_homogeneous_flow_settles_at_the_closed_form(seed, n, tp, mu, reach, family, infeasible):
    rng = np.random.default_rng(seed)
    m = int(rng.integers(1, n))
    form = reduce(authors_problem(family, seed, infeasible=infeasible, n=n - m, m=m)).form
    start = reach * rng.uniform(0.5, 2, (2, form.n + form.m + 1))
    path = homogeneous_flow(form, tuple(start), tp, mu=mu)
    expected = closed_form(np.linalg.norm(residual(form, start.ravel())), tp, mu)
    assert path.settle_time == pytest.approx(expected, abs=1e-4 * tp)


@given(seeds, sizes, tps, mus, reaches)
def test_gradient_flow_settles_by_tp(seed, n, tp, mu, reach):
    rng = np.random.default_rng(seed)
    bowl, start = SoftBowl(rng, n), reach * rng.normal(size=n)
    path = gradient_flow(bowl.gradient, start, tp, strong_convexity=bowl.floor, mu=mu)
    assert 0 < path.settle_time <= tp
    assert np.linalg.norm(bowl.gradient(path.at(tp))) < 1e-6


@pytest.mark.parametrize("mu", [1.2, 2, 20])
def test_gradient_flow_meets_its_bound_exactly_on_a_round_bowl(mu):
    path = gradient_flow(lambda x: 4 * (x - 1), [4, 5], 0.1, strong_convexity=4, mu=mu)
    assert path.settle_time == pytest.approx(closed_form(20, 0.1, mu), rel=1e-5)


def test_gradient_flow_is_late_when_the_strong_convexity_is_overstated():
    path = gradient_flow(lambda x: x, [3, 4], 1.0, strong_convexity=5)
    assert path.settle_time == pytest.approx(5 * closed_form(5, 1.0), rel=1e-5)


def test_a_wrong_jacobian_cannot_look_punctual():
    path = root_flow(lambda x: x - 1, [4.0], 1.0, jacobian=lambda x: 3.0)
    assert path.settle_time is None


@pytest.mark.parametrize("family", FAMILIES)
def test_samples_lie_on_the_exact_path_of_a_rescaled_residual(family):
    form, tp = reduce(authors_problem(family, 3)).form, 0.01
    path = homogeneous_flow(form, 0.2, tp, r0=2)
    assert path.states[0] == pytest.approx(0.2)
    assert path.settle_time == pytest.approx(closed_form(2, tp), abs=1e-5 * tp)
    times = np.linspace(0, 0.999 * path.settle_time, 40)
    first = residual(form, path.states[0])
    for time, state in zip(times, path.at(times), strict=True):
        share = math.tan(math.atan(2) - math.pi * time / (2 * tp)) / 2
        assert residual(form, state) == pytest.approx(share * first, abs=1e-5 * abs(first).max())
    assert path.at([tp, 2 * tp]) == pytest.approx(np.array([path.final] * 2), abs=1e-15)


def test_the_clock_stays_true_where_the_path_bends_sharply_beside_a_small_residual():
    # x/τ climbs to 12.7 under exp(x), so τ and z shrink by many decades while the path turns.
    form = reduce(authors_problem("nlp", 1208, n=1, m=1)).form
    path = homogeneous_flow(form, 1.0, 1.0, mu=17)
    expected = closed_form(np.linalg.norm(residual(form, path.states[0])), 1.0, 17)
    assert path.settle_time == pytest.approx(expected, abs=1e-4)
