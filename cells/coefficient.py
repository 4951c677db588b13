"""A coefficient that is set over SPI: one channel of a multiplying DAC, and its amplifier."""

import math

from tpcert.cells.builder import Builder
from tpcert.cells.netlist import Kind
from tpcert.cells.parts import PartSet
from tpcert.cells.roles import CellKind


def coefficient(b: Builder, out: str, net: str, share: float, name: str) -> str:
    """out = −share · net, with `share` from 0 to 1 rounded to the nearest code.

    A ladder's resistance is loose and matches only the feedback resistor on its own chip, so
    ladders cannot share a summing junction.
    """
    steps = 2**b.parts.dac.bits
    code = min(max(round(share * steps), 0), steps - 1)
    junction = f"{out}_j"
    with b.cell(CellKind.COEFFICIENT, out, f"−code · {net}, for {name}"):
        b.add(Kind.DAC, net, junction, out, value=code / steps, note=name)
        b.capacitor(junction, out, _compensation(b.parts), "compensation")
        b.opamp(junction, out)
    return out


def follower(b: Builder, out: str, net: str) -> str:
    """out = net, for loads that its own amplifier cannot also drive."""
    with b.cell(CellKind.FOLLOWER, out, net):
        b.opamp(out, out, plus=net)
    return out


def coefficient_lag(parts: PartSet) -> float:
    """The delay of the cell, in seconds."""
    dac = parts.dac
    amplifier = 1 / (math.pi * parts.opamp.gain_bandwidth)
    return amplifier + dac.resistance * _compensation(parts) + 1 / (2 * math.pi * dac.bandwidth)


def _compensation(parts: PartSet) -> float:
    farads = parts.dac.capacitance + parts.opamp.junction_farads
    corner = 2 * math.pi * parts.opamp.gain_bandwidth * parts.dac.resistance
    return max(math.sqrt(farads / corner), 1e-13)
