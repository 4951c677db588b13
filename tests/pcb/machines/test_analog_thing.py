"""Patch sheets for The Analog Thing, and the circuits that are rebuilt from them."""

import json
import math
import re
from collections import Counter
from dataclasses import replace
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import EXAMPLES

from tpcert.cli import main
from tpcert.errors import InputError
from tpcert.pcb.machines.analog_thing.circuit import rebuild
from tpcert.pcb.machines.analog_thing.instructions import instructions
from tpcert.pcb.machines.analog_thing.machine import simulate_sheet, solve_on_analog_thing
from tpcert.pcb.machines.analog_thing.picture import picture
from tpcert.pcb.machines.analog_thing.sheet import Cable, Setting, read_sheet
from tpcert.problems.readers import read_problem
from tpcert.verification.oracle.judge import judge

LP = str(EXAMPLES / "machines/lp.toml")
TP = 0.2
# Written out again here, so that a slip in the product's own table cannot hide one in a sheet.
PER_UNIT = {
    "INT": 5,
    "SUM": 4,
    "INV": 4,
    "MUL": 2,
    "CMP": 2,
    "POT": 8,
    "XIR": 2,
    "DIODE": 4,
    "CAP": 3,
}


@cache
def solved(name):
    problem = read_problem(EXAMPLES / f"{name}.toml")
    return problem, solve_on_analog_thing(problem, TP, 8)


def lp_sheet():
    return read_sheet(solved("machines/lp")[1].main.text)


def rerun(name, sheet, seed=None):
    mapped = solved(name)[1]
    return simulate_sheet(sheet.text(), mapped.reduction, mapped.main.run.design.request, seed)


def volts(run, jack, time):
    return run.waves.at(jack.replace(".", "_").lower(), run.design.release + time)


def element(sheet, purpose):
    return next(role.element for role in sheet.roles if role.purpose == purpose)


@pytest.mark.parametrize(
    ("name", "units"),
    [("machines/lp", 3), ("machines/qp", 5), ("machines/infeasible", 4), ("lp", 4)],
)
def test_examples_give_the_right_answer_within_the_machine(name, units):
    problem, mapped = solved(name)
    truth, result, sheet = judge(problem), mapped.result, json.loads(mapped.main.text)
    assert result.status == truth.status
    assert truth.x is None or truth.error(np.array(list(result.x.values()))) <= 0.05
    assert result.settle_time <= TP
    assert sheet["units"] == units

    plugs = Counter(jack for cable in sheet["cables"] for jack in cable.values())
    for jack, count in plugs.items():
        unit, kind, number, pin = re.fullmatch(r"U(\d+)\.([A-Z]+)(\d?)\.(.+)", jack).groups()
        assert int(unit) <= units
        assert kind == "REF" or int(number) <= PER_UNIT[kind]
        assert count == 1 or pin in ("OUT", "SJ") or kind in ("REF", "DIODE")
    assert max(Counter(role["element"] for role in sheet["roles"]).values()) == 1


@pytest.mark.parametrize("name", ["machines/lp", "machines/qp", "machines/infeasible"])
def test_drawn_parts_keep_the_finding(name):
    nominal = solved(name)[1].main
    drawn = rerun(name, read_sheet(nominal.text), seed=1).outcome
    assert drawn.finding == nominal.run.outcome.finding
    assert drawn.reading.margin != nominal.run.outcome.reading.margin


def test_the_patch_follows_the_clock_and_the_path():
    sheet, run = lp_sheet(), solved("machines/lp")[1].main.run
    level = run.design.request.ranging.level
    for time in (0.2 * TP, 0.4 * TP, TP):
        clock = math.tan(math.atan(2.7) - math.pi / 2 * time / TP) / 2.7
        assert volts(run, element(sheet, "R, the clock") + ".OUT", time) / 10 == pytest.approx(
            clock, abs=0.01
        )
        for label in ("beans", "rice", "c1", "τ"):
            product = -volts(run, element(sheet, f"−x s[{label}]") + ".OUT", time) / 10
            assert product == pytest.approx(level**2 * max(clock, 0), abs=1e-3)


def test_free_fixed_and_coupled_variables_are_read_by_the_sheets_own_formulas(tmp_path):
    path = tmp_path / "mixed.toml"
    path.write_text(
        'minimize = "(a - b)^2 + (a - 3)^2 + c"\nsubject_to = ["a + b + c == 4"]\n'
        "[variables]\na = { min = 1 }\nb = {}\nc = { min = 2, max = 2 }\n"
    )
    problem = read_problem(path)
    mapped = solve_on_analog_thing(problem, TP, 8)
    readings, run = read_sheet(mapped.main.text).readings, mapped.main.run
    tau = volts(run, readings.state[-1].place, TP)
    by_hand = [
        f.shift + (f.scale * volts(run, f.place, TP) / tau if f.place else 0)
        for f in readings.variables
    ]
    assert by_hand == pytest.approx(list(mapped.result.x.values()))
    assert judge(problem).error(np.array(by_hand)) <= 0.05


def test_a_misturned_knob_changes_the_circuit_and_is_not_believed():
    sheet = lp_sheet()
    pot = element(sheet, "b[c1] in row c1")
    settings = tuple(
        replace(s, reading=round(0.7 * s.reading, 3)) if s.pot == pot else s for s in sheet.settings
    )
    outcome = rerun("machines/lp", replace(sheet, settings=settings)).outcome
    assert (outcome.raw_verdict, outcome.finding) == ("optimum", "inconclusive")


