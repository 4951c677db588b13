"""The comparison with digital solvers: its problems, its answers and its conclusion."""

from importlib import import_module

import numpy as np
import pytest
from helpers import EXAMPLES

import tpcert
from tpcert.verification.oracle.judge import judge


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES.parent / "benchmarks")
    return import_module("digital_solvers")


def control(name):
    return tpcert.read_problem(EXAMPLES / "control" / f"{name}.toml")


@pytest.mark.parametrize(("horizon", "name"), [(8, "masses"), (30, "masses_long")])
def test_the_family_holds_the_two_files(horizon, name, benchmark):
    def numbers(problem):
        given, quadratic = problem.parameters, problem.curved.quadratic.toarray()
        arrays = quadratic, given.cost, given.lower, given.upper, problem.lower, problem.upper
        return np.concatenate([array.ravel() for array in arrays])

    assert numbers(benchmark.two_masses(horizon)) == pytest.approx(numbers(control(name)), abs=1e-8)


@pytest.mark.parametrize("name", ["cart", "cart_limited", "dispatch", "water_filling"])
def test_each_solver_is_given_the_right_problem(name, benchmark):
    problem = control(name)
    low, high = problem.parameters.lower, problem.parameters.upper
    for point in (0.4 * low + 0.6 * high, high):
        truth = judge(problem.at(point))
        for prepare in benchmark.SOLVERS[problem.kind.upper()].values():
            x = prepare(truth.problem)().x
            assert truth.status == "infeasible" if x is None else truth.error(x) < 1e-3


@pytest.mark.parametrize(
    ("tps", "words"),
    [
        ((2, 2, 0.5), "at horizon 30, and not at 20. The smallest Tp of path there: 5 s"),
        ((0.5, 2, 0.5), "at horizon 30, and not at 20"),
        ((0.5, 0.5, 0.5), "at horizon 10, the smallest tried"),
        ((0.5, 0.5, None), "has not overtaken"),
    ],
)
def test_the_circuit_overtakes_where_it_stays_ahead(tps, words, benchmark):
    found = [benchmark.Comparison({"projected": tp, "path": 5}, {"DAQP": 1}, 9) for tp in tps]
    assert words in benchmark.overtaking(dict(zip((10, 20, 30), found, strict=True)))
