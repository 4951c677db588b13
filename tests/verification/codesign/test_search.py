"""The search for a design, below its report."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from profiles import slow

import tpcert
from tpcert.api.codesign import pricing_of
from tpcert.cells.board import Board
from tpcert.cells.netlist import Kind
from tpcert.cells.part_files import load_parts
from tpcert.topologies.readout import monitors
from tpcert.topologies.registry import TOPOLOGIES
from tpcert.verification.analysis.influence import influence
from tpcert.verification.campaigns.certify import Search
from tpcert.verification.campaigns.kinds import ManyBoards
from tpcert.verification.campaigns.running.runner import Execution
from tpcert.verification.campaigns.summary import Goal
from tpcert.verification.codesign import confirming, search, tuning
from tpcert.verification.codesign.candidates import Workshop
from tpcert.verification.codesign.choices import Freedom
from tpcert.verification.codesign.grading import coefficients, trim_count
from tpcert.verification.options import make_options
from tpcert.verification.planning.plan import make_plan, planning_run

EXAMPLES = Path(__file__).parents[3] / "examples"
PRECISION = load_parts("precision")


def designer(folder, tol, file="lp.toml", circuit=None, share=0.5, **pins):
    pins = {"topologies": ("direct",), "opamps": (PRECISION.opamp,), "speed": 1.0, **pins}
    asked = Search(goal=Goal(tol, share), seed=1, longest=None, fast=True)
    problem, options = tpcert.read_problem(EXAMPLES / file), make_options(**circuit or {})
    here = Execution(1, progress=False, here=True)
    shop = Workshop(problem, options, asked, pricing_of(None), folder, here)
    return search.Designer(shop, Freedom(multipliers=(PRECISION.multiplier,), **pins))


def test_grades_by_sensitivity_beat_grades_from_the_data_alone_and_set_the_bars(tmp_path):
    seeing, blind = (
        designer(tmp_path, 2e-3, circuit={"ranging": ranging}) for ranging in (True, False)
    )
    fitted, uniform = seeing.best(2e-3), blind.best(2e-3)
    assert (fitted.candidate.design.ranged, uniform.candidate.design.ranged) == (True, False)
    assert fitted.candidate.cost < uniform.candidate.cost

    def bar_over_error(rung):
        summary = seeing.shop.screen(seeing._rung(fitted.planned, rung).candidate, 2e-3)
        return summary.bar.quantile(0.5), summary.error.quantile(0.9)

    (wide, rough), (narrow, fine) = bar_over_error(0), bar_over_error(fitted.rung)
    assert rough > 3 * fine
    assert rough < wide < 6 * rough
    assert fine < narrow < 6 * fine


def test_pinned_choices_are_kept(tmp_path):
    pins = {"grade": 5e-4, "trims": "all", "monitors": "residual", "speed": 0.5}
    found = designer(tmp_path, 0.1, **pins).best(0.1)
    design = found.candidate.design
    assert monitors(design) == ("verdict", "overload", "residual")
    assert design.request.speed == 0.5
    assert trim_count(design.netlist) == trim_count(found.planned.design.netlist) > 0
    planned = [p for p in coefficients(found.planned.design.netlist) if p.in_answer]
    refs = {p.resistors[0].ref for p in planned if 100 < p.resistors[0].value < 200e3}
    assert {part.tolerance for part in design.netlist.components() if part.ref in refs} == {5e-4}


@slow
def test_a_valid_pin_that_is_kept_stays_high_on_good_boards(tmp_path):
    total = designer(tmp_path, 0.1, share=0.9, monitors="all").best(0.1).rehearsal.summary.total
    assert total.valid >= 0.95 * total.runs


def test_each_proposal_is_confirmed_on_its_own_boards_and_they_share_the_risk(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(confirming, "_GUARD", 100.0)  # so the first is far too cheap
    monkeypatch.setattr(confirming, "_TIGHTENING", 0.007)
    rough = designer(tmp_path, 2e-3, "qp.toml", topologies=("projected",))
    found = confirming.codesign(rough, confirm=True)
    first, second = found.certification.trials
    assert [(t.look, t.passed) for t in (first, second)] == [(1, False), (2, True)]
    assert first.risk + second.risk <= 0.05
    assert second.summary.engines.keys() == {"ngspice"}
    assert len({first.campaign.first, second.campaign.first, 0}) == 3
    assert first.campaign.identity()["design_sha256"] != second.campaign.identity()["design_sha256"]
    assert found.costs[0] < found.costs[1]


@slow
def test_the_least_power_takes_a_dearer_opamp(tmp_path):
    pins = {"topologies": ("projected",), "opamps": (load_parts("standard").opamp, PRECISION.opamp)}
    pins |= {"grade": 1e-3, "trims": "all"}
    chosen = [
        designer(tmp_path, 0.5, "qp.toml", objective=objective, **pins).best(0.5).candidate
        for objective in ("cost", "power")
    ]
    assert [one.blueprint.opamp.part for one in chosen] == ["TL074", "OPA4197"]


@slow
def test_the_least_tp_is_just_above_the_settling_time(tmp_path):
    circuit, pins = {"tp": "50us", "ranging": False}, {"grade": 1e-3, "trims": "all"}
    timed = designer(
        tmp_path, 0.02, "qp.toml", circuit, objective="tp", topologies=("projected",), **pins
    )
    best = timed.best(0.02)
    slowest = best.rehearsal.summary.settle_time.quantile(1.0)
    assert 0.8 * slowest < best.candidate.blueprint.tp < 1.6 * slowest < 50e-6


@slow
def test_influence_follows_an_answer_through_the_holds():
    problem = tpcert.read_problem(EXAMPLES / "control/cart.toml")
    boards = ManyBoards.of(make_plan(problem, make_options(topology="direct", engine="fast")), 1)
    step = next(s for s in map(boards.box.step, range(9)) if boards.judged(s)[0].x is not None)
    plan, truth = boards.plan_at(step), boards.judged(step)[0]
    cells = [cell for cell in plan.design.netlist.cells if cell.output.startswith(("in", "live"))]
    resistors = [part for cell in cells for part in cell.components if part.kind is Kind.RESISTOR]
    # With no tolerance to hold the other variables to, only the outputs count.
    predicted = np.sqrt(influence([(plan, truth)], resistors, 0.0).error)

    def outputs(board):
        return planning_run(plan.reduction, plan.main.design, board, plan.options).outcome.trace.x[
            -1
        ]

    for index in np.argsort(-predicted)[:3]:
        part = resistors[index]
        moved = outputs(Board({part.ref: {"value": 1.01 * part.value}})) - outputs(Board())
        assert truth.error(truth.x + moved) == pytest.approx(0.01 * predicted[index], rel=0.15)


@pytest.mark.parametrize("topology", ["path", "timed", "newton"])
def test_an_nlp_can_be_built_however_often_its_signals_are_made_larger(topology):
    run = make_plan(tpcert.read_problem(EXAMPLES / "nlp.toml"), make_options(engine="fast")).main
    start = run.design.request.ranging.final_tau
    for _ in range(5):
        run = replace(run, design=TOPOLOGIES[topology](tuning._higher_tau(run)))
    assert run.design.request.ranging.final_tau > start
