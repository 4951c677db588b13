"""What was written against release 0.1.0, or by it, still works. No test here pins a circuit."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from command_line import tpcert as command

import tpcert
from tpcert.pcb.machines.analog_thing.circuit import rebuild
from tpcert.pcb.machines.analog_thing.sheet import read_sheet
from tpcert.pcb.machines.fpaa.listing import read_listing

ANSWER = pytest.approx({"beans": 1.3}, abs=0.01)


def test_a_program_written_against_the_release_runs(stored):
    program = Path(__file__).with_name("user_program.py")
    done = subprocess.run([sys.executable, program], capture_output=True, text=True)
    assert done.stdout == "all done\n", done.stderr


def test_a_problem_and_a_part_set_give_a_result_with_the_stored_keys(stored):
    old = json.loads((stored / "result/result.json").read_bytes())
    new = tpcert.solve("problem.toml", parts="parts.toml", out="result").as_dict()
    assert old.keys() <= new.keys() and old["part_count"].keys() <= new["part_count"].keys()
    assert all(new[key] == old[key] for key in ("schema", "status", "tp", "parts", "engine"))
    assert new["x"] == ANSWER


def test_a_deck_runs_and_is_known_to_be_unedited(stored):
    done = subprocess.run(["ngspice", "-b", "deck.cir"], capture_output=True, text=True)
    assert "beans = 1.3" in done.stdout
    deck = tpcert.netlist("problem.toml", tp="1ms", ranging=False, output="deck.cir")
    assert (stored / "deck.cir").read_text().startswith(deck)


def test_a_programmable_board_keeps_its_hash_and_channels(stored):
    old = json.loads((stored / "codes.json").read_bytes())
    new = tpcert.program("problem.toml", board="board.json").as_dict()

    def channels(codes):
        return [(c["package"], c["unit"], c["name"]) for c in codes["channels"]]

    assert old.keys() <= new.keys()
    assert (new["hardware_sha256"], channels(new)) == (old["hardware_sha256"], channels(old))
    assert tpcert.solve("problem.toml", board="board.json").x == ANSWER


@pytest.mark.parametrize("words", ["--schematic kicad", "--design kicad/design.json"])
def test_a_kicad_project_is_simulated(stored, words):
    assert command("solve", "problem.toml", *words.split())[1]["x"] == ANSWER


@pytest.mark.parametrize(
    ("name", "read"), [("that/patch.json", read_sheet), ("fpaa/modules.json", read_listing)]
)
def test_a_machine_sheet_is_read_whole(stored, name, read):
    text = (stored / name).read_text(encoding="utf-8")
    assert json.loads(text).items() <= json.loads(read(text).text()).items()


def test_a_patch_sheet_is_still_a_path_patch_that_can_be_rebuilt(stored):
    sheet = read_sheet((stored / "that/patch.json").read_text(encoding="utf-8"))
    assert sheet.topology == "path"
    assert {role.element for role in sheet.roles} <= {c.equation for c in rebuild(sheet).cells}
