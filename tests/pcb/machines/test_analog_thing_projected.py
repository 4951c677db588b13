"""Small QPs on one Analog Thing, each rebuilt from its patch sheet with drawn parts."""

import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import EXAMPLES

import tpcert
from tpcert.cli import main
from tpcert.pcb.machines.analog_thing.circuit import RELEASE
from tpcert.pcb.machines.analog_thing.machine import simulate_sheet, solve_on_analog_thing
from tpcert.pcb.machines.analog_thing.panel import Element, Jack, parse_jack
from tpcert.pcb.machines.analog_thing.sheet import read_sheet
from tpcert.pcb.machines.analog_thing.wiring import checked_wiring
from tpcert.problems.readers import read_problem
from tpcert.verification.oracle.judge import judge

TP = 0.2
EXAMPLE = str(EXAMPLES / "machines/one_unit.toml")
COUPLED = "1.3*a^2 - 1.1*a*b + 0.8*b^2 + 2.3*a - 3.7*b"
BOXES = "min = -0.7, max = 1.9", "min = -2.2, max = 1.3"


def qp(folder, objective, row, a="", b=""):
    path = folder / "qp.toml"
    path.write_text(
        f'minimize = "{objective}"\nsubject_to = ["{row}"]\n[variables]\na = {{{a}}}\nb = {{{b}}}\n'
    )
    return read_problem(path)


def three_bounded(folder):
    path = folder / "three.toml"
    bounds = "".join(f"{name} = {{ min = 0 }}\n" for name in "abc")
    path.write_text(f'minimize = "{COUPLED} + c^2 - a*c - c"\n[variables]\n{bounds}')
    return path


@cache
def example():
    return solve_on_analog_thing(read_problem(EXAMPLE), TP, 1, topology="projected")


def volts(sheet, run, jack):
    return run.waves.volts[checked_wiring(sheet).net(jack)]


@pytest.mark.parametrize(
    "statement",
    [
        (COUPLED, "0.7*a + 1.2*b <= 0.9"),
        (COUPLED, "0.7*a - 1.2*b == 0.9"),
        (COUPLED, "a + 3*b <= 40", "min = 0", "min = 0"),
        (COUPLED, "0.7*a - 1.2*b >= 0.9", "max = 0.4", "min = -3"),
        (COUPLED, "0.7*a + 1.2*b >= 2.1", *BOXES),
        (COUPLED, "0.7*a + 1.2*b == -2.1", *BOXES),
        (COUPLED, "0.7*a + 1.2*b <= 0.9", "min = -1e6, max = 1e6", "min = -1e6"),
        ("(a/1000 - 3)^2 + (50*b + 2)^2 + a*b/20", "a + 70000*b >= 900", "min = 0"),
        ("a^2 + b^2 + a + b", "a - b <= 0", "min = 0", "min = 0"),
        ("a^2 + b^2 - 30*a - 20*b", "a + b <= 1", "min = 0", "min = 0"),
    ],
)
def test_two_variables_and_a_constraint_fit_one_unit_within_5_percent(statement, tmp_path):
    problem = qp(tmp_path, *statement)
    mapped = solve_on_analog_thing(problem, TP, 8, seed=1, topology="projected")
    sheet, truth = read_sheet(mapped.main.text), judge(problem)
    assert (sheet.units, mapped.result.status, mapped.result.overload) == (1, "optimal", False)

    def meter(place):
        net = checked_wiring(sheet).net(parse_jack(place, 1))
        return mapped.main.run.waves.at(net, RELEASE + TP)

    one = meter(sheet.readings.state[-1].place)
    by_hand = np.array([f.shift + f.scale * meter(f.place) / one for f in sheet.readings.variables])
    assert truth.error(by_hand) <= 0.05
    x, bars = (np.array([*v.values()]) for v in (mapped.result.x, mapped.result.uncertainty.x))
    assert (np.abs(x - by_hand) <= bars).all()
    assert (np.abs(x - truth.x) <= bars).all()


