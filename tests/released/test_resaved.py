"""The release's KiCad project in KiCad 9.

resaved.tar.xz holds what KiCad 9.0.2's schematic editor wrote when the project in stored.tar.xz was
opened and saved with no edit. It has lost most of its junctions.
"""

import json
import tarfile
from pathlib import Path

import pytest
from command_line import tpcert as command

from tpcert.errors import InputError
from tpcert.pcb.layout.settings import project_file
from tpcert.pcb.readback.to_netlist import with_schematic
from tpcert.verification.planning.saved.design_file import read_design

SOLVE = ("solve", "problem.toml", "--engine", "fast", "--schematic")


@pytest.fixture
def resaved(stored):
    with tarfile.open(Path(__file__).with_name("resaved.tar.xz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(stored)
    return stored / "kicad"


def test_it_is_simulated_as_it_was_drawn_with_a_warning(resaved, capsys):
    assert command(*SOLVE, "kicad")[1]["x"] == pytest.approx({"beans": 1.3}, abs=0.01)
    told = capsys.readouterr().err
    assert "KiCad 9 deletes the junctions" in told and "edits in kicad: none" in told


def test_a_missing_junction_is_refused_where_the_settings_do_not_explain_it(resaved):
    (resaved / "board.kicad_pro").write_text(project_file(), encoding="utf-8")
    with pytest.raises(InputError, match="without a junction"):
        with_schematic(read_design(resaved / "design.json"), resaved)


def test_drawing_again_gives_wires_a_width_and_keeps_the_other_settings(stored, capsys):
    path = stored / "kicad" / "board.kicad_pro"
    settings = json.loads(path.read_bytes())
    default = settings["net_settings"]["classes"][0]
    default["clearance"] = 0.25
    path.write_text(json.dumps(settings), encoding="utf-8")
    words = ("--design", "kicad/design.json", "--no-pdf", "--engine", "fast", "--out", "kicad")
    assert command("kicad", "problem.toml", *words)[0] == 0
    default.update(wire_width=6, bus_width=12, line_style=0)
    assert json.loads(path.read_bytes()) == settings
    assert command(*SOLVE, "kicad")[0] == 0
    assert "KiCad 9" not in capsys.readouterr().err
