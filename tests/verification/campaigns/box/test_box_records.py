"""How runs at points of a box are drawn, scored and counted, with no circuit."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from fake_campaigns import good_record
from scipy.stats import kstest

from tpcert.problems.readers import read_problem
from tpcert.reports.campaign.agreement import judged
from tpcert.reports.campaign.maps import box_maps, telling
from tpcert.reports.campaign.report import Report
from tpcert.reports.figures import png
from tpcert.verification.campaigns.box.hard_points import hard_steps
from tpcert.verification.campaigns.box.points import Box
from tpcert.verification.campaigns.records import Record, scored
from tpcert.verification.campaigns.summary import Goal, summarise
from tpcert.verification.checks.outcome import Trace
from tpcert.verification.oracle.judge import judge
from tpcert.verification.oracle.outputs import point_margin
from tpcert.verification.planning.result import Result

DISPATCH = read_problem(Path(__file__).parents[4] / "examples/control/dispatch.toml")
BOX = Box(("load", "gas_price"), (100, 30), (850, 70), DISPATCH.outputs, (300, 250, 200), False)
RIGHT = (300, 100, 0)  # at a load of 400


def test_a_seed_draws_two_independent_uniform_points():
    steps = [BOX.step(seed) for seed in range(900)]
    shares = np.array([[*BOX.shares(s.point), *BOX.shares(s.previous)] for s in steps])
    boards = [np.random.default_rng(seed).random(4) for seed in range(900)]
    assert min(kstest(column, "uniform").pvalue for column in shares.T) > 0.001
    assert np.abs(np.corrcoef(np.hstack([shares, boards]).T) - np.eye(8)).max() < 0.12
    assert tuple(DISPATCH.parameters.point(BOX.assignments(steps[0].point))) == steps[0].point


@pytest.mark.parametrize(
    ("load", "last", "pin", "overload", "miss"),
    [
        (400, (300, 102, 0), True, False, None),
        (400, (300, 100, 2.5), True, False, "error"),  # within 1 % of the largest output only
        (400, RIGHT, False, False, "late verdict"),
        (400, RIGHT, True, True, "overload"),
        (800, (302, 0, 200), False, True, None),
        (800, (304, 0, 200), False, False, "out of bounds"),
        (800, (300, 0, -3), False, False, "out of bounds"),
        (800, RIGHT, True, False, "late verdict"),
    ],
)
def test_a_fault_after_tp_is_a_miss(load, last, pin, overload, miss):
    truth = replace(judge(DISPATCH.at(np.array([load, 50]))), sizes=np.array(BOX.sizes))
    solved, ones = truth.status == "optimal", np.ones(3)
    x, flag = np.array([(999, 999, 999), RIGHT, last], float), np.array([False, solved, pin])
    result = Result(
        status=truth.status,
        reason="",
        raw_verdict="optimum" if solved else "no optimum",
        overload=overload,
        tp=1,
        total_time=1,
        engine="",
        trace=Trace(np.array([0, 1, 1.5]), x, ones, ones, ones, flag),
    )
    blank = Record(index=0, seed=0, engine="", point=[load, 50], previous=[100, 30])
    assert scored(blank, result, truth).miss(1e-2) == miss


def report_of(records, box=BOX):
    summary, identity = summarise(records, Goal(), 0.05), {"temperature": 25.0}
    return judged(
        Report(
            command="montecarlo",
            title="",
            identity=identity,
            tp=0.01,
            summary=summary,
            replay=None,
            box=box,
        )
    )


@pytest.mark.parametrize(
    ("margin", "status", "share", "passed"),
    [
        (0.049, "inconclusive", 1.0, True),
        (0.05, "inconclusive", 0.9, False),
        (None, "inconclusive", 0.9, False),
        (0.001, "infeasible", 1.0, False),
    ],
)
def test_near_the_edge_only_a_wrong_status_fails(margin, status, share, passed):
    place = {"point": [400, 50], "previous": [100, 30]}
    records = [good_record(index, margin=0.5, **place) for index in range(9)]
    bad = good_record(9, margin=margin, status=status, raw_verdict="no optimum", **place)
    report = report_of([*records, bad])
    assert (report.summary.share, report.verdict.passed) == (share, passed)
    assert (report.summary.total.runs, report.summary.total.wrong_raw_verdicts) == (10, 1)
    assert any("1 wrong verdict pin" in note for note in report.verdict.notes)
    assert ("WRONG" in report.verdict.headline) == (status == "infeasible")


def test_no_clear_point_shows_nothing():
    report = report_of([good_record(0, margin=0.01, point=[750, 50], previous=[100, 30])])
    assert not report.verdict.passed
    assert "nothing is shown" in report.verdict.headline


def test_hard_points_lie_at_the_corners_the_changes_and_both_sides_of_the_edge():
    steps = hard_steps(DISPATCH, BOX, 0.05)

    def points(kind):
        return {step.point for found, step in steps if found == kind}

    assert points("corner") == {(100, 30), (100, 70), (850, 30), (850, 70)}
    for limit in (300, 550):  # where coal, and then gas, runs out
        beside = [load - limit for load, _ in points("active set changes") if abs(load - limit) < 2]
        assert min(beside) < 0.01 and max(beside) > -0.01
    edges = [DISPATCH.at(np.array(point)) for point in points("edge of feasibility")]
    assert all(0.05 <= point_margin(there) < 0.053 for there in edges)
    assert {judge(there).status for there in edges} == {"optimal", "infeasible"}
    assert any(step.previous[0] > 750 > step.point[0] for _, step in steps)


@pytest.mark.parametrize(("count", "pair"), [(1, [0]), (5, [1, 3])])
def test_the_maps_show_the_parameters_that_matter(count, pair):
    box = Box(tuple("$abcd"[:count]), (0,) * count, (1,) * count, ("u",), (1,), True)
    points = np.random.default_rng(0).random((300, count))
    errors = 1e-3 + 0.02 * (points[:, pair] > 0.5).all(axis=1)
    assert telling(box, points, errors) == pair
    records = [
        good_record(index, error=error, point=point, previous=point, margin=0.5)
        for index, (error, point) in enumerate(zip(errors.tolist(), points.tolist(), strict=True))
    ]
    figures = [figure for figure, _ in box_maps(report_of(records, box), box)]
    assert len(figures) == 3 and all(map(png, figures))
    assert figures[0].axes[0].get_ylabel() == ("c" if count > 1 else "error")
