"""Transient noise: its size against `.noise`, and that a seed repeats it."""

import numpy as np
import pytest

from tpcert.cells.amplifiers import inverter
from tpcert.cells.board import Board, Noise
from tpcert.cells.builder import Builder
from tpcert.cells.netlist import GROUND, PLUS_TEN
from tpcert.cells.noise import CurrentNoise, noise_sources
from tpcert.cells.part_files import load_parts
from tpcert.cells.spice import Source, Transient
from tpcert.verification.bench.noise import analysed_density, simulated_density
from tpcert.verification.cell_specs import bench_for
from tpcert.verification.simulation import ngspice
from tpcert.verification.simulation.tolerances import draw_board

PRECISION = load_parts("precision")
INVERTER = bench_for("inverter", PRECISION).netlist()
SAMPLES = 1500


def output(board, stop=1e-3):
    run = Transient(stop, stop / 100, (Source("a", ((0.0, 0.0),)),))
    return ngspice.simulate(INVERTER, board, run, ["out"], 60)


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        *((name, "precision") for name in ("summer", "rectifier", "integrator", "multiplier")),
        ("divider", "precision"),
        ("summer", "standard"),  # where the op-amp outweighs the resistors
        ("integrator", "standard"),
    ],
)
def test_transient_noise_matches_the_noise_analysis(name, parts):
    bench = bench_for(name, load_parts(parts))
    four_sigma = 4 / (2 * SAMPLES) ** 0.5
    ratio = simulated_density(bench, SAMPLES, seed=1) / analysed_density(bench)
    assert ratio == pytest.approx(1, abs=four_sigma)


@pytest.mark.parametrize("celsius", [25.0, 125.0])
def test_an_inverter_is_one_current_of_the_textbook_size(celsius):
    siemens = 2 / 10e3
    power = 4 * 1.380649e-23 * (celsius + 273.15) * siemens + (5.5e-9 * siemens) ** 2
    expected = CurrentNoise("out_j", GROUND, pytest.approx(power**0.5, rel=1e-9, abs=0))
    b = Builder(PRECISION)
    inverter(b, "out", PLUS_TEN)
    assert noise_sources(b.netlist(), Board(temperature=celsius)) == [expected]


def test_ideal_parts_are_silent():
    assert noise_sources(bench_for("divider", load_parts("ideal")).netlist(), Board()) == []


def test_a_seed_repeats_its_noise_and_another_does_not():
    first, again, other = (output(Board(noise=Noise(seed, 1e-5))) for seed in (5, 5, 6))
    assert np.array_equal(first.volts["out"], again.volts["out"])
    assert first.volts["out"][-1] != other.volts["out"][-1]


@pytest.mark.parametrize("tp", [0.37e-3, 1e-3 / 3, 0.07, 1.5])
def test_noise_lasts_to_the_end_of_a_run(tp):
    waves = output(Board(noise=Noise(1, tp / 200)), 1.5 * tp)
    last = np.interp(np.linspace(1.4 * tp, 1.5 * tp, 20), waves.time, waves.volts["out"])
    assert last.std() > 0.3 * 21e-9 / (2 * tp / 200) ** 0.5


def test_a_drawn_board_is_the_same_without_its_noise():
    noisy, quiet = draw_board(INVERTER, 3, noise_interval=1e-5), draw_board(INVERTER, 3)
    assert noisy.changes == quiet.changes
    assert quiet.noise is None
    assert noisy.noise.seed != draw_board(INVERTER, 4, noise_interval=1e-5).noise.seed
