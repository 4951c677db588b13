"""tpcert design, from the command line to a bill of materials."""

import csv
import json
from pathlib import Path

import pytest
from command_line import tpcert as command
from profiles import slow

import tpcert

LP = Path(__file__).parents[1] / "examples" / "lp.toml"
ASKED = ("--tol", "5e-3", "--yield", "0.5", "--seed", "1", "--jobs", "1")
NARROWED = ("--topology", "path,direct", "--opamp", "opa4197", "--speed", "1")


@pytest.fixture(scope="module")
def designed(tmp_path_factory):
    out = tmp_path_factory.mktemp("design")
    code, figures = command("design", LP, *ASKED, *NARROWED, "--out", out)
    assert code == 0
    return out, figures


def test_the_design_is_cheaper_and_certified_in_ngspice(designed):
    out, figures = designed
    assert figures["cost"] < 0.6 * figures["baseline_cost"]
    saved = sum(step["saved"] for step in figures["savings"])
    assert saved == pytest.approx(figures["baseline_cost"] - figures["cost"])
    certificate = json.loads((out / "certificate.json").read_text())
    assert (figures["outcome"], figures["certified"], certificate["certified"]) == (
        "pass",
        True,
        True,
    )
    assert certificate["evidence"]["engines"] == {"ngspice": 5}
    page = (out / "report.html").read_text()
    for loss in (
        "NO valid pin",
        "no clock",
        "HAD SEEN the answer",
        "infeasibility was NOT tested",
    ):
        assert loss in page
    assert "only a price to compare with" not in page


def test_the_bill_of_materials_has_each_resistors_grade(designed, tmp_path):
    out, figures = designed
    tpcert.kicad(LP, design=out / "design.json", out=tmp_path, pdf=False)
    with (tmp_path / "bom.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert float(rows[-1]["Running total (USD)"]) == figures["cost"]
    bought = {ref: row["Tolerance"] for row in rows for ref in row["References"].split()}
    cells = json.loads((out / "design.json").read_text())["netlist"]["cells"]
    chosen = [part for cell in cells for part in cell["components"] if part["kind"] == "RESISTOR"]
    assert len({part["tolerance"] for part in chosen}) > 1
    for part in chosen:
        assert bought[part["package"]].startswith(f"{100 * part['tolerance']:g} %")


@slow
def test_a_killed_search_resumes_to_the_same_figures_at_no_more_risk(designed):
    out, figures = designed
    for runs in (
        *sorted(out.glob("candidates/*/runs.jsonl"))[:2],
        *out.glob("trials/*/runs.jsonl"),
    ):
        runs.write_bytes(runs.read_bytes()[:-20])
    assert command("design", LP, *ASKED, *NARROWED, "--out", out) == (0, figures)
    assert len(json.loads((out / "looks.json").read_text())["looks"]) == 1


def test_a_tolerance_out_of_reach_is_refused_with_its_limit(tmp_path):
    asked = {"tol": 2e-4, "yield_": 0.5, "seed": 1, "jobs": 1}
    result = tpcert.design(LP, topology="direct", opamp="TL074", speed=1, out=tmp_path, **asked)
    assert (result.passed, result.certified, result.tp) == (False, False, None)
    assert "The limit is the op-amps" in result.verdict
    assert "freeing one may help: topology, op-amp, speed" in result.verdict
    assert "only a price to compare with" in (tmp_path / "report.html").read_text()
    assert not json.loads((tmp_path / "certificate.json").read_text())["certified"]


@slow
@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_a_problem_with_no_optimum_gets_a_board_and_a_page(tmp_path, status):
    asked = {"yield_": 0.5, "seed": 1, "opamp": "TL074H", "speed": 1, "confirm": False}
    result = tpcert.design(LP.with_name(f"{status}.toml"), out=tmp_path, **asked)
    assert (result.outcome, result.certified) == ("unproven", False)
    assert result.statuses[status] == result.runs
    assert "Cost against error" not in result.page.read_text()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"minimize": "area"}, "--minimize must be one of cost, power, tp"),
        ({"topology": "path,best"}, "--topology must be one of path, .* not 'best'"),
        ({"topology": "projected"}, "no circuit can be built: .* is an LP"),
        ({"opamp": "LM741"}, "--opamp must be one of OPA4197"),
        ({"opamp": 741}, "--opamp must be a name or a list"),
        ({"resistors": "0.3%"}, "--resistors must be one of 1%, 0.1%"),
        ({"resistors": "tight"}, "--resistors must be a tolerance"),
        ({"monitors": "valid"}, "--monitors must be one of all, residual, none"),
        ({"speed": 0}, "--speed must be from"),
        ({"parts": "ideal"}, "cannot be bought"),
        ({"yield_": 1}, "no number of boards"),
    ],
)
def test_bad_input_is_named(tmp_path, given, message):
    with pytest.raises(tpcert.InputError, match=message):
        tpcert.design(LP, out=tmp_path, **given)
