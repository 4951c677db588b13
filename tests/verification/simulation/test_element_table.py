"""The table, which is built a kind at a time, against each component's own elements."""

import pytest

from tpcert.cells.components import HOLD, Component, Kind
from tpcert.cells.part_files import load_parts
from tpcert.problems.families import authors_problem
from tpcert.problems.standard import reduce
from tpcert.verification.options import make_options
from tpcert.verification.planning.plan import first_design
from tpcert.verification.simulation.element_table import element_table
from tpcert.verification.simulation.tolerances import draw_board


def test_it_holds_the_elements_of_every_kind_of_component():
    options = make_options(coefficients="programmable")
    netlist = first_design(reduce(authors_problem("nlp", 1)), options).netlist
    board, table = draw_board(netlist, 1), element_table(netlist.components(), netlist.parts)
    nodes, sizes = [], []
    for part in netlist.components():
        given = {"": 1.0, **board.parameters(part, netlist.parts)}
        for element in netlist.parts.of(part.kind).elements(part):
            nodes.append([table.node[n] for n in (element.source, element.sink, *element.across)])
            sizes.append(element.factor * given[element.times] / given[element.per])
    found, parameters = table.elements, table.parameters(board)
    ends = zip(found.source, found.sink, found.plus, found.minus, strict=True)
    assert [list(row) for row in ends] == nodes
    ratios = parameters[found.times] / parameters[found.per]
    assert found.factor * ratios == pytest.approx(sizes, rel=1e-12, abs=0)


def test_only_a_hold_has_nodes_for_its_absorption():
    notes = ("integration", HOLD, "delay")
    capacitors = [
        Component(f"C{number}", "", Kind.CAPACITOR, ("a", "b"), 1e-9, note)
        for number, note in enumerate(notes)
    ]
    table = element_table(capacitors, load_parts("precision"))
    assert list(table.node)[len(table.nets) :] == ["C1 a", "C1 b"]
    assert table.elements.component.tolist() == [0, 1, 1, 1, 1, 1, 2]
    assert len(element_table(capacitors, load_parts("ideal")).node) == len(table.nets)
