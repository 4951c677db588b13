"""A design that one command saves is the circuit of every other, with nothing compiled."""

import json
import shlex

import pytest
from command_line import tpcert as command
from helpers import EXAMPLES

import tpcert
from tpcert.topologies.registry import TOPOLOGIES
from tpcert.verification.planning import plan

LP = EXAMPLES / "lp.toml"
CIRCUIT = {"tp": "5ms", "parts": "standard"}


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    out = tmp_path_factory.mktemp("compiled")
    assert tpcert.solve(LP, out=out / "solved", **CIRCUIT).status == "optimal"
    tpcert.montecarlo(LP, runs=2, out=out / "boards", **CIRCUIT)
    tpcert.kicad(LP, pdf=False, out=out / "drawn", **CIRCUIT)
    (out / "deck.cir").write_text(tpcert.netlist(LP, **CIRCUIT))
    return out


@pytest.fixture
def design(compiled, monkeypatch):
    def refuse(*_):
        raise AssertionError("the compiler ran")

    for name in TOPOLOGIES:
        monkeypatch.setitem(TOPOLOGIES, name, refuse)
    monkeypatch.setattr(plan, "first_ranging", refuse)
    with pytest.raises(AssertionError, match="the compiler ran"):
        tpcert.netlist(LP)
    return compiled / "solved" / "design.json"


def test_montecarlo_draws_the_same_boards_and_replays_them(compiled, design, tmp_path):
    _, data = command("montecarlo", LP, "--design", design, "--runs", 2, "--out", tmp_path)
    assert (tmp_path / "runs.csv").read_bytes() == (compiled / "boards/runs.csv").read_bytes()
    words = shlex.split(data["worst"]["replay"])
    assert words[words.index("--design") + 1] == str(design)
    assert command(*words[1:-2])[1]["objective"] == data["worst"]["objective"]


def test_kicad_draws_the_same_project_and_netlist_the_same_deck(compiled, design, tmp_path):
    def files(folder):
        return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*.*") if p.is_file()}

    drawn = tpcert.kicad(LP, design=design, pdf=False, out=tmp_path)
    assert files(tmp_path) == files(compiled / "drawn")
    assert drawn.design.read_bytes() == design.read_bytes()
    assert tpcert.netlist(LP, design=design) == (compiled / "deck.cir").read_text()


def test_solve_runs_it_once(compiled, design):
    first = json.loads((compiled / "solved/result.json").read_bytes())
    result = tpcert.solve(LP, design=design)
    assert (result.x, result.tp, result.parts, result.attempts) == (first["x"], 5e-3, "standard", 1)


def test_certify_tries_its_one_tp_and_saves_it(design, tmp_path):
    search = {"tol": 0.2, "yield_": 0.1, "search_runs": 1, "engine": "ngspice"}
    found = tpcert.certify(LP, design=design, out=tmp_path, **search)
    assert (found.passed, {trial["tp"] for trial in found.as_dict()["trials"]}) == (True, {5e-3})
    assert (tmp_path / "design.json").read_bytes() == design.read_bytes()


def test_a_programmable_design_keeps_its_codes(tmp_path):
    tpcert.solve(LP, vary="b", out=tmp_path)
    drawn = tpcert.kicad(LP, design=tmp_path / "design.json", pdf=False, out=tmp_path)
    assert tpcert.program(LP, design=drawn.design) == tpcert.program(LP, vary="b")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", LP, "--tp", "1ms"], "was made with --tp 0.005"),
        (["solve", EXAMPLES / "qp.toml"], "variables, rows or nonlinear terms differ"),
        (["verify", "--family", "lp"], "one problem's circuit"),
        (["paper"], "one problem's circuit"),
    ],
)
def test_what_a_design_cannot_serve_is_refused(design, words, message, tmp_path, capsys):
    assert command(*words, "--design", design, "--out", tmp_path) == (2, None)
    assert message in capsys.readouterr().err
