"""Whole problems through real ngspice, judged by a digital solver."""

import csv
import re

import numpy as np
import pytest
from helpers import EXAMPLES, error_of, from_text

import tpcert
from tpcert.cells.part_files import load_parts
from tpcert.problems.families import authors_problem
from tpcert.topologies.loops.rates import fastest_mode

POSITIVE, FREE = (0, None), (None, None)


@pytest.mark.parametrize("name", ["qp", "nlp"])
def test_examples_settle_on_the_optimum_by_tp(name):
    problem = tpcert.read_problem(EXAMPLES / f"{name}.toml")
    result = tpcert.solve(problem)
    assert error_of(result, problem) < 5e-3
    assert result.settle_time < result.tp and not result.overload


@pytest.mark.parametrize("parts", ["precision", "standard", "fast", "tl074h", "opa4991"])
def test_the_tp_that_a_refusal_advises_is_accepted(parts):
    with pytest.raises(tpcert.InputError, match="Use a Tp of at least") as refusal:
        fastest_mode(load_parts(parts), 1e-7)
    advised = float(re.search(r"at least (\S+) s", str(refusal.value))[1])
    assert fastest_mode(load_parts(parts), advised) > 0


def test_the_infeasible_example_gives_weights_that_contradict():
    result = tpcert.solve(EXAMPLES / "infeasible.toml", seed=1)
    assert (result.status, result.x, result.objective) == ("infeasible", None, None)
    weights = np.array(list(result.certificate.values.values()))
    rows, limits = np.array([[-1, -2], [-2, -1], [1, 1]]), np.array([-4, -4, 2])
    assert (weights @ rows > -0.02).all() and weights @ limits < 0


def test_the_unbounded_example_gives_a_ray_and_takes_a_second_run():
    result = tpcert.solve(EXAMPLES / "unbounded.toml")
    x1, x2 = result.certificate.values.values()
    assert result.status == "unbounded" and result.attempts >= 2
    assert x1 - 2 * x2 <= 0.01 and x2 - 2 * x1 <= 0.01 and x1 + x2 > 1


@pytest.mark.parametrize(
    "name",
    ["chip.mps", "blending.mps", "transp.mps", "hs35.qps", "hs51.qps", "hs76.qps", "lpex_ubd.mps"],
)
@pytest.mark.filterwarnings("ignore::tpcert.InputWarning")
def test_public_problems(public_problems, name):
    rows = csv.DictReader((public_problems / "index.csv").read_text().splitlines())
    row = next(row for row in rows if row["file"] == name)
    result = tpcert.solve(public_problems / name)
    assert result.status == row["status"]
    if row["objective"]:
        assert result.objective == pytest.approx(float(row["objective"]), rel=0.01, abs=1e-3)


@pytest.mark.parametrize(
    ("sense", "objective", "constraints", "bounds"),
    [
        ("maximize", "log(x) + 2*log(y)", ["x + y <= 3"], POSITIVE),
        ("maximize", "sqrt(x) + 3*sqrt(y)", ["x + 2*y <= 100"], POSITIVE),
        ("minimize", "(x - 1)^4 + (x + y + 2)^4 + y^2", [], FREE),
        ("minimize", "-x - y", ["x^2 + y^2 <= 4"], FREE),
        ("maximize", "x + y", ["exp(x) + exp(2*y) <= 5"], FREE),
        ("minimize", "x + y", ["log(x) + log(y) >= 1"], POSITIVE),
        ("minimize", "x + 3*y", ["1/x + 1/y <= 1"], POSITIVE),
    ],
)
def test_each_atom_in_an_objective_or_a_constraint(tmp_path, sense, objective, constraints, bounds):
    problem = from_text(tmp_path, objective, constraints, sense, x=bounds, y=bounds)
    assert error_of(tpcert.solve(problem), problem) < 0.02


@pytest.mark.parametrize(
    "constraints",
    [["x^2 + y^2 <= 1", "(x - 3)^2 + y^2 <= 1"], ["exp(x) + exp(y) <= 1", "x + y >= 0"]],
)
def test_curved_constraints_that_cannot_meet(tmp_path, constraints):
    assert (
        tpcert.solve(from_text(tmp_path, "x", constraints, x=FREE, y=FREE)).status == "infeasible"
    )


def test_an_answer_beyond_the_first_range_is_found_by_running_again():
    problem = tpcert.Problem.qp([[1.0, -0.98], [-0.98, 1.0]], [-1.0, -0.5])
    result = tpcert.solve(problem)
    assert result.attempts > 1 and result.total_time == result.attempts * result.tp
    assert error_of(result, problem) < 0.01


def test_a_distant_solution_is_never_called_infeasible():
    problem = tpcert.Problem.lp([1, 1], A_ub=[[-1, 1], [1, -1.001]], b_ub=[-1, 0])
    result = tpcert.solve(problem)
    assert result.status == "inconclusive" or result.objective == pytest.approx(2001, rel=0.1)


@pytest.mark.parametrize("family", ["lp", "qp", "nlp"])
def test_the_last_stage_keeps_multiplier_offsets_out_of_the_answer(tmp_path, family):
    parts = tmp_path / "exact_resistors.toml"
    parts.write_text('base = "precision"\n[resistor]\ntolerance = 0.0\n')
    problem = authors_problem(family, 0)
    assert error_of(tpcert.solve(problem, parts=parts, seed=1), problem) < 1.5e-3


@pytest.mark.parametrize("tp", ["300us", "1ms", "1s"])
def test_settling_follows_the_prescribed_time(tp):
    result = tpcert.solve(EXAMPLES / "lp.toml", tp=tp)
    assert result.objective == pytest.approx(21, rel=0.01)
    assert 0.6 < result.settle_time / result.tp < 1


def test_a_tp_that_the_loop_cannot_keep_is_reported():
    result = tpcert.solve(EXAMPLES / "lp.toml", tp="60us")
    assert result.status == "inconclusive" or "after Tp" in result.reason


def test_standard_parts_and_pyspice():
    result = tpcert.solve(EXAMPLES / "lp.toml", parts="standard", engine="pyspice")
    assert result.objective == pytest.approx(21, rel=0.01)
    circuit = tpcert.to_pyspice(EXAMPLES / "lp.toml", ranging=False)
    assert float(circuit["R1"].resistance) == 10e3
