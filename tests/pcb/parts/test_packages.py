"""An op-amp that a part set names, from the netlist to the board and back."""

import csv
import io
import json
import math

import pytest
from helpers import EXAMPLES

from tpcert.cells.devices.opamp import PACKAGES
from tpcert.cells.netlist import Kind
from tpcert.cli import main
from tpcert.errors import InputError
from tpcert.pcb.layout.placement import place
from tpcert.pcb.parts.assembly import assembly_of
from tpcert.pcb.readback.to_netlist import changes, with_schematic

UNITS = {"single": 1, "dual": 2, "quad": 4}
EVERY = [(pinout, package) for package, pinouts in PACKAGES.items() for pinout in pinouts]


@pytest.mark.parametrize(("pinout", "package"), EVERY)
def test_each_package_is_bought_filled_and_decoupled(drawn, opamp_set, pinout, package):
    project = drawn("lp", parts=opamp_set(pinout, package))
    assembly, used = assembly_of(project.design), project.design.netlist.count()[Kind.OPAMP]
    rows = csv.DictReader(io.StringIO(project.files["bom.csv"]))
    (row,) = (row for row in rows if row["Value"] == "OPA192")
    assert (row["Maker"], row["Part number"]) == ("Maker", "ORDER-1")
    assert f":{package}_" in row["Footprint"]
    refs = row["References"].split()
    assert len(refs) == math.ceil(used / UNITS[pinout])
    spares = [cell for cell in assembly.spares if cell.components[0].kind is Kind.OPAMP]
    assert used + len(spares) == len(refs) * UNITS[pinout]
    placement = place(assembly)
    for ref in refs:
        pins = {net: at for net, *at in placement.pads(assembly.packages[ref])}
        pads = (
            p for c in assembly.decoupling[ref] for p in placement.pads(assembly.packages[c.ref])
        )
        assert {n for n, *at in pads if n != "0" and math.dist(at, pins[n]) < 3} == {"vcc", "vee"}


@pytest.mark.parametrize(("pinout", "package"), [("single", "SOIC-8"), ("dual", "SOIC-8")])
def test_the_schematic_gives_the_answer(opamp_set, pinout, package, tmp_path, capsys):
    given = [str(EXAMPLES / "lp.toml"), "--parts", opamp_set(pinout, package), "--engine", "fast"]
    assert main(["kicad", *given, "--out", str(tmp_path / "out"), "--no-pdf"]) == 0
    capsys.readouterr()
    assert main(["solve", *given, "--schematic", str(tmp_path / "out"), "--json"]) == 0
    printed = capsys.readouterr()
    assert printed.err.endswith("none\n")
    assert list(json.loads(printed.out)["x"].values()) == pytest.approx([3, 1.5], abs=0.015)


def test_an_odd_name_stays_text_and_reads_back(drawn, opamp_set, tmp_path):
    project = drawn("lp", parts=opamp_set("quad", "SOIC-14", '=a") ${X}'))
    assert "'=a" in project.files["bom.csv"]
    read = with_schematic(project.design, project.write(tmp_path))
    assert changes(project.design.netlist, read.netlist) == []


def test_a_schematic_with_another_pinout_is_refused(drawn, opamp_set, tmp_path):
    project = drawn("lp", parts=opamp_set("dual", "SOIC-8"))
    with pytest.raises(InputError, match="DualOpAmp, but parts 'precision' have quad op-amps"):
        with_schematic(drawn("lp").design, project.write(tmp_path))


def test_a_known_opamp_keeps_its_pinout(drawn, opamp_set):
    with pytest.raises(InputError, match="the TL074 is a quad op-amp, not a dual one"):
        drawn("lp", parts=opamp_set("dual", "SOIC-8", "TL074"))
