"""Signed weights that codes set.

A channel gives −D · net for D from 0 to 1. Two resistors then add R · net and 2R times that, so the
weight R (1 − 2D) takes either sign, and no inverter is needed.
"""

import math

from tpcert.cells.builder import Builder
from tpcert.cells.coefficient import coefficient
from tpcert.topologies.signals import Sum


class CodedWeights:
    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._made: dict[str, Sum] = {}
        self.ranges: list[float] = []  # each channel's R, in the order of the netlist

    def times(self, total: Sum, name: str, limit: float) -> Sum:
        """`total` times a weight within ±limit. A name used again shares its channels."""
        if name not in self._made:
            parts = []
            for term in total.merged():
                size = abs(term.weight) * limit
                out = f"k{len(self.ranges) + 1}"
                coefficient(self._builder, out, term.net, 0.5, name)
                self.ranges.append(float(limit) * math.copysign(1, term.weight))
                parts += [Sum.of(out, 2 * size), Sum.of(term.net, size)]
            self._made[name] = Sum.total(parts).times(1.0, name)
        return self._made[name]
