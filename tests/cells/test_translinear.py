"""The exponential and the logarithm against temperature."""

import numpy as np
import pytest

from tpcert.cells.board import Board
from tpcert.cells.builder import Builder, Input
from tpcert.cells.devices.rtd import platinum_ohms
from tpcert.cells.netlist import Kind
from tpcert.cells.part_files import load_parts
from tpcert.cells.reference import references
from tpcert.cells.roles import CellKind
from tpcert.cells.spice import Source, Transient
from tpcert.cells.translinear import exponential, logarithm
from tpcert.verification import fast
from tpcert.verification.simulation import ngspice
from tpcert.verification.simulation.linear_system import LinearSystem
from tpcert.verification.simulation.tolerances import draw_boards

PARTS = load_parts("precision")
# Each holds an exponent of 3 at its input's volts. The steep one needs a summer.
CELLS = {
    "exponential": (lambda b: exponential(b, "out", [Input("a", 8.0)]), 3.75),
    "steep": (lambda b: exponential(b, "out", [Input("a", 40.0)]), 0.75),
    "logarithm": (lambda b: logarithm(b, "out", [Input("a")], 0.4, 1.0), 0.4 * np.exp(3)),
}


def settled(name, celsius, engine=fast, parts=PARTS):
    (build, volts), b = CELLS[name], Builder(parts)
    references(b)
    build(b)
    netlist, run = b.netlist(), Transient(3e-4, 3e-6, (Source("a", ((0.0, volts),)),))
    waves = engine.simulate(netlist, Board(temperature=celsius), run, netlist.nets(), 60)
    return netlist, {net: trace[-1] for net, trace in waves.volts.items()}


def exponent(name, *conditions):
    out = settled(name, *conditions)[1]["out"]
    return -out if name == "logarithm" else -np.log(out / 10)


def test_the_rtd_follows_the_standard_table():
    ohms = platinum_ohms(np.array([-50.0, 0.0, 25.0, 100.0]))
    assert ohms == pytest.approx([80.31, 100.0, 109.73, 138.51], abs=0.01)


@pytest.mark.parametrize("celsius", [0.0, 25.0, 60.0])
@pytest.mark.parametrize("name", CELLS)
def test_a_cell_keeps_its_scale_in_both_engines(name, celsius):
    ours = exponent(name, celsius)
    assert ours == pytest.approx(3, abs=0.003 if celsius == 25 else 0.006)
    assert exponent(name, celsius, ngspice) == pytest.approx(ours, abs=5e-4)


@pytest.mark.parametrize("name", ["exponential", "logarithm"])
def test_without_the_rtd_the_scale_follows_absolute_temperature(name):
    ratio = (333.15 / 298.15) ** (1 if name == "logarithm" else -1)
    assert exponent(name, 60.0, fast, PARTS.without_rtd()) == pytest.approx(3 * ratio, abs=0.01)


@pytest.mark.parametrize(("celsius", "class_a"), [(0.0, 0.15), (60.0, 0.27)])
def test_a_drawn_rtd_errs_by_its_class_and_its_distance_from_the_pair(celsius, class_a):
    netlist, _ = settled("exponential", 25.0)
    drawn = draw_boards(netlist, range(2000), celsius).values[Kind.RTD]["value"]
    per_kelvin = np.log(platinum_ohms(celsius + 0.5) / platinum_ohms(celsius - 0.5))
    kelvins = np.log(drawn / platinum_ohms(25.0)) / per_kelvin
    assert kelvins.std() == pytest.approx(np.hypot(class_a / 3**0.5, 0.15), rel=0.06)
    assert np.abs(kelvins).max() < class_a + 0.5


@pytest.mark.parametrize("celsius", [0.0, 60.0])
def test_the_linearised_cell_is_at_the_boards_temperature(celsius):
    netlist, volts = settled("exponential", celsius)
    system = LinearSystem(netlist.components(), PARTS, Board(temperature=celsius), volts)
    currents = [abs(i.amperes) for i in system.injections if i[:2] == ("Q1A", "area")]
    assert max(currents) == pytest.approx(200e-6, rel=0.02)


def test_a_multipliers_scale_drifts_by_its_figure():
    b = Builder(PARTS)
    with b.cell(CellKind.MULTIPLIER, "out", ""):
        b.add(Kind.MULTIPLIER, "a", "0", "b", "0", "0", "out")
    room, hot = (draw_boards(b.netlist(), range(1000), t).values[Kind.MULTIPLIER] for t in (25, 60))
    assert (hot["scale"] - room["scale"]).std() == pytest.approx(35 * 100e-6, rel=0.1)
    assert (hot["bias"] == room["bias"]).all()
