"""Campaigns of release 0.1.0, and of this one, outlive the circuit that made them."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from command_line import tpcert as command

import tpcert
from tpcert.cells.parts import PartSet
from tpcert.reports.campaign.data import report_json
from tpcert.reports.campaign.stored import finished_report
from tpcert.topologies.registry import TOPOLOGIES
from tpcert.verification.campaigns import provenance, request

LINES = Path(__file__).with_name("campaigns.txt").read_text().splitlines()[1:]
COMMANDS = {line.split()[-1]: line.split() for line in LINES}
BOARDS = COMMANDS["montecarlo"][:-1]


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def figures(folder):
    return json.loads(Path(folder, "report.json").read_bytes())


def part_of(new, old):
    """Without the keys that have been added since, at any depth."""
    if isinstance(old, dict):
        return {key: part_of(new[key], value) for key, value in old.items()}
    if isinstance(old, list):
        return [part_of(*pair) for pair in zip(new, old, strict=True)]
    return new


@pytest.fixture
def change_circuit(monkeypatch):
    """As a later release might: the compiler makes the loop slower."""
    real = TOPOLOGIES["path"]
    return lambda: monkeypatch.setitem(TOPOLOGIES, "path", lambda r: real(replace(r, speed=0.7)))


@pytest.mark.parametrize("name", COMMANDS)
def test_report_and_the_original_command_give_the_stored_figures(stored, name, monkeypatch, capsys):
    old, before = figures(name), contents(name)
    monkeypatch.setenv("TPCERT_NGSPICE", "no-such-ngspice")
    monkeypatch.setitem(TOPOLOGIES, "path", None)
    assert command(*COMMANDS[name]) == (int(not old["passed"]), old)
    assert "these are the stored figures" in capsys.readouterr().err

    (stored / "problem.toml").unlink()
    assert command("report", name) == (int(not old["passed"]), old)
    page = (stored / name / "report.html").read_text(encoding="utf-8")
    assert old["verdict"][:20] in page and old["worst"]["replay"] in page
    assert ("The worst corner" in page) == bool(old.get("sensitivity"))
    del before[Path(name, ".tpcert-written.json")]
    assert before.items() <= contents(name).items()
    # The page is drawn from figures that the runs give again.
    again = report_json(finished_report(Path(name), old))
    unproven = name not in ("certify", "refused")  # the release passed two or three runs
    assert (again["outcome"] == "unproven", "UNPROVEN" in page) == (unproven, unproven)
    assert part_of(again, old) == old | ({"passed": None} if unproven else {})


def test_a_change_in_the_parts_that_a_users_set_inherits_is_no_edit(stored, monkeypatch):
    monkeypatch.setattr(PartSet, "__repr__", lambda parts: f"{parts.name} with new figures")
    assert command(*COMMANDS["own-parts"]) == (0, figures("own-parts"))


def test_another_tolerance_judges_the_stored_runs_again(stored, change_circuit):
    change_circuit()
    old = figures("montecarlo")
    code, data = command(*BOARDS, "montecarlo", "--tol", old["error"]["median"])
    assert (code, data["yield"], data["error"]) == (1, 2 / 3, old["error"])
    assert command(*BOARDS, "montecarlo", "--force") == (0, old)
    assert figures("montecarlo") == old


@pytest.mark.parametrize(
    ("words", "kept"),
    [
        ([*BOARDS, "unfinished"], 2),
        ([*BOARDS, "montecarlo", "--runs", "4"], 3),
        ([*COMMANDS["certify"][:-1], "unfinished-certify"], 1),
    ],
)
def test_an_unfinished_campaign_of_a_changed_circuit_keeps_its_runs(
    stored, words, kept, change_circuit, capsys
):
    folder = words[words.index("--out") + 1]
    before = contents(folder)
    change_circuit()
    assert command(*words) == (2, None)
    assert "the circuit has changed" in capsys.readouterr().err
    assert contents(folder) == before
    result = tpcert.report(folder)
    assert (result.runs, result.passed, result.stored) == (kept, folder == "montecarlo", True)
    assert result.page.is_file()


def test_an_unfinished_campaign_resumes_if_its_circuit_and_tools_are_the_same(stored):
    today = command(*BOARDS, "today", "--runs", 1)[1]["campaign"]
    path = stored / "unfinished/campaign.json"
    made = {key: today[key] for key in provenance.MADE if key in today}
    path.write_text(json.dumps(json.loads(path.read_bytes()) | made))
    kept = (stored / "unfinished/runs.jsonl").read_bytes()
    assert command(*BOARDS, "unfinished")[1]["runs"] == 3
    assert (stored / "unfinished/runs.jsonl").read_bytes().startswith(kept)


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("montecarlo", "--parasitics"),
        ("montecarlo", "--schematic kicad"),
        ("montecarlo", "--tp 5ms"),
        ("own-parts", ""),
        ("certify", "--runs 5"),
        ("certify", "--tol 1e-3"),
        ("refused", "--max-tp 1ms"),
    ],
)
def test_stored_figures_never_answer_another_question(
    stored, name, more, change_circuit, monkeypatch
):
    change_circuit()
    monkeypatch.setattr(provenance, "version", lambda _: "99")
    monkeypatch.setattr(request, "_RELEASED_PARTS", provenance.built_in_parts_hash())
    parts = stored / "parts.toml"
    parts.write_text(parts.read_text().replace("0.0005", "0.01"))
    assert command(*COMMANDS[name], *more.split()) == (2, None)


def test_a_campaign_of_this_release_outlives_its_circuit_but_not_an_edit(stored, change_circuit):
    options = {"runs": 1, "parts": "parts.toml", "out": "new"}
    first = tpcert.montecarlo("problem.toml", **options)
    page = first.page.read_text(encoding="utf-8").replace("</p><p>", " ")
    change_circuit()
    for force in (False, True):
        with pytest.warns(tpcert.InputWarning, match="stored figures"):
            again = tpcert.montecarlo("problem.toml", force=force, **options)
        assert (first.stored, again) == (False, replace(first, stored=True))
    assert first.page.read_text(encoding="utf-8").replace("</p><p>", " ") == page

    (stored / "parts.toml").write_text("[resistor]\ntolerance = 0.01\n")
    with pytest.raises(tpcert.InputError, match="the circuit has changed"):
        tpcert.montecarlo("problem.toml", **options)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("report.json", '"yield": 1.0', '"yield": 0.5', "does not agree with the runs"),
        ("report.json", '"tol"', '"toll"', "is damaged"),
        ("report.json", "{", "[", "is damaged"),
        ("report.json", '"schema": 1', '"schema": 9', "schema 9 is not one"),
        ("campaign.json", '"schema": 1', '"schema": 9', "schema 9 is not one"),
        ("runs.jsonl", '"index": 2', '"index": 7', "lacks run 2"),
    ],
)
def test_damage_is_named(stored, name, old, new, message):
    path = stored / "montecarlo" / name
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(tpcert.InputError, match=message):
        tpcert.report("montecarlo")


def test_a_folder_with_no_campaign_is_named(stored):
    with pytest.raises(tpcert.InputError, match=r"holds no campaign\. These do: certify, fast"):
        tpcert.report(".")
