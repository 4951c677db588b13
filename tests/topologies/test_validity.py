"""The latch that keeps a certificate, and the `valid` pin."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import EXAMPLES, from_text

import tpcert
from tpcert.cells.board import Board
from tpcert.cells.netlist import LOGIC_HIGH, LOGIC_THRESHOLD
from tpcert.cells.spice import Source
from tpcert.problems.planted import planted_problem
from tpcert.problems.standard import reduce
from tpcert.topologies.readout import flags, readout_nets
from tpcert.verification.campaigns.problem_mix import Mix
from tpcert.verification.checks.outcome import assess
from tpcert.verification.fast.simulator import Simulator
from tpcert.verification.options import make_options
from tpcert.verification.planning.batch import run_boards
from tpcert.verification.planning.plan import chosen_design, first_design, make_plan, run_design
from tpcert.verification.simulation import ngspice
from tpcert.verification.simulation.engines import engine
from tpcert.verification.simulation.tolerances import draw_boards


def example(name):
    return tpcert.read_problem(EXAMPLES / f"{name}.toml")


def first_run(problem):
    reduction, options = reduce(problem), make_options()
    design = first_design(reduction, options)
    return run_design(reduction, design, Board(), options, every_net=False)


@pytest.mark.parametrize("tp", [0.01, 0.05])
@pytest.mark.parametrize(
    "problem",
    [example("infeasible"), planted_problem("nlp", "infeasible", (1, 7), margin=0.16).problem],
    ids=["lp", "nlp"],
)
def test_every_drawn_board_keeps_its_certificate(problem, tp):
    reduction = reduce(problem)
    design = first_design(reduction, make_options(tp=tp))
    boards = draw_boards(design.netlist, range(1, 65), noise_interval=tp / 200)
    runs = Simulator(design.netlist, design.transient(), readout_nets(design)).run(boards, 60)
    assert {assess(reduction, design, waves).finding for waves in runs} == {"infeasible"}


@pytest.mark.parametrize("name", ["lp", "nlp", "infeasible", "unbounded"])
def test_valid_rises_only_once_the_verdict_is_final(name):
    run = first_run(example(name))
    volts, running = run.waves.volts, run.waves.time > 0.5 * run.design.release
    verdict = volts["verdict"] > LOGIC_THRESHOLD
    high = running & (volts["valid"] > LOGIC_THRESHOLD)
    assert run.outcome.valid
    assert run.waves.time[high][0] > run.design.release + 0.5 * run.design.request.tp
    assert (verdict[high] == (name in ("lp", "nlp"))).all()
    assert max(volts[net][running].max() for net in flags(run.design)) < LOGIC_HIGH


@pytest.mark.parametrize(
    ("name", "circuit"), [("lp", {}), ("qp", {"topology": "projected", "tp": "1ms"})]
)
def test_the_offsets_of_cheap_op_amps_do_not_hold_valid_low(name, circuit):
    plan = make_plan(example(name), make_options(engine="fast", parts="standard", **circuit))
    assert sum(result.valid for result in run_boards(plan, range(40))) >= 38


def test_an_overload_that_has_passed_keeps_valid_low():
    design, edge = first_design(reduce(example("lp")), make_options()), 1e-6
    # For a moment the detector's tap is lifted past its threshold.
    at = design.release + 0.2 * design.request.tp
    pulse = (
        (0.0, 9.8),
        (at, 9.8),
        (at + edge, 11.0),
        (at + 20 * edge, 11.0),
        (at + 21 * edge, 9.8),
    )
    transient = design.transient()
    transient = replace(transient, sources=(*transient.sources, Source("overload_hi_t", pulse)))
    waves = ngspice.simulate(design.netlist, Board(), transient, readout_nets(design), 60)
    outcome = assess(reduce(example("lp")), design, waves)
    assert (outcome.finding, outcome.overload, outcome.valid) == ("optimal", True, False)
    assert waves.volts["overload"][-1] < LOGIC_THRESHOLD


def test_a_far_off_point_leaves_a_true_empty_range(tmp_path):
    # The nearest feasible point is x = 1001, y = 1000.
    rows = ["x - y >= 1", "1.001*y - x >= 0"]
    problem = from_text(tmp_path, "x + y", rows, x=(0, None), y=(0, None))
    outcome = first_run(problem).outcome
    assert outcome.finding == "inconclusive"
    limits = outcome.reason.split("no feasible point within this range: ")[1].rstrip(".")
    ends = [float(limit.split(" ≤ ")[1]) for limit in limits.split(", ")]
    assert 10 < min(ends) < 1001


def test_weights_prove_infeasibility_even_where_kappa_was_lost():
    run = first_run(example("infeasible"))
    volts = {**run.waves.volts, "nu_tau": 0 * run.waves.time}
    outcome = assess(reduce(example("infeasible")), run.design, replace(run.waves, volts=volts))
    assert outcome.finding == "infeasible"


@pytest.mark.parametrize("parts", ["precision", "standard", "fast"])
@pytest.mark.parametrize(
    ("name", "topology"), [("lp", "path"), ("control/cart", "path"), ("control/cart", "projected")]
)
def test_every_logic_pin_stays_within_0_to_5_volts_but_for_its_edges(name, topology, parts):
    _, design = chosen_design(example(name), make_options(parts=parts, topology=topology), False)
    run, pins = design.transient(), flags(design)
    # Both sides of every overload detector trip at once, which gives the highest level.
    taps = [net for net in design.netlist.nets() if net.endswith(("_hi_t", "_lo_t"))]
    at = design.release + 0.2 * design.request.tp
    trips = (
        Source(tap, ((0.0, 0.0), (at, 0.0), (at + 1e-6, 11.0 if "_hi_" in tap else -11.0)))
        for tap in taps
    )
    run = replace(run, sources=(*run.sources, *trips))
    waves = engine("fast").simulate(design.netlist, Board(), run, pins, 60)
    assert waves.volts["overload"][-1] > 4
    for pin in pins:
        outside = abs(waves.volts[pin][1:] - LOGIC_HIGH / 2) > LOGIC_HIGH / 2 + 0.01
        assert np.diff(waves.time)[outside].sum() < 0.002 * waves.time[-1], pin
        assert waves.volts[pin].max() < LOGIC_HIGH + 0.3


@pytest.mark.parametrize("index", [48, 256, 2176])
def test_a_row_that_fails_by_itself_is_found_beside_an_exponentials_pull(index):
    problem = Mix("nlp").draw(8102, index).problem()
    plan = make_plan(problem, make_options(engine="fast", ranging=False))
    assert {result.status for result in run_boards(plan, range(1, 65))} == {"infeasible"}
