"""The fast engine on single cells, against their specifications and against ngspice."""

from dataclasses import replace

import numpy as np
import pytest

from tpcert.cells.amplifiers import inverter, selector
from tpcert.cells.board import Board, Noise
from tpcert.cells.builder import Builder, Input
from tpcert.cells.integrator import Integration, integrator
from tpcert.cells.netlist import GROUND, MINUS_TEN, PLUS_TEN, Component, Kind
from tpcert.cells.part_files import BUILT_IN, load_parts
from tpcert.cells.products import Difference, multiplier
from tpcert.cells.spice import Source, Transient
from tpcert.errors import InputError
from tpcert.verification import fast
from tpcert.verification.cell_specs import BENCHES, bench_for
from tpcert.verification.simulation import ngspice
from tpcert.verification.simulation.tolerances import draw_board

PRECISION, STANDARD = load_parts("precision"), load_parts("standard")
ONE_VOLT = Transient(1e-4, 1e-6, (Source("a", ((0.0, 1.0),)),))


def with_references(bench):
    netlist = bench.netlist()
    undriven = set(netlist.nets()) - {cell.output for cell in netlist.cells}
    levels = {PLUS_TEN: 10.0, MINUS_TEN: -10.0}
    exact = [Source(net, ((0.0, volts),)) for net, volts in levels.items() if net in undriven]
    return netlist, replace(bench.run, sources=(*bench.run.sources, *exact))


def inverter_with(*extra):
    b = Builder(PRECISION)
    inverter(b, "out", "a")
    (cell,) = b.netlist().cells
    return replace(b.netlist(), cells=(replace(cell, components=cell.components + extra),))


@pytest.mark.parametrize("parts", BUILT_IN)
@pytest.mark.parametrize("name", BENCHES)
def test_cell_meets_its_specification(name, parts):
    bench = bench_for(name, load_parts(parts))
    netlist, run = with_references(bench)
    waves = fast.simulate(netlist, Board(), run, [bench.output], 60)
    for window in bench.windows:
        times = np.linspace(window.start, window.stop, 50)
        volts = np.interp(times, waves.time, waves.volts[bench.output])
        assert np.abs(volts - window.volts(times)).max() <= window.tolerance, window.label


@pytest.mark.parametrize("temperature", [25.0, 85.0])
@pytest.mark.parametrize(
    "name",
    ["summer", "rectifier", "selector", "multiplier", "divider", "exponential", "logarithm"],
)
def test_drawn_cell_has_the_errors_that_it_has_in_ngspice(name, temperature):
    bench = bench_for(name, STANDARD)
    netlist, run = with_references(bench)

    def levels(engine, board):
        waves = engine.simulate(netlist, board, run, [bench.output], 60)
        return np.array([waves.at(bench.output, window.stop) for window in bench.windows])

    board = draw_board(netlist, 0, temperature)
    ours, theirs = levels(fast, board), levels(ngspice, board)
    linear = np.abs(theirs) < 13  # the level of a rail follows temperature only in ngspice
    assert ours[linear] == pytest.approx(theirs[linear], abs=5e-4, rel=2e-4)
    assert ours == pytest.approx(theirs, abs=0.15)
    assert np.abs(ours - levels(fast, Board())).max() > 2e-3


def test_slewing_and_saturation_follow_ngspice():
    b = Builder(PRECISION)
    integrator(b, "ramp", [Input("a")], Integration(1e6))
    inverter(b, "out", "a")
    run = Transient(6e-6, 2e-8, (Source("a", ((0.0, 0.0), (1e-6, 0.0), (1.01e-6, 10.0))),))
    ours, theirs = (
        engine.simulate(b.netlist(), Board(), run, ["out", "ramp"], 60)
        for engine in (fast, ngspice)
    )
    assert -8 < theirs.at("out", 1.3e-6) < -2
    assert ours.at("out", 1.3e-6) == pytest.approx(theirs.at("out", 1.3e-6), abs=0.3)
    assert theirs.at("ramp", 6e-6) < -14
    assert ours.at("ramp", 6e-6) == pytest.approx(theirs.at("ramp", 6e-6), abs=0.05)


@pytest.mark.parametrize("net", ["inverted", "product"])
def test_noise_is_as_large_as_in_ngspice(net):
    b = Builder(PRECISION)
    inverter(b, "inverted", "a")
    multiplier(b, "product", Difference("a"), Difference("a"))
    interval, samples = 5e-5, 1000
    run = replace(ONE_VOLT, stop=interval * samples, max_step=interval)

    def deviation(engine):
        waves = engine.simulate(b.netlist(), Board(noise=Noise(1, interval)), run, [net], 60)
        ends = waves.time[np.searchsorted(waves.time, interval * (np.arange(20, samples) - 0.4))]
        return np.interp(ends, waves.time, waves.volts[net]).std()

    # Each estimate is good to 2 %.
    assert deviation(fast) == pytest.approx(deviation(ngspice), rel=0.12)


def test_a_part_added_to_a_cell_is_simulated():
    second_input = Component("R90", "", Kind.RESISTOR, ("a", "out_j"), 20e3)
    waves = fast.simulate(inverter_with(second_input), Board(), ONE_VOLT, ["out"], 60)
    assert waves.volts["out"][-1] == pytest.approx(-1.5, abs=1e-4)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (Component("U9", "A", Kind.OPAMP, (GROUND, "a", "out")), "also drives net out"),
        (Component("U9", "A", Kind.OPAMP, (GROUND, "out", "a")), "also drives net a"),
        (Component("U9", "A", Kind.OPAMP, ("loose", "b", "b")), "nothing drives net loose"),
        (Component("U9", "A", Kind.SWITCH, ("a", "out_j", "out")), "net out, is not a logic line"),
        (Component("R9", "", Kind.RESISTOR, ("a", "out"), 0.0), "its value is 0"),
        (Component("R1", "", Kind.RESISTOR, ("a", "out"), 1e3), "the same name"),
        (Component("D9", "", Kind.DIODE, ("a", "out", GROUND)), "no model of this part"),
    ],
)
def test_what_is_not_modelled_is_refused(part, message):
    with pytest.raises(InputError, match=f"in the inverter cell out: .*{message}.*engine ngspice"):
        fast.simulate(inverter_with(part), Board(), ONE_VOLT, ["out"], 60)


def test_an_unknown_net_is_refused():
    with pytest.raises(InputError, match="no net typo"):
        fast.simulate(inverter_with(), Board(), ONE_VOLT, ["typo"], 60)


def test_a_switch_changes_when_its_control_crosses_the_threshold():
    b = Builder(PRECISION)
    selector(b, "out", "a", "a", 0.5, "control")
    control = Source("control", ((0.0, 0.0), (1e-3, 5.0)))
    run = Transient(1e-3, 1e-4, (*ONE_VOLT.sources, control))
    waves = fast.simulate(b.netlist(), Board(), run, ["out"], 60)
    assert waves.at("out", 0.279e-3) == pytest.approx(1.0, abs=1e-3)
    assert waves.at("out", 0.290e-3) == pytest.approx(0.5, abs=5e-3)
