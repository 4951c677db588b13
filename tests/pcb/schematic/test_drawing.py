"""The sheets are legible, and say what the netlist says."""

from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tpcert.cells.builder import Builder
from tpcert.cells.netlist import GROUND, Kind
from tpcert.cells.part_files import load_parts
from tpcert.cells.roles import Block, CellKind
from tpcert.pcb.parts.assembly import assemble, assembly_of
from tpcert.pcb.parts.symbols import RAILS, SYMBOLS
from tpcert.pcb.readback.reader import read_schematic
from tpcert.pcb.readback.to_netlist import with_schematic
from tpcert.pcb.schematic.drawing import Box
from tpcert.pcb.schematic.library import pin_name
from tpcert.pcb.schematic.overview import draw_overview
from tpcert.pcb.schematic.sheets import GRID, draw_sheets
from tpcert.pcb.schematic.writer import Schematic
from tpcert.problems.families import authors_problem
from tpcert.problems.standard import reduce
from tpcert.verification.options import make_options
from tpcert.verification.planning.plan import first_design

PARTS = load_parts("precision")
DESIGNS = [
    ("lp", "path"),
    ("qp", "path"),
    ("nlp", "path"),
    ("qp", "direct"),
    ("lp", "newton"),
]


def meet(a, b):
    return a.left < b.right and b.left < a.right and a.top < b.bottom and b.top < a.bottom


def collisions(drawing):
    """Text or a symbol under something else, and wires that cross."""
    things = [(text.text, text.box) for text in drawing.texts]
    things += [(label.net, label.box) for label in drawing.labels]
    for placed in drawing.symbols:
        things += [(placed.ref, placed.body()), *((t.text, t.box) for t in placed.texts())]
    wires = [("wire", Box(*min(wire), *max(wire))) for wire in drawing.wires]
    ordered = sorted(things + wires, key=lambda item: item[1].left)
    found = []
    for index, (name, box) in enumerate(ordered):
        for other, theirs in ordered[index + 1 :]:
            if theirs.left > box.right:
                break
            if meet(box, theirs):
                found.append((name, other, box))
    return found


def check_legible(sheets):
    for sheet in sheets:
        assert collisions(sheet.drawing) == [], sheet.name
        assert sheet.drawing.right * GRID < sheet.paper.width - 12
        assert sheet.drawing.bottom * GRID < sheet.paper.height - 44  # the title block


@pytest.mark.parametrize(("family", "topology"), DESIGNS)
def test_nothing_overlaps_and_the_sheets_read_back_as_drawn(drawn, family, topology, tmp_path):
    project = drawn(family, topology=topology)
    check_legible(draw_sheets(assembly_of(project.design), {}, ["x = 1"]))
    again = with_schematic(project.design, project.write(tmp_path))
    assert again.netlist == project.design.netlist


def test_a_dense_problem_of_thirty_stays_legible():
    design = first_design(reduce(authors_problem("qp", 0, n=20, m=10)), make_options())
    sheets = draw_sheets(assembly_of(design), {}, [])
    check_legible(sheets)
    assert collisions(draw_overview(sheets, "Title", ["A note"]).drawing) == []


def test_cells_are_wired_inside_and_labelled_only_between(drawn):
    design = drawn("nlp").design
    sheets = draw_sheets(assembly_of(design), {}, [])
    labelled = {label.net for sheet in sheets for label in sheet.drawing.labels}
    outputs = {cell.output for cell in design.netlist.cells} | {"supply_p15", "supply_m15"}
    assert labelled - outputs == {"run", "reset", "overload", "overload_d"}
    assert {"exponential", "logarithm", "selector"} <= {cell.kind for cell in design.netlist.cells}


def test_feedback_lies_over_the_opamp_and_inputs_to_its_left(drawn):
    design = drawn("qp").design
    sheets = draw_sheets(assembly_of(design), {}, [])
    at = {(p.ref, p.unit): p.at for sheet in sheets for p in sheet.drawing.symbols}
    summers = [cell for cell in design.netlist.cells if cell.kind in ("summer", "inverter")]
    assert summers
    for cell in summers:
        (opamp,) = (part for part in cell.components if part.kind is Kind.OPAMP)
        x, y = at[opamp.package, "ABCD".index(opamp.unit)]
        for part in (part for part in cell.components if part.kind is Kind.RESISTOR):
            place = at[part.package, 0]
            assert place[1] < y if cell.output in part.nets else place[0] < x


@st.composite
def strange_netlists(draw):
    """Cells of random parts on a few nets, which mostly fit no pattern."""
    builder = Builder(PARTS)
    kinds = st.sampled_from([*SYMBOLS, Kind.OPAMP, *[Kind.RESISTOR] * 6])
    for index in range(draw(st.integers(1, 6))):
        builder.block = Block(draw(st.sampled_from(["one", "two", "power"])))
        nets = st.sampled_from(
            [GROUND, "shared", "out0", *(f"{n}{index}" for n in ("out", *"abcd"))]
        )
        with builder.cell(CellKind.ADDED, f"out{index}", ""):
            for kind in draw(st.lists(kinds, min_size=1, max_size=9)):
                builder.add(kind, *(draw(nets) for _ in kind.pins), value=1e3)
    return builder.netlist()


@given(netlist=strange_netlists())
def test_any_cell_at_all_is_drawn_electrically_right(netlist, tmp_path_factory):
    board, folder = assemble(netlist, {}), tmp_path_factory.mktemp("odd")
    sheets = draw_sheets(board, {}, [])
    (folder / "sheets").mkdir()
    for name, text in Schematic(board, sheets, draw_overview(sheets, "", [])).files().items():
        (folder / name).write_text(text, encoding="utf-8")
    units = read_schematic(folder / "board.kicad_sch").units
    # KiCad's versions would disagree on the name of an unlabelled net with a named pin.
    named = {
        package.nets[pin.number]
        for package in board.packages.values()
        for unit in package.symbol.units
        for pin in unit.pins
        if pin_name(pin, package.symbol) != "~"
    }
    assert named <= {*RAILS, *(label.net for sheet in sheets for label in sheet.drawing.labels)}
    read = {(unit.ref, int(pin)): net for unit in units for pin, net in unit.nets.items()}
    meant = {(p.ref, pin): net for p in board.packages.values() for pin, net in p.nets.items()}
    assert read.keys() == meant.keys()
    pairs = {(meant[pin], read[pin]) for pin in meant}
    assert all(a[0] != b[0] and a[1] != b[1] for a, b in combinations(pairs, 2))
