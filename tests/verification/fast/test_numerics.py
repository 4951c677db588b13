"""The fast engine's own arithmetic, against numpy."""

import numpy as np
import pytest
from numba import njit

from tpcert.verification.fast.elimination import pivot_order, solve
from tpcert.verification.fast.lanes import bell, exp, load, log, scrambled, store
from tpcert.verification.fast.tables import LANES, Pattern, per_lane


@njit
def exp_and_log(values, exps, logs):
    for row in range(len(values)):
        store(exps, row, exp(load(values, row)))
        store(logs, row, log(load(exps, row)))


@njit
def fill_with_noise(seeds, samples):
    bits = load(seeds, 0)
    for row in range(len(samples)):
        bits = scrambled(bits)
        store(samples, row, bell(bits))


@njit
def solved(pattern, matrix, right, scratch, volts):
    solve(pattern, matrix, right, scratch, volts)
    return volts


def test_exp_and_log():
    values = np.linspace(-80, 80, 500 * LANES).reshape(-1, LANES)
    exps, logs = np.empty_like(values), np.empty_like(values)
    exp_and_log(values, exps, logs)
    assert np.abs(exps / np.exp(values) - 1).max() < 2e-7
    assert np.abs(logs - np.log(exps)).max() < 2e-6


def test_noise_samples_are_standard_and_uncorrelated():
    seeds = np.random.SeedSequence(0).generate_state(LANES, np.uint64).view(float)[None]
    samples = per_lane(40_000)
    fill_with_noise(seeds, samples)
    with_previous = np.hstack([samples[1:], samples[:-1]])
    assert np.abs(samples.mean(axis=0)).max() < 0.025  # five standard errors
    assert np.cov(with_previous.T) == pytest.approx(np.eye(2 * LANES), abs=0.035)


@pytest.mark.parametrize("seed", range(5))
def test_elimination_solves_each_lane(seed):
    random, size = np.random.default_rng(seed), 40
    present = random.random((size, size)) < 0.08
    dense = random.normal(size=(LANES, size, size)) * present + 10 * np.eye(size)
    order, filled = pivot_order(size, np.argwhere(present).tolist())
    dense, right = dense[:, order][:, :, order], random.normal(size=(size, LANES))
    entries = sorted((i, order.index(old)) for i, row in enumerate(order) for old in filled[row])
    rows, columns = np.array(entries).T
    places = np.searchsorted(rows, range(size + 1)), np.flatnonzero(rows == columns), columns
    pattern = Pattern(*(part.astype(np.uint32) for part in places))
    matrix = np.ascontiguousarray(dense[:, rows, columns].T)
    volts = solved(pattern, matrix, right.copy(), per_lane(size), per_lane(size))
    assert pytest.approx(np.linalg.solve(dense, right.T[..., None])[..., 0], abs=1e-12) == volts.T
