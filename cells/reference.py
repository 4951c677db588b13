"""The ±10 V references, which are the number 1 of every equation."""

from tpcert.cells.amplifiers import inverter
from tpcert.cells.builder import Builder, Input
from tpcert.cells.netlist import MINUS_TEN, PLUS_TEN, Kind
from tpcert.cells.roles import CellKind


def references(b: Builder) -> None:
    with b.cell(CellKind.REFERENCE, PLUS_TEN, "+10 V"):
        b.add(Kind.REFERENCE, "ref")
        b.opamp(PLUS_TEN, PLUS_TEN, plus="ref")
    inverter(b, MINUS_TEN, PLUS_TEN, "−10 V")


def constant(value: float, note: str = "constant") -> Input:
    """An input worth `value` · 10 V, of either sign."""
    return Input(PLUS_TEN if value > 0 else MINUS_TEN, abs(value), note)
