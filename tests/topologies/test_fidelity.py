"""The circuits against the paper's equations, and against what a board needs."""

import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import EXAMPLES, error_of, from_text

import tpcert
from tpcert.cells import values
from tpcert.cells.board import Board
from tpcert.cells.netlist import LOGIC_THRESHOLD, RUN, Kind
from tpcert.cells.spice import Source
from tpcert.problems.families import FAMILIES, authors_problem
from tpcert.problems.standard import reduce
from tpcert.topologies.loops.path import path
from tpcert.verification.analysis.tracking import tracking_error
from tpcert.verification.options import make_options
from tpcert.verification.planning.circuit_cost import part_count
from tpcert.verification.planning.plan import first_design, run_design
from tpcert.verification.planning.solving import status_of
from tpcert.verification.simulation import ngspice
from tpcert.verification.simulation.small_signal import Ringing, ringing

LP = reduce(tpcert.read_problem(EXAMPLES / "lp.toml"))


@pytest.mark.parametrize("topology", ["path", "newton"])
@pytest.mark.parametrize("family", FAMILIES)
def test_ideal_parts_follow_flow_11(topology, family):
    reduction, options = (
        reduce(authors_problem(family, 0)),
        make_options(parts="ideal", topology=topology),
    )
    run = run_design(reduction, first_design(reduction, options), Board(), options)
    assert run.outcome.finding == "optimal"
    assert tracking_error(run.design, run.waves) < 0.02


def test_direct_reaches_the_answer_but_not_along_the_flow():
    options = make_options(topology="direct")
    run = run_design(LP, first_design(LP, options), Board(), options)
    assert run.outcome.trace.x[-1] == pytest.approx([3, 1.5], abs=0.01)
    assert tracking_error(run.design, run.waves) > 0.1
    assert part_count(run.design.netlist).multipliers == 0


@pytest.mark.parametrize("topology", ["gradient-flow", "newton-flow"])
def test_the_unconstrained_flows_as_circuits(tmp_path, topology):
    text, free = "(x - 1)^2 + 2*(y + 0.5)^2 + x*y + exp(x - y)", (None, None)
    problem = from_text(tmp_path, text, x=free, y=free)
    result = tpcert.solve(problem, topology=topology)
    assert error_of(result, problem) < 5e-3 and result.settle_time < result.tp


def test_the_lp_loop_is_within_its_budget():
    count = part_count(first_design(reduce(authors_problem("lp", 0)), make_options()).netlist)
    assert count.loop_opamps <= 60 and count.multipliers <= 10


@pytest.mark.parametrize("tp", ["100us", "10ms", "1s"])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_value_can_be_bought(family, tp):
    netlist = first_design(reduce(authors_problem(family, 1)), make_options(tp=tp)).netlist
    stock = {Kind.RESISTOR: values.RESISTORS, Kind.CAPACITOR: values.CAPACITORS}
    assert all(c.value in stock[c.kind] for c in netlist.components() if c.kind in stock)


def test_only_part_models_hold_behavioural_sources_and_nothing_presets_a_node():
    deck = tpcert.netlist(EXAMPLES / "nlp.toml", ranging=False).partition(".control")[0]
    outside = re.sub(r"(?ms)^\.subckt.*?^\.ends", "", deck)
    assert {line[0] for line in outside.splitlines() if line} <= set("*.RCDXV")
    assert not re.search(r"(?i)\.ic|\.nodeset|\bic=", deck)


def test_hold_stops_the_answer_where_it_is():
    design = first_design(LP, make_options())
    run, stop = design.transient(), design.release + 3e-3
    sources = [
        Source(RUN, (*s.points, (stop, 5.0), (stop + 1e-6, 0.0))) if s.net == RUN else s
        for s in run.sources
    ]
    waves = ngspice.simulate(
        design.netlist, Board(), replace(run, sources=tuple(sources)), ["nv_x1"], 60
    )
    held = waves.at("nv_x1", stop + 1e-4)
    assert abs(held - waves.at("nv_x1", design.release)) > 0.05
    assert waves.at("nv_x1", run.stop) == pytest.approx(held, abs=0.01)


def test_an_overload_sets_the_flag():
    options = make_options()
    request = first_design(LP, options).request
    scaling = request.ranging.scaling
    huge_duals = replace(scaling, objective=scaling.objective * 30)
    design = path(replace(request, ranging=replace(request.ranging, scaling=huge_duals, level=0.6)))
    run = run_design(LP, design, Board(), options, every_net=False)
    assert run.outcome.overload and run.waves.volts["overload"].max() > LOGIC_THRESHOLD


def test_an_oscillation_that_long_time_steps_would_hide_is_found():
    options = make_options()
    run = run_design(LP, first_design(LP, options), Board(), options)
    assert not ringing(run.design, Board(), run.waves).oscillates
    amplifiers = [c.ref for c in run.design.netlist.components() if c.kind is Kind.OPAMP]
    sluggish = Board({ref: {"speed": 0.02} for ref in amplifiers})
    worst = ringing(run.design, sluggish, run.waves)
    assert worst.oscillates and 1e3 < worst.hertz < 1e6


def test_only_a_well_damped_nominal_run_spares_a_board_the_stability_check():
    options = make_options()
    nominal = run_design(LP, first_design(LP, options), Board(), options)
    assert nominal.well_damped
    spared = run_design(LP, nominal.design, Board(), options, nominal=nominal)
    assert spared.outcome.finding == "optimal" and not spared.well_damped
    marginal = replace(nominal, well_damped=False)
    different = replace(nominal, outcome=replace(nominal.outcome, finding="infeasible"))
    for doubtful in (marginal, different):
        assert run_design(LP, nominal.design, Board(), options, nominal=doubtful).well_damped


def test_loose_parts_are_always_checked_for_stability():
    parts = make_options().parts
    loose = replace(parts, capacitor=replace(parts.capacitor, tolerance=0.2))
    assert Ringing(0.3).is_ample_for(parts)
    assert not Ringing(0.3).is_ample_for(loose) and not Ringing(0.02).is_ample_for(parts)


def test_a_wrong_resistor_is_inconclusive_rather_than_wrong():
    options = make_options()
    design = first_design(LP, options)
    resistor = next(c for c in design.netlist.components() if c.note == "b[c1] in row c1")
    outcome = run_design(
        LP, design, Board({resistor.ref: {"value": resistor.value * 0.8}}), options
    ).outcome
    assert (outcome.raw_verdict, outcome.finding) == ("optimum", "inconclusive")
    assert np.abs(outcome.trace.x[-1] - [3, 1.5]).max() > 0.1


def test_a_circuit_without_the_objective_never_reports_an_optimum():
    options = make_options()
    run = run_design(LP, first_design(LP, options, LP.form.without_objective()), Board(), options)
    assert run.outcome.finding == "optimal"
    assert status_of(run, None)[0] == "inconclusive"
