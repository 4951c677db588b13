"""The linearised netlist's predictions against ngspice."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tpcert.cells.board import Board
from tpcert.cells.netlist import Kind
from tpcert.cells.part_files import load_parts
from tpcert.problems.expression import Variable, exp
from tpcert.problems.problem import Problem
from tpcert.verification.analysis.linear_model import LinearModel
from tpcert.verification.analysis.sensitivity import analyse
from tpcert.verification.options import make_options
from tpcert.verification.oracle.judge import judge
from tpcert.verification.planning.plan import make_plan, run_design
from tpcert.verification.simulation.tolerances import draw_board, draw_copies, parameter_limits


@cache
def planned(kind):
    if kind == "nlp":
        x = Variable("x", min=0)
        problem = Problem.nlp(minimize=exp(x) - 3 * x)
    else:
        problem = Problem.lp([1, 2], [[-1, -1], [1, 0]], [-2, 1.2])
    return make_plan(problem, make_options())


def x_at_tp(run):
    trace = run.outcome.trace
    return np.array([np.interp(0.01, trace.time, x) for x in trace.x.T])


def simulated_move(plan, board):
    run = run_design(plan.reduction, plan.main.design, board, plan.options, every_net=False)
    return x_at_tp(run) - x_at_tp(plan.main)


@pytest.mark.parametrize("kind", ["lp", "nlp"])
def test_the_adjoint_predicts_drawn_boards(kind):
    plan = planned(kind)
    model = LinearModel(plan)
    boards = [draw_board(plan.main.design.netlist, seed) for seed in range(3)]
    predicted = model.points(np.array([model.shift(board) for board in boards])) - model.nominal
    simulated = np.array([simulated_move(plan, board) for board in boards])
    assert abs(predicted - simulated).max() < 0.1 * abs(simulated).max()


def test_the_largest_contributor_and_the_corner_are_as_predicted():
    plan = planned("lp")
    found = analyse(plan, judge(plan.reduction.problem), 1e-2)
    largest = found.contributors[0]
    part = next(c for c in plan.main.design.netlist.components() if c.ref == largest.ref)
    one_sigma = Board({part.ref: {"value": part.value * (1 + 0.001 / 3**0.5)}})
    assert abs(simulated_move(plan, one_sigma)).max() / 1.2 == pytest.approx(
        largest.error, rel=0.15
    )
    assert sum(c.share for c in found.contributors) == pytest.approx(1)
    assert found.corner.simulated_error == pytest.approx(found.corner.predicted_error, rel=0.1)
    assert found.corner.simulated_error > 2 * found.as_built.p90
    assert found.by_grade[0.001].p90 == pytest.approx(found.as_built.p90)
    assert found.by_grade[0.01].p90 > 5 * found.as_built.p90 > 10 * found.by_tightened[30].p90


def test_with_no_optimum_there_is_nothing_to_rank():
    plan = planned("lp")
    truth = replace(judge(plan.reduction.problem), status="infeasible", x=None)
    assert analyse(plan, truth, 1e-2) is None


@pytest.mark.parametrize("warming", [0.0, -40.0])
def test_no_draw_lies_beyond_the_corner(warming):
    parts = load_parts("standard")
    one_of_each = {c.kind: c for c in planned("nlp").main.design.netlist.components()}
    assert {Kind.MULTIPLIER, Kind.TRANSISTOR, Kind.SWITCH} <= set(one_of_each)
    for part in one_of_each.values():
        drawn = draw_copies(part, parts, np.random.default_rng(0), 5000, warming)
        for name, (low, high) in parameter_limits(part, parts, warming).items():
            assert low <= drawn[name].min() < drawn[name].max() <= high
            assert np.ptp(drawn[name]) > 0.1 * (high - low)
