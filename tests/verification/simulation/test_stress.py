"""Each output's current and each package's heat, against the part set's ratings."""

from dataclasses import replace

import pytest
from helpers import EXAMPLES

import tpcert
from tpcert.cells.board import Board
from tpcert.cells.builder import Builder, Gate
from tpcert.cells.netlist import GROUND, MINUS_TEN, Kind
from tpcert.cells.part_files import load_parts
from tpcert.cells.roles import CellKind
from tpcert.cells.spice import Source, Transient
from tpcert.errors import InputError, InputWarning
from tpcert.problems.families import authors_problem
from tpcert.topologies.loops import path
from tpcert.verification.options import make_options
from tpcert.verification.planning.batch import run_boards
from tpcert.verification.planning.plan import chosen_design, make_plan
from tpcert.verification.planning.saved.design_file import saved_text
from tpcert.verification.simulation.engines import engine
from tpcert.verification.simulation.loads.stress import simulated_stress

STANDARD = load_parts("standard")
LP = tpcert.read_problem(EXAMPLES / "lp.toml")
LARGE_NLP = authors_problem("nlp", 1, n=36, m=12)
MASSES = tpcert.read_problem(EXAMPLES / "control" / "masses_long.toml")
STEP = Source("a", ((0.0, 0.0), (1e-4, 0.0), (2e-4, 5.0)))  # 5 V in 100 µs


def stress_of(load, name="fast", source=STEP, driver=(Kind.OPAMP, "a", "out", "out")):
    b = Builder(STANDARD)
    with b.cell(CellKind.FOLLOWER, "out", ""):
        b.add(*driver)
    with b.cell(CellKind.LOAD, "load", ""):
        load(b)
    netlist, run = b.netlist(), Transient(1e-3, 5e-6, (source,))
    waves = engine(name).simulate(netlist, Board(temperature=40.0), run, netlist.nets(), 60)
    return simulated_stress(netlist, waves, 40.0)


@pytest.mark.parametrize("name", ["fast", "ngspice"])
def test_a_resistor_gives_the_current_and_the_heat_of_ohms_law(name):
    stress = stress_of(lambda b: b.resistor("out", GROUND, 499.0), name)
    watts = (15 - 5) * 5 / 499 + 4 * 30 * 1.4e-3
    assert (stress.output.net, stress.fault) == ("out", "")
    assert stress.output.share == pytest.approx(5 / 499 / 0.026, rel=0.01)
    assert stress.hottest.junction == pytest.approx(40 + 86 * watts, rel=0.01)


def test_a_capacitor_counts_while_it_charges():
    def load(b):
        b.resistor("out", "load", 100.0)
        b.capacitor("load", GROUND, 100e-9)

    assert stress_of(load).output.amps == pytest.approx(100e-9 * 5 / 1e-4, rel=0.05)


def test_a_spike_counts_by_its_charge():
    edge = Source("a", ((0.0, 0.0), (1e-4, 0.0), (1.0001e-4, 5.0)))
    stress = stress_of(lambda b: b.capacitor("out", GROUND, 220e-12), source=edge)
    assert stress.output.amps == pytest.approx(220e-12 * 5 / 1e-6, rel=0.3)


SHORTS = {
    "resistor": lambda b: b.resistor("out", GROUND, 20.0),
    "diode": lambda b: b.diode("out", GROUND),
    "switch": lambda b: b.switch("out", GROUND, Gate("a")),
}


@pytest.mark.parametrize("short", SHORTS)
def test_a_shorted_output_is_named(short):
    assert "U1A (TL074) is overloaded: net out takes 2" in stress_of(SHORTS[short]).fault


@pytest.mark.parametrize(
    ("driver", "part"),
    [((Kind.MULTIPLIER, *[GROUND] * 4, "a", "out"), "AD633"), ((Kind.REFERENCE, "out"), "REF102")],
)
def test_multipliers_and_the_reference_are_checked(driver, part):
    def load(b):
        b.resistor("a", GROUND, 1e4)
        SHORTS["resistor"](b)

    assert f"U1 ({part}) is overloaded" in stress_of(load, driver=driver).fault


@pytest.mark.parametrize("parts", ["precision", "standard"])
@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (LARGE_NLP, {}),
        (MASSES, {"at": "p0=3.5,p1=-3.5,p2=3.5,p3=-3.5"}),
        (MASSES, {"at": "p0=3.5,p1=-3.5,p2=3.5,p3=-3.5", "topology": "projected"}),
    ],
    ids=["nlp", "path", "projected"],
)
def test_no_output_of_a_large_board_passes_70_percent_of_its_limit(problem, options, parts):
    result = tpcert.solve(problem, engine="fast", parts=parts, **options)
    assert result.status == "optimal" and 0.2 < result.worst_output.share < 0.7
    assert result.hottest_package.junction < 70


def test_without_followers_a_large_design_is_refused(monkeypatch):
    monkeypatch.setattr(path, "with_loads_shared", lambda b: b.netlist())
    with pytest.raises(InputError, match=r"U2B \(TL074\) is overloaded: net m10 takes [\d.]+ mA"):
        tpcert.netlist(LARGE_NLP, parts="standard", ranging=False)


def test_an_overload_planted_in_a_saved_design_is_caught(tmp_path):
    reduction, design = chosen_design(LP, make_options(parts="standard"))
    first, inverter, *rest = design.netlist.cells
    extra = replace(inverter.components[0], package="R999", nets=(MINUS_TEN, GROUND), value=301.0)
    inverter = replace(inverter, components=(*inverter.components, extra))
    design = replace(design, netlist=replace(design.netlist, cells=(first, inverter, *rest)))
    (saved := tmp_path / "design.json").write_text(saved_text(reduction, design), encoding="utf-8")

    message = "U2B (TL074) is overloaded: net m10"
    for name in ("fast", "ngspice"):
        result = tpcert.solve(LP, design=saved, engine=name)
        assert result.status == "inconclusive" and message in result.reason
    (board,) = run_boards(make_plan(LP, make_options(design=saved)), [1])
    assert board.status == "inconclusive" and message in board.reason
    with pytest.warns(InputWarning, match="net m10 takes"):
        tpcert.netlist(LP, design=saved)


def test_a_package_that_is_too_hot_at_the_runs_temperature_is_caught(tmp_path):
    parts = tmp_path / "hot.toml"
    parts.write_text('version = 1\nbase = "standard"\n[multiplier]\njunction_limit = 60.0\n')
    cool, warm = (tpcert.solve(LP, parts=parts, engine="fast", temperature=t) for t in (25, 50))
    assert (cool.status, warm.status) == ("optimal", "inconclusive")
    assert "(AD633)" in warm.reason and "too hot" in warm.reason
    with pytest.raises(InputError, match="in air at 50 °C"):
        tpcert.netlist(LP, parts=parts, temperature=50)
