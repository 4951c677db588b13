"""A board that was built is programmed and simulated as it was built."""

import json
import shutil
import warnings
from pathlib import Path

import pytest
from helpers import EXAMPLES

import tpcert
from tpcert.cells.builder import Builder
from tpcert.cells.netlist import Kind
from tpcert.cells.roles import CellKind
from tpcert.errors import InputError, InputWarning
from tpcert.topologies.loops import path as path_loop
from tpcert.topologies.programmable import coded_kkt, loop
from tpcert.topologies.ranging import Ranging
from tpcert.verification.documents import decoded
from tpcert.verification.oracle.judge import judge
from tpcert.verification.planning import reprogramming
from tpcert.verification.programmable_file import read_board

VERSION_1 = Path(__file__).parent / "planning" / "version_1"
OLD_BOARDS = {"board-all": VERSION_1 / "curved.toml", "board-bc": EXAMPLES / "qp.toml"}
NLP = tpcert.read_problem(EXAMPLES / "nlp.toml")


@pytest.fixture
def board(tmp_path):
    tpcert.write_board(NLP, tmp_path / "board.json")
    return tmp_path / "board.json"


def change_the_circuit(monkeypatch):
    """A slower loop, and one more package, which moves every DAC's designator."""
    references = path_loop.references

    def with_spare_reference(b: Builder):
        references(b)
        with b.cell(CellKind.REFERENCE, "spare", "spare"):
            b.add(Kind.REFERENCE, "spare")
            b.resistor("spare", "0", 1e4)

    monkeypatch.setattr(loop, "_SPEED", 0.3)
    monkeypatch.setattr(path_loop, "references", with_spare_reference)


def uses_of(board):
    return (
        tpcert.program(NLP, board=board, ranging=False),
        tpcert.netlist(NLP, board=board, ranging=False),
        tpcert.solve(NLP, board=board, engine="fast", seed=1),
    )


def test_a_changed_compiler_changes_nothing_of_a_described_board(board, monkeypatch):
    before = uses_of(board)
    change_the_circuit(monkeypatch)
    monkeypatch.setattr(coded_kkt, "OFFSET_RANGE", 8.0)
    new = tpcert.program(NLP, ranging=False)
    assert new.hardware_sha256 != before[0].hardware_sha256 and new.frames != before[0].frames
    monkeypatch.setattr(path_loop.Loop, "build", None)
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        assert uses_of(board) == before


@pytest.mark.parametrize("name", OLD_BOARDS)
def test_version_1_keeps_its_channels_hash_and_codes_under_a_newer_circuit(
    name, monkeypatch, tmp_path
):
    path, problem = VERSION_1 / f"{name}.json", tpcert.read_problem(OLD_BOARDS[name])
    stored = json.loads(path.read_text(encoding="utf-8"))
    released = json.loads((VERSION_1 / "frames.json").read_text())[name]
    # A code must keep its meaning. The range that is chosen for a problem may improve.
    ranging = decoded(Ranging, json.loads((VERSION_1 / "rangings.json").read_text())[name], name)
    monkeypatch.setattr(reprogramming, "fitted", lambda *_: ranging)

    def check(board, **more):
        codes = tpcert.program(problem, board=board, ranging=False, **more)
        assert [[c.package + c.unit, c.name] for c in codes.channels] == stored["channels"]
        assert {key: codes.as_dict()[key] for key in released} == released

    check(path)
    change_the_circuit(monkeypatch)
    with pytest.warns(InputWarning, match="simulated with that newer circuit"):
        check(path, save_board=tmp_path / "again.json")
        check(tmp_path / "again.json")
    for board in (path, tmp_path / "again.json"):
        with pytest.warns(InputWarning, match="simulated with that newer circuit"):
            result = tpcert.solve(problem, board=board, engine="fast")
        assert result.objective == pytest.approx(judge(problem).objective, rel=0.01)
    with pytest.warns(InputWarning), pytest.raises(InputError, match="can no longer be drawn"):
        tpcert.kicad(problem, board=path, out=tmp_path / "project")


def test_version_1_is_rewritten_in_place_with_its_netlist(tmp_path):
    path = Path(shutil.copy(VERSION_1 / "board-bc.json", tmp_path))
    before = read_board(path)
    tpcert.program(OLD_BOARDS["board-bc"], board=path, save_board=path, ranging=False)
    assert json.loads(path.read_text(encoding="utf-8"))["schema"] == 2
    assert read_board(path).unloaded.netlist == before.unloaded.netlist


def changed(source, target, change):
    target.write_text(json.dumps(json.loads(source.read_text(encoding="utf-8")) | change))
    return target


@pytest.mark.parametrize(
    ("change", "message"),
    [({"schema": 3}, "schema 3 is not one"), ({"tp": 0.02}, "changed after it was written")],
)
def test_a_changed_description_is_refused(board, change, message):
    with pytest.raises(InputError, match=message):
        read_board(changed(board, board, change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"channels": []}, "no longer gives its channels"),
        ({"A": [[9, 0, 1.0]]}, "damaged"),
        ({"objective_scale": 0}, "must be positive"),
        ({"curved": None}, "damaged"),
        ({"parts": "mine"}, "only the name of its part set"),
    ],
)
def test_a_damaged_version_1_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read_board(changed(VERSION_1 / "board-bc.json", tmp_path / "board.json", change))