def test_a_row_on_one_variable_costs_no_cells_and_units_do_not_matter(tmp_path):
    path = tmp_path / "grams.toml"
    path.write_text(
        'minimize = "0.002*beans + 1500*rice"\n'
        'subject_to = ["3*beans + 1e6*rice >= 6000", "beans >= 0", "rice >= 0"]\n'
        "[variables]\nbeans = {}\nrice = {}\n"
    )
    result = solve_on_analog_thing(read_problem(path), TP, 3).result
    assert result.x["beans"] == pytest.approx(2000, rel=0.02)
    assert result.objective == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("U1.REF.+1", "U1.INT1.IC", r"cable \d+: U1.INT1.IC takes one cable, and has cable \d+"),
        ("U1.INT1.OUT", "U1.INT2.OUT", "shorts the outputs U1.INT1.OUT and U1.INT2.OUT"),
        ("U1.INT1.OUT", "U1.INT6.1a", "there is no U1.INT6: a unit has 5 integrators"),
        ("U1.INT1.OUT", "U4.INT1.1a", "on unit 4, and the sheet has 3"),
        ("U1.INT1.OUT", "U1.INT5.1d", "there is no U1.INT5.1d"),
        ("U1.INT5.1a", "U1.INT5.1b", "nothing drives it"),
        ("U1.INT1.OUT", "U1.INT5.SLOW", "its own integrator's output"),
        ("U1.INT1.OUT", "U1.SUM2.FB", "only to ground"),
        ("U1.INT1.OUT", "U2.POT8.IN", "has no setting"),
        ("U1.INT1.OUT", "\n.end", "is not an element"),
    ],
)
def test_a_planted_cable_is_refused(start, end, message):
    sheet = lp_sheet()
    with pytest.raises(InputError, match=message):
        rebuild(replace(sheet, cables=(*sheet.cables, Cable(start, end))))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (Setting("U1.POT1", 0.5), "U1.POT1 is set twice"),
        (Setting("U2.POT8", 0.12345), "steps of 0.001"),
        (Setting("U2.POT8", 1.2), "from 0 to 1"),
    ],
)
def test_a_planted_setting_is_refused(setting, message):
    sheet = lp_sheet()
    with pytest.raises(InputError, match=message):
        rebuild(replace(sheet, settings=(*sheet.settings, setting)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2 is not one this tpcert reads"),
        ('"units": 3', '"units": "3"', "units must be a whole number"),
        ('"start"', '"from"', "cables 1 must have the keys start, end"),
        ("{", "", "not JSON"),
    ],
)
def test_a_damaged_sheet_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        read_sheet(lp_sheet().text().replace(old, new, 1))


def test_the_page_shows_every_cable_and_keeps_names_as_text():
    name, sheet = "<b>&\x01", lp_sheet()
    sheet = replace(sheet, title=name, roles=tuple(replace(r, purpose=name) for r in sheet.roles))
    page = instructions(sheet, solved("machines/lp")[1].main.run)
    assert "<b>" not in page
    assert all(f"<td>{cable.start}</td>" in page for cable in sheet.cables)
    drawn = ElementTree.fromstring(picture(sheet)).findall("{*}path[@class='cable']")
    assert len(drawn) == len(sheet.cables)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([LP, "--tp", "10ms"], "1 ms time constants. Use a Tp of at least 100 ms"),
        ([LP, "--tp", "60s"], "at most 5 s"),
        ([LP, "--units", "2"], r"needs 3 units .* allows 2: .*5 multipliers \(there are 4\)"),
        ([LP, "--units", "0"], "--units must be 1 or more"),
        ([str(EXAMPLES / "nlp.toml")], "linear or quadratic objective only"),
    ],
)
def test_what_does_not_fit_is_refused(arguments, message, tmp_path, capsys):
    assert main(["that", *arguments, "--out", str(tmp_path)]) == 2
    assert re.search(message, capsys.readouterr().err)
    assert not list(tmp_path.iterdir())


def test_the_command_writes_both_patches_of_an_unbounded_problem_and_keeps_edits(tmp_path, capsys):
    command = ["that", str(EXAMPLES / "unbounded.toml"), "--out", str(tmp_path), "--json"]
    assert main(command) == 0
    assert json.loads(capsys.readouterr().out)["status"] == "unbounded"
    sheets = [(tmp_path / name).read_text() for name in ("patch.json", "feasibility-patch.json")]
    assert read_sheet(sheets[0]).cables != read_sheet(sheets[1]).cables
    (tmp_path / "patch.json").write_text("mine")
    assert main(command) == 2
    assert (tmp_path / "patch.json").read_text() == "mine"


def test_a_slow_divider_does_not_make_the_loop_oscillate(tmp_path):
    # With no pair but τ's, τ ends small, and a divider's bandwidth goes as τ.
    path = tmp_path / "free.toml"
    path.write_text('minimize = "(x - 1)^2"\n[variables]\nx = {}\n')
    result = solve_on_analog_thing(read_problem(path), TP, 8).result
    assert result.status == "optimal"
    assert result.x["x"] == pytest.approx(1, abs=0.05)
