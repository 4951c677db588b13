"""Signed weights that codes set.

A channel gives −D · net for D from 0 to 1. Two resistors then add R · net and 2R times that, so the
weight R (1 − 2D) takes either sign, and no inverter is needed.
"""

import math
from collections import Counter

from tpcert.cells.builder import Builder
from tpcert.cells.coefficient import coefficient, follower
from tpcert.topologies.signals import Sum

_MOST_LADDERS = 8  # on one amplifier: 16 mA at full scale


class CodedWeights:
    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._made: dict[str, Sum] = {}
        self._loads: Counter[str] = Counter()
        self.ranges: list[float] = []  # each channel's R, in the order of the netlist

    def times(self, total: Sum, name: str, limit: float) -> Sum:
        """`total` times a weight within ±limit. A name used again shares its channels."""
        if name not in self._made:
            parts = []
            for term in total.merged():
                size = abs(term.weight) * limit
                source, out = self._source(term.net), f"k{len(self.ranges) + 1}"
                coefficient(self._builder, out, source, 0.5, name)
                self.ranges.append(float(limit) * math.copysign(1, term.weight))
                parts += [Sum.of(out, 2 * size), Sum.of(source, size)]
            self._made[name] = Sum.total(parts).times(1.0, name)
        return self._made[name]

    def _source(self, net: str) -> str:
        """The net itself, or a copy once it has its share of ladders."""
        bank, source = self._loads[net] // _MOST_LADDERS, net
        self._loads[net] += 1
        if bank:
            source = f"{net}_b{bank}"
            if not self._builder.drives(source):
                follower(self._builder, source, net)
                # A board's hash covers net names, so the copy's opposite is named after the net's.
                if len(other := self._builder.opposite(net)) < len(net):
                    self._builder.opposite(f"{other}_b{bank}")
        return source