def test_the_zener_diodes_are_never_far_in_reverse():
    sheet, run = read_sheet(example().main.text), example().main.run
    zeners = [part for part in checked_wiring(sheet).parts() if part.element is Element.ZENER]
    assert len(zeners) == 2
    for part in zeners:
        assert (volts(sheet, run, Jack(part, "K")) - volts(sheet, run, Jack(part, "A"))).max() < 5


def test_a_misturned_knob_is_not_believed():
    mapped, sheet = example(), read_sheet(example().main.text)
    pot = next(role.element for role in sheet.roles if role.purpose == "x2 in c1")
    settings = (
        replace(s, reading=round(0.5 * s.reading, 3)) if s.pot == pot else s for s in sheet.settings
    )
    text = replace(sheet, settings=tuple(settings)).text()
    outcome = simulate_sheet(text, mapped.reduction, mapped.main.run.design.request, None).outcome
    assert (outcome.raw_verdict, outcome.finding) == ("optimum", "inconclusive")


def test_a_larger_qp_takes_a_second_unit(tmp_path):
    problem = read_problem(three_bounded(tmp_path))
    with pytest.raises(tpcert.InputError, match=r"needs 2 units .* 3 comparators \(there are 2\)"):
        solve_on_analog_thing(problem, TP, 1, topology="projected")
    mapped = solve_on_analog_thing(problem, TP, 8, seed=1, topology="projected")
    assert read_sheet(mapped.main.text).units == 2
    assert judge(problem).error(np.array([*mapped.result.x.values()])) <= 0.05


def test_a_nearly_linear_objective_gives_no_answer_that_ignores_the_constraint(tmp_path):
    problem = qp(tmp_path, "1e-6*a^2 + b^2 - a", "a + b <= 1")
    mapped = solve_on_analog_thing(problem, TP, 1, topology="projected")
    assert mapped.result.status == "inconclusive"
    assert "terms of c1 are too small" in mapped.result.reason
    assert "--topology path" in mapped.advice


def test_an_infeasible_qp_lights_the_lamp(tmp_path):
    problem = qp(tmp_path, COUPLED, "a + 2*b <= -1", "min = 0", "min = 0")
    result = solve_on_analog_thing(problem, TP, 1, topology="projected").result
    assert (result.status, result.overload) == ("infeasible", True)


def test_the_command_writes_a_page_for_one_unit(tmp_path, capsys):
    assert main(["that", EXAMPLE, "--topology", "projected", "--out", str(tmp_path)]) == 0
    assert "1 unit," in capsys.readouterr().out
    assert (tmp_path / "patch.json").read_text() == example().main.text
    result = json.loads((tmp_path / "result.json").read_text())
    assert (result["topology"], result["advice"]) == ("projected", None)
    assert result["x"] == pytest.approx({"x1": 1.5, "x2": 0.5}, abs=0.01)
    page = (tmp_path / "patch.html").read_text()
    assert "lamp is dark" in page
    assert not re.search("κ|τ|MINION|the clock", page)


def test_a_path_patch_on_several_units_points_to_projected(tmp_path, capsys):
    command = ["that", str(EXAMPLES / "machines/qp.toml"), "--out", str(tmp_path)]
    advice = "With --topology projected this problem fits one unit"
    assert main([*command, "--units", "1"]) == 2
    assert advice in capsys.readouterr().err
    assert main(command) == 0
    assert advice in capsys.readouterr().out
    for path in (EXAMPLES / "machines/lp.toml", three_bounded(tmp_path)):
        with pytest.raises(tpcert.InputError, match="units of The Analog Thing") as refusal:
            tpcert.that(path, out=tmp_path / "other", units=1)
        assert "projected" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "topology", "message"),
    [
        ("machines/lp", "projected", "only strictly convex QPs, and this problem is an LP"),
        ("machines/qp", "newton", "--topology must be path or projected"),
    ],
)
def test_what_projected_cannot_do_is_refused(name, topology, message, tmp_path):
    with pytest.raises(tpcert.InputError, match=message):
        tpcert.that(EXAMPLES / f"{name}.toml", out=tmp_path, topology=topology, units=1)
