"""The machine's elements, each patched alone and held to its schematic."""

import numpy as np
import pytest

from tpcert.cells.board import Board
from tpcert.cells.netlist import LOGIC_HIGH, RESET, RUN, Kind
from tpcert.cells.spice import Source, Transient
from tpcert.pcb.machines.analog_thing.circuit import rebuild
from tpcert.pcb.machines.analog_thing.panel import parse_jack
from tpcert.pcb.machines.analog_thing.sheet import Cable, Setting, Sheet
from tpcert.pcb.machines.analog_thing.wiring import checked_wiring
from tpcert.pcb.machines.readings import Readings
from tpcert.verification.simulation.engines import engine
from tpcert.verification.simulation.tolerances import draw_board

START, STOP = 1e-3, 9e-3  # of OP mode


def patch(cables, *readings, units=1):
    """Cables are 'from to' pairs on U1 unless they name a unit, and readings are POT1's onward."""
    ends = [[j if j[0] == "U" else f"U1.{j}" for j in cable.split()] for cable in cables.split(",")]
    settings = tuple(Setting(f"U1.POT{n}", reading) for n, reading in enumerate(readings, 1))
    cables = tuple(Cable(*pair) for pair in ends)
    return Sheet("bench", units, 0.1, cables, settings, Readings((), "", (), ()), ())


def run(sheet, board=None):
    """Gives the volts at a jack, at each time step."""
    netlist, wiring = rebuild(sheet), checked_wiring(sheet)
    modes = tuple(
        Source(net, ((0.0, before), (START, before), (START + 1e-6, LOGIC_HIGH - before)))
        for net, before in ((RESET, LOGIC_HIGH), (RUN, 0.0))
    )
    transient = Transient(STOP, 1e-5, modes)
    waves = engine("ngspice").simulate(netlist, board or Board(), transient, netlist.nets(), 120.0)

    def volts(jack):
        return waves.volts[wiring.net(parse_jack(jack if jack[0] == "U" else f"U1.{jack}", 2))]

    return waves.time, volts


def test_a_potentiometer_keeps_its_setting_under_any_load():
    sheet = patch("REF.+1 POT1.IN, POT1.OUT POT2.IN, POT1.OUT MUL1.X, POT1.OUT INT1.IC", 0.5, 0.4)
    _, volts = run(sheet)
    assert volts("POT1.OUT")[-1] == pytest.approx(5, abs=2e-3)
    assert volts("POT2.OUT")[-1] == pytest.approx(2, abs=2e-3)


def test_a_multiplier_has_four_times_its_chips_output_offset_and_twice_its_input_offset():
    sheet = patch("REF.+1 POT1.IN, POT1.OUT MUL1.X, REF.-1 MUL1.Y", 0.6)
    (chip,) = rebuild(sheet).by_kind()[Kind.MULTIPLIER]

    def product(**errors):
        return run(sheet, Board({chip.ref: errors}))[1]("MUL1.OUT")[-1]

    plain = product()
    assert plain == pytest.approx(-6, abs=0.04)
    assert product(offset=0.01) - plain == pytest.approx(0.04, rel=0.02)
    assert product(x_offset=0.01) - plain == pytest.approx(-0.02, rel=0.02)


@pytest.mark.parametrize(("start", "slope"), [("+1", "-1"), ("-1", "+1")])
def test_a_comparator_switches_20_mv_late_and_drives_its_load(start, slope):
    # A ramp of 20 V/s, from 0.1 V on one side of zero.
    sheet = patch(
        f"REF.{start} POT1.IN, POT1.OUT INT1.IC, REF.{slope} POT2.IN, POT2.OUT INT1.1a,"
        "INT1.OUT CMP1.A, REF.GND CMP1.B, REF.+1 CMP1.>0, REF.-1 CMP1.<0,"
        "CMP1.OUT INT2.IC, CMP1.OUT INT3.IC, CMP1.OUT INT4.IC",
        0.01,
        0.002,
    )
    time, volts = run(sheet)
    sign, out = int(start), volts("CMP1.OUT")
    switched = np.flatnonzero((time > START) & (sign * out > 0))[0]
    assert sign * volts("INT1.OUT")[switched] == pytest.approx(0.02, abs=0.005)
    assert sign * out[-1] == pytest.approx(10, abs=0.01)  # the switch alone would drop 0.1 V


def test_each_unit_has_its_own_reference():
    sheet = patch("U1.REF.+1 U1.INV1.1a, U2.REF.+1 U2.INV1.1a", units=2)
    _, volts = run(sheet, draw_board(rebuild(sheet), 1))
    first, second = (volts(f"U{unit}.REF.+1")[-1] for unit in (1, 2))
    assert [first, second] == pytest.approx([10, 10], abs=0.035)
    assert abs(first - second) > 2e-3
    assert volts("U2.REF.-1")[-1] == pytest.approx(-second, abs=0.03)


def test_an_integrators_junction_floats_until_op():
    time, volts = run(patch("REF.+1 POT1.IN, POT1.OUT INT1.1a", 0.1))
    assert np.interp(0.9 * START, time, volts("INT1.SJ")) == pytest.approx(1, abs=0.01)
    assert volts("INT1.SJ")[-1] == pytest.approx(0, abs=1e-3)
    assert volts("INT1.OUT")[-1] == pytest.approx(-8, rel=0.01)
