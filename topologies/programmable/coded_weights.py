"""Signed weights that codes set.

A channel gives −D · net for D from 0 to 1. Two resistors then add R · net and 2R times that, so the
weight R (1 − 2D) takes either sign, and no inverter is needed.
"""

from collections import Counter

from tpcert.cells.builder import Builder
from tpcert.cells.coefficient import coefficient, follower
from tpcert.topologies.signals import Sum

_MOST_LADDERS = 8  # on one amplifier: 16 mA at full scale


class Dials:
    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._made: dict[str, Sum] = {}
        self._loads: Counter[str] = Counter()
        self.use: dict[str, float] = {}  # by name, each weight's size as a share of its range

    def times(self, total: Sum, weight: float, limit: float, name: str) -> Sum:
        """weight · total, for any weight within ±limit. A name used again shares its channels."""
        if name not in self._made:
            self.use[name] = abs(weight) / limit
            share = (1 - weight / limit) / 2
            parts = []
            for term in total.merged():
                size = abs(term.weight) * limit
                source, out = self._source(term.net), f"k{self._loads.total()}"
                coefficient(
                    self._builder, out, source, share if term.weight > 0 else 1 - share, name
                )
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
        return source
