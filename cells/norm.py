"""Norms of several signals."""

import math
from collections.abc import Sequence

from tpcert.cells.amplifiers import UNIT_OHMS, compensation, inverter, rectifier, summer
from tpcert.cells.builder import Builder, Input
from tpcert.cells.netlist import GROUND
from tpcert.cells.parts import PartSet
from tpcert.cells.products import Difference, multiplier, square_root
from tpcert.cells.roles import CellKind

_NOISE_GAIN = 4.0  # that each sum adds to a one-norm's summer
_DEVIATIONS = 5.0  # one of them for the rectifiers, whose offsets all add


def one_norm(b: Builder, out: str, sums: Sequence[Sequence[Input]], equation: str = "") -> str:
    """out = Σ |Σ weight · input|. It uses no multiplier, so it reads down to millivolts."""
    total: list[Input] = []
    for index, inputs in enumerate(sums):
        if len({item.weight for item in inputs}) == 1:  # equal resistors cancel at any value
            inputs = [item._replace(precise=False) for item in inputs]
        # |e| = e + 2 max(−e, 0)
        negative = rectifier(b, f"{out}_r{index}", inputs, "max(−e, 0)")
        total += [*inputs, Input(negative, 2.0)]
    # e arrives before its rectified copy, so a summer as quick as the rectifier would peak. That
    # happens once their capacitors, and not their op-amps, set the delay.
    opamp_lag = 1 / (math.pi * b.parts.opamp.gain_bandwidth)
    slowing = max(1.0, UNIT_OHMS * compensation(b.parts, UNIT_OHMS) / opamp_lag)
    return inverter(b, out, summer(b, f"{out}_n", total, f"−{equation}", slowing), equation)


def offset_floor(parts: PartSet, sums: int) -> float:
    """Volts that a one-norm of so many zero sums stays below on nearly every board."""
    return _DEVIATIONS * _NOISE_GAIN * sums * parts.opamp.offset.typical


def motion(b: Builder, out: str, nets: Sequence[str], seconds: float) -> str:
    """out = Σ |net − its own average over the last `seconds`|, which is zero at rest."""
    changes = []
    for index, net in enumerate(nets):
        with b.cell(CellKind.COUPLER, f"{out}_c{index}", f"the change in {net}"):
            # The norm loads it with two inputs.
            b.capacitor(net, f"{out}_c{index}", 2 * seconds / UNIT_OHMS, "coupling")
        changes.append([Input(f"{out}_c{index}")])
    return one_norm(b, out, changes, "how fast the state still moves")


def two_norm(b: Builder, out: str, entries: Sequence[Difference], equation: str = "") -> str:
    """out = √(Σ entry²), for a sum of squares below (10 V)²."""
    total = GROUND
    for index, entry in enumerate(entries):
        total = multiplier(b, f"{out}_s{index}", entry, entry.negated(), total, "−Σ squares")
    return square_root(b, out, [Input(total)], equation)
