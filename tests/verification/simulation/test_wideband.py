import numpy as np
import pytest

from tpcert.cells.board import Board, Noise
from tpcert.problems.families import authors_problem
from tpcert.topologies.readout import flags
from tpcert.verification.bench.noise import unsampled_volts
from tpcert.verification.options import make_options
from tpcert.verification.planning.plan import board_for, make_plan, run_design
from tpcert.verification.simulation.wideband import wideband_volts, with_wideband_noise

OPTIONS = make_options(engine="fast")


@pytest.fixture(scope="module")
def plan():
    return make_plan(authors_problem("lp", 1), OPTIONS)


def test_the_budget_covers_what_the_circuits_equations_give(plan):
    run = plan.main
    found = unsampled_volts(run.design, run.waves, OPTIONS.tp / 200)
    assert found < wideband_volts(run.design, 25) < 3 * found


def test_a_reading_at_tp_has_the_whole_budget_and_a_flag_none(plan):
    design, waves = plan.main.design, plan.main.waves
    net, flag, tp = design.probes.state[0].terms[0].net, flags(design)[0], OPTIONS.tp
    noisy = [with_wideband_noise(design, waves, Noise(seed, tp / 25), 25) for seed in range(1, 400)]
    readings = [one.at(net, design.release + tp) for one in noisy]
    assert np.std(readings) == pytest.approx(wideband_volts(design, 25), rel=0.1)
    assert noisy[0].volts[flag] is waves.volts[flag]
    assert with_wideband_noise(design, waves, None, 25) is waves


def test_a_run_with_noise_shows_it(plan):
    design = plan.main.design
    board = Board(noise=board_for(design, 1, OPTIONS).noise)
    waves = run_design(plan.reduction, design, board, OPTIONS, every_net=False).waves
    held = waves.volts[design.probes.state[0].terms[0].net][
        waves.time > design.release + OPTIONS.tp
    ]
    assert np.diff(held).std() > wideband_volts(design, 25)


def test_ideal_parts_have_none():
    options = make_options(engine="fast", parts="ideal")
    assert wideband_volts(make_plan(authors_problem("lp", 1), options).main.design, 25) == 0
