"""The error bars of simulated boards."""

import json
from dataclasses import replace

import numpy as np
import pytest

import tpcert
from tpcert import Problem
from tpcert.problems.planted import planted_problem
from tpcert.problems.scaling import Scaling
from tpcert.problems.standard import reduce
from tpcert.reports.text import describe
from tpcert.verification.campaigns.records import Record, scored
from tpcert.verification.checks import uncertainty
from tpcert.verification.checks.outcome import assess
from tpcert.verification.options import make_options
from tpcert.verification.oracle.judge import judge
from tpcert.verification.planning.batch import run_boards
from tpcert.verification.planning.plan import make_plan

LP = Problem.lp([-5, -4], A_ub=[[6, 4], [1, 2]], b_ub=[24, 6])


@pytest.mark.parametrize(
    ("family", "options"),
    [("lp", {}), ("qp", {}), ("nlp", {}), ("qp", {"coefficients": "programmable"})],
)
def test_the_parts_budget_alone_matches_drawn_boards(monkeypatch, family, options):
    monkeypatch.setattr(uncertainty, "_MARGIN", 0.0)
    known = planted_problem(family, "feasible", 3, margin=0.3, n=3, m=2)
    plan = make_plan(known.problem, make_options(engine="fast", **options))
    results = list(run_boards(plan, range(1, 65)))
    errors = np.abs([list(result.x.values()) for result in results] - known.x)
    bars = np.array([list(result.uncertainty.x.values()) for result in results])
    assert (errors <= bars).all(axis=1).mean() >= 0.9
    assert np.median(bars.max(axis=1)) < 2.5 * errors.max()


def test_the_bars_are_in_the_json_the_text_and_a_campaigns_record():
    result = tpcert.solve(LP, engine="fast", seed=1)
    found = json.loads(json.dumps(result.as_dict()))["uncertainty"]
    assert abs(result.objective + 21) < found["objective"] < 0.5
    assert abs(result.x["x1"] - 3) < found["x"]["x1"] < 0.1
    assert abs(result.duals["c1"] + 0.75) < found["duals"]["c1"] < 0.03

    bars = uncertainty.Uncertainty({"x1": 0.0231, "x2": 0.0004}, 12.0, {"c1": 0.1, "c2": 0.0})
    text = describe(replace(result, x={"x1": 3.00412, "x2": 293.15042}, uncertainty=bars))
    assert "x1 = 3.004 ± 0.024\n  x2 = 293.15042 ± 0.0004\n" in text
    assert "objective = -21 ± 12\n" in text

    blank, truth = Record(index=0, seed=1, engine="fast"), judge(LP)
    record = scored(blank, result, truth)
    assert record.covered
    assert record.bar == pytest.approx(max(found["x"].values()) / 3)
    assert scored(blank, replace(result, x={"x1": 3.2, "x2": 1.5}), truth).covered is False


def test_there_are_no_bars_without_a_circuit_or_an_optimum():
    assert tpcert.solve(LP, engine="ideal").uncertainty is None
    none = tpcert.solve(Problem.lp([1, 1], A_ub=[[1, 1]], b_ub=[-1]), engine="fast")
    assert (none.status, none.uncertainty) == ("infeasible", None)


@pytest.mark.parametrize("error", [0.0, 0.01, 0.2])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_one_circuit_gives_one_finding_in_any_units(unit, error):
    run = make_plan(LP, make_options(engine="fast", ranging=False)).main
    drift = 1 + error * run.waves.time / run.waves.time[-1]
    waves = replace(run.waves, volts={**run.waves.volts, "nv_x1": run.waves.volts["nv_x1"] * drift})
    request, reduction = run.design.request, reduce(LP)
    usual = assess(reduction, run.design, waves)
    assert usual.finding == ("optimal" if error < 0.1 else "inconclusive")

    other = Problem.lp([-5, -4], A_ub=[[6, 4], [1, 2]], b_ub=[24 * unit, 6 * unit])
    other, old = reduce(replace(other, constant=1e9)), request.ranging.scaling
    scaling = Scaling(old.columns * unit, old.rows / unit, old.objective / unit)
    request = replace(request, form=other.form, ranging=replace(request.ranging, scaling=scaling))
    outcome = assess(other, replace(run.design, request=request), waves)
    assert outcome.finding == usual.finding
    assert (outcome.excess, outcome.width) == pytest.approx((usual.excess, usual.width), rel=1e-4)
    if usual.uncertainty:
        assert outcome.uncertainty.x["x1"] == pytest.approx(unit * usual.uncertainty.x["x1"])
        assert outcome.uncertainty.duals == pytest.approx(usual.uncertainty.duals)
