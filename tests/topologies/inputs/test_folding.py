"""A folded form has the feasible points and the slopes of the standard form that it came from."""

import numpy as np
import pytest
from helpers import EXAMPLES

import tpcert
from tpcert import Parameter, Problem, Variable, exp
from tpcert.problems.scaling import Scaling
from tpcert.topologies.inputs.folding import fold
from tpcert.topologies.interface import centred

NUMBERED = [f"R{digit}" for digit in range(1, 10)]


def mixed():
    x, y, z = Variable("x", -1, 2), Variable("y", 0, 1.5), Variable("z", -0.5)
    p = Parameter("p", -1, 2)
    rows = [x + y <= 1 + p, 3 * x + 3 * y >= 3 * p - 2, x - z <= 1, x**2 + exp(y) <= 5, x <= 1.5]
    return Problem.nlp(minimize=(x - p) ** 2 + exp(z) + y, subject_to=rows, parameters=[p])


def folded(problem, random):
    reduction, interface = centred(problem)
    form = reduction.form
    scaling = Scaling(random.uniform(0.7, 2, form.n), random.uniform(0.1, 10, form.m), 3.0)
    result = fold(scaling.apply(form), interface.scaled_directions(scaling))
    return result, lambda position: scaling.apply(interface.form_at(form, position))


@pytest.mark.parametrize("name", ["cart_limited", "dispatch", "water_filling", None])
def test_the_same_points_are_feasible(name):
    problem = tpcert.read_problem(EXAMPLES / "control" / f"{name}.toml") if name else mixed()
    random = np.random.default_rng(1)
    result, standard_at = folded(problem, random)
    form, n, verdicts = result.form, result.form.n, set()
    for _ in range(400):
        position = random.uniform(-1, 1, result.directions.shape[1])
        standard, moved = standard_at(position), result.directions @ position
        x = random.uniform(-0.3, 1.1, n) * np.where(result.radii[:n], result.radii[:n], 1.0)
        point = x + result.centres
        rows, values = standard.constraints(point), form.constraints(x) - moved[n:]
        exact = form.equality & (result.radii[n:] == 0)
        assert values[exact] == pytest.approx(rows[standard.equality])
        before = (rows[~standard.equality] <= 0).all() and (point[~standard.free] >= 0).all()
        bands = np.where(form.equality, np.abs(values) - result.radii[n:], values)
        boxes = np.where(result.radii[:n], np.abs(x) - result.radii[:n], -x * ~form.free)
        assert before == ((bands[~exact] <= 0).all() and (boxes <= 0).all())
        verdicts.add(bool(before))
        if before:
            assert form.gradient(x) + moved[:n] == pytest.approx(standard.gradient(point))
    assert verdicts == {True, False}


def test_bounds_and_second_sides_take_no_row():
    result, standard_at = folded(mixed(), np.random.default_rng(2))
    assert standard_at(np.zeros(1)).m == 9
    assert result.form.m == 4  # the band, x − z, the curved row and z's one bound
    assert (result.radii > 0).tolist().count(True) == 3


def test_a_box_far_wider_than_the_answer_stays_rows():
    x, p = Variable("x", -1000, 1000), Parameter("p", -1, 1)
    problem = Problem.nlp(minimize=(x - p) ** 2, parameters=[p])
    result = tpcert.solve(problem, at={"p": 0.3}, topology="projected", engine="fast", seed=1)
    assert result.x["x"] == pytest.approx(0.3, abs=0.005)
    deck = tpcert.netlist(problem, topology="projected").splitlines()
    ohms = [float(line.split()[3]) for line in deck if "_j " in line and line[:2] in NUMBERED]
    assert min(ohms) > 400
