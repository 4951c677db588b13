"""The models against the makers' figures, their limits in each engine, and what they leave out."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import EXAMPLES

from tpcert.cells.board import Board
from tpcert.cells.builder import Builder
from tpcert.cells.netlist import GROUND, Kind
from tpcert.cells.part_files import load_parts
from tpcert.cells.ports import track_and_hold
from tpcert.cells.roles import CellKind
from tpcert.cells.spice import Source, Transient
from tpcert.problems.families import authors_problem
from tpcert.problems.readers import read_problem
from tpcert.topologies.interface import Step
from tpcert.verification.bench import left_out
from tpcert.verification.bench.parts import comparisons
from tpcert.verification.options import make_options
from tpcert.verification.planning import make_plan
from tpcert.verification.simulation.engines import engine

PRECISION = load_parts("precision")
FOLLOWER = (Kind.OPAMP, "a", "out", "out")
COMPARATOR = (Kind.OPAMP, "a", GROUND, "out")
TIMES_A_HALF = (Kind.MULTIPLIER, "a", GROUND, "five", GROUND, GROUND, "out")
in_each_engine = pytest.mark.parametrize("name", ["ngspice", "fast"])


def output(name, part, points, ohms, parts=PRECISION, celsius=25.0):
    b = Builder(parts)
    with b.cell(CellKind.FOLLOWER, "out", ""):
        b.add(*part)
        b.resistor("out", GROUND, ohms, "load")
    stop = points[-1][0]
    run = Transient(stop, stop / 400, (Source("a", points), Source("five", ((0.0, 5.0),))))
    return engine(name).simulate(b.netlist(), Board(temperature=celsius), run, ["out"], 60)


@pytest.mark.parametrize(("name", "count"), [("precision", 13), ("standard", 11)])
def test_every_figure_is_within_a_fifth_of_the_makers(name, count):
    known = [row for row in comparisons(load_parts(name)) if row.makers is not None]
    assert len(known) == count
    assert [row for row in known if not row.agrees] == []


def test_a_wrong_figure_is_caught():
    parts = replace(PRECISION, opamp=replace(PRECISION.opamp, output_resistance=100.0))
    wrong = [row.figure for row in comparisons(parts) if not row.agrees]
    assert wrong == ["Output impedance at 100 kHz"]


@in_each_engine
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("part", "parts", "amps", "gain"),
    [
        (FOLLOWER, "precision", 0.065, 1),
        (FOLLOWER, "standard", 0.026, 1),
        (TIMES_A_HALF, "precision", 0.03, 0.5),
    ],
)
def test_an_output_stops_at_its_limit_and_comes_back(name, sign, part, parts, amps, gain):
    within = 0.9 * amps * 50
    points = (0, 0), (1e-5, sign * 10), (5e-4, sign * 10), (5.1e-4, sign * within / gain)
    waves = output(name, part, (*points, (1e-3, points[-1][1])), 50, load_parts(parts))
    assert waves.at("out", 4e-4) / 50 == pytest.approx(sign * amps, rel=0.01)
    assert waves.at("out", 1e-3) == pytest.approx(sign * within, rel=0.003)


@in_each_engine
@pytest.mark.parametrize("celsius", [-55.0, 25.0, 125.0])
def test_a_reference_stops_at_its_limit(name, celsius):
    def volts(ohms):
        points = (0, 0), (1e-4, 0)
        return output(name, (Kind.REFERENCE, "out"), points, ohms, celsius=celsius).at("out", 1e-4)

    assert volts(100) / 100 == pytest.approx(0.01, rel=0.01)
    assert volts(1e5) == pytest.approx(10 - 3e-4, abs=5e-5)


@in_each_engine
def test_the_output_impedance_does_not_shorten_the_swing(name):
    waves = output(name, COMPARATOR, ((0, 1), (1e-4, 1)), 600)
    assert waves.at("out", 1e-4) == pytest.approx(14.7 * 600 / 660, abs=0.05)


@in_each_engine
def test_an_overloaded_opamp_stays_at_its_rail_for_its_recovery_time(name):
    points = (0, -3), (12e-6, -3), (12.001e-6, 3), (16e-6, 3)
    waves = output(name, COMPARATOR, points, 30e3, load_parts("standard"))
    assert waves.at("out", 12.9e-6) == pytest.approx(-14, abs=0.2)
    assert waves.at("out", 14.05e-6) == pytest.approx(-14 + 13, abs=0.5)


@in_each_engine
@pytest.mark.parametrize("sign", [1, -1])
def test_a_multipliers_input_clips(name, sign):
    waves = output(name, TIMES_A_HALF, ((0, 0), (1e-5, sign * 14), (1e-4, sign * 14)), 1e4)
    assert waves.at("out", 1e-4) == pytest.approx(sign * 6.25, abs=0.1)


def with_absorption(share):
    return replace(PRECISION, capacitor=replace(PRECISION.capacitor, hold_absorption=share))


@pytest.mark.parametrize("name", ["ngspice", "pyspice", "fast"])
@pytest.mark.parametrize("absorption", [0.0005, 0.006])
def test_a_hold_gives_back_a_sixth_of_its_absorption_in_each_decade(name, absorption):
    tracked, start = 20e-6, 30e-6
    end = start + tracked

    def held(share):
        b = Builder(with_absorption(share))
        track_and_hold(b, "out", "a", "track", 0.7 * tracked)
        pulse = ((0, 0), (start, 0), (start + 1e-7, 5), (end, 5), (end + 1e-7, 0))
        run = Transient(11e-3, 20e-6, (Source("a", ((0, 0), (1e-5, 10))), Source("track", pulse)))
        waves = engine(name).simulate(b.netlist(), Board(), run, ["out"], 60)
        return np.array([waves.at("out", end + tracked * times) for times in (9, 99, 499)])

    slips = (held(1e-9) - held(absorption)) / 10
    assert slips == pytest.approx(absorption / 6 * np.log10([10, 100, 500]), rel=0.15)


def test_the_holds_leave_out_a_negligible_part_of_their_absorption():
    cart = read_problem(EXAMPLES / "control/cart.toml")
    design = make_plan(cart, make_options(engine="fast")).main.design
    shifts = left_out.shifts(replace(design, step=Step((-1.2, 0.5), (0.4, -0.3))))
    assert 0 < dict(shifts)["Other dielectric absorption"] < left_out.NEGLIGIBLE


@pytest.fixture(scope="module")
def design():
    return make_plan(authors_problem("nlp", 1), make_options(engine="fast")).main.design


def test_what_is_left_out_is_negligible(design):
    shares = [shift.share for shift in left_out.shifts(design)]
    assert len(shares) == 5
    assert 0 < min(shares) <= max(shares) < left_out.NEGLIGIBLE


def test_a_leaky_capacitor_would_not_be(design, monkeypatch):
    monkeypatch.setattr(left_out, "_INSULATION_OHMS", 1e6)
    assert dict(left_out.shifts(design))["Capacitor leakage"] > left_out.NEGLIGIBLE
