"""Logic outputs: the comparator and the overload detector."""

from collections.abc import Sequence

from tpcert.cells.builder import Builder, Gate
from tpcert.cells.netlist import FULL_SCALE, GROUND, MINUS_TEN, PLUS_TEN
from tpcert.cells.roles import CellKind


def comparator(
    b: Builder,
    out: str,
    net: str,
    threshold: float = 0.0,
    enable: str | None = None,
    equation: str = "",
) -> str:
    """out is logic high while `enable` is high and net is beyond the threshold: below it if that
    is zero or negative, above it if positive. Otherwise out is 0 V."""
    with b.cell(CellKind.COMPARATOR, out, equation):
        level = GROUND
        if threshold:
            level = f"{out}_t"
            b.resistor(PLUS_TEN if threshold > 0 else MINUS_TEN, level, 100e3, "threshold")
            b.resistor(level, GROUND, 100e3 / (FULL_SCALE / abs(threshold) - 1), "threshold")
        if enable:
            b.switch(net, f"{out}_in", Gate(enable), "enable")
            net = f"{out}_in"
            b.resistor(net, GROUND, 100e3, "pull-down")
        _logic_driver(b, out, *((net, level) if threshold > 0 else (level, net)))
        b.resistor(out, GROUND, 10e3, "pull-down")
    return out


def overload(b: Builder, out: str, nets: Sequence[str]) -> str:
    """out is logic high while any net is beyond about ±10.6 V."""
    for side, reference in ((f"{out}_hi", PLUS_TEN), (f"{out}_lo", MINUS_TEN)):
        positive, peak, tap = reference == PLUS_TEN, f"{side}_pk", f"{side}_t"
        with b.cell(CellKind.DETECTOR, side, f"any signal beyond {'+' if positive else '−'}10 V"):
            # The peak rests at the reference, so the diodes are off and load nothing.
            for net in nets:
                b.diode(*((net, peak) if positive else (peak, net)), "peak")
            b.resistor(reference, peak, 20e3, "rest level")
            b.resistor(peak, tap, 10e3, "threshold")
            b.resistor(tap, GROUND, 499e3, "threshold")
            plus, minus = (tap, reference) if positive else (reference, tap)
            _logic_driver(b, out, plus, minus, side)
            if not positive:
                b.resistor(out, GROUND, 10e3, "pull-down")
    return out


def _logic_driver(b: Builder, out: str, plus: str, minus: str, stem: str | None = None) -> None:
    """An open-loop op-amp. The diode and the resistors bring ±15 V down to 0 or 4.7 V."""
    swing, through = stem or f"{out}_k", f"{stem or out}_d"
    b.opamp(minus, swing, plus=plus)
    b.diode(swing, through, "logic level")
    b.resistor(through, out, 20e3, "logic level")
