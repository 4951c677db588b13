"""Names from a problem file stay text in a deck."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tpcert.cells.amplifiers import summer
from tpcert.cells.board import Board
from tpcert.cells.builder import Builder, Input
from tpcert.cells.part_files import load_parts
from tpcert.cells.roles import Block
from tpcert.cells.spice import Source, Transient, deck, plain
from tpcert.verification.simulation import ngspice

PRECISION = load_parts("precision")
RUN = Transient(5e-6, 1e-7, (Source("a", ((0.0, 1.0),)),))
# Each would change the circuit or stop the run if ngspice read it as anything but a comment.
NAMES = [
    "x\nR999 out 0 1",
    "x\r.end",
    "x\u2028.include missing.lib",
    "x\n.control\nquit\n.endc",
    "# quit",
    "ng_script",
    "{undefined} 'undefined' $undefined",
    'x" ; & !',
    "ends in a continuation \\\\",
    "r=1 tc1=5 m=3",
    "é∞\x00\x1b",
    "x" * 5000,
]


def netlist_named(name):
    b = Builder(PRECISION, name)
    b.block = Block(name)
    summer(b, "out", [Input("a", 2.0, name)], name)
    return b.netlist()


def statements(name):
    text = deck(netlist_named(name), Board(), RUN, ["run"], [name])
    lines = text.encode("ascii").decode().splitlines()
    return [line.partition(";")[0].strip() for line in lines if not line.startswith("* ")]


@pytest.mark.parametrize("name", NAMES, ids=range(len(NAMES)))
def test_a_name_cannot_change_the_run(name):
    assert statements(name) == statements("x")
    waves = ngspice.simulate(netlist_named(name), Board(), RUN, ["out"], 60)
    assert waves.volts["out"][-1] == pytest.approx(-2, abs=2e-3)


@given(st.text())
def test_any_name_stays_in_its_comment(name):
    assert statements(name) == statements("x")
    assert not set(plain(name)) & set("{}'\"`$\\;&!")


def test_mathematics_is_spelled_out():
    assert plain("τ − κ ≥ x² é") == "tau - kappa >= x^2 e"
