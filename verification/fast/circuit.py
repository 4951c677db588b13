"""A netlist as numbered nodes and matrix entries: the part of the work that all boards share."""

from collections.abc import Collection, Iterator, Sequence
from itertools import product

import numpy as np

from tpcert.cells.devices.elements import Junction
from tpcert.cells.netlist import GROUND, Component, Kind, Netlist
from tpcert.verification.fast import tables
from tpcert.verification.fast.elimination import pivot_order
from tpcert.verification.fast.stamps import Stamps, check_modelled
from tpcert.verification.fast.tables import Devices, Pattern

# Amps below which a junction hardly matters, and how far its linear model may miss above that.
# A diode sits inside an amplifier's loop, which hides its error. A transistor sets a result.
_DIODE_ACCURACY = (2e-8, 0.2)
_TRANSISTOR_ACCURACY = (1e-9, 3e-3)


class Circuit:
    """Node 0 is ground. Its row, and that of each source, only states its voltage."""

    def __init__(self, netlist: Netlist, sources: Collection[str]) -> None:
        check_modelled(netlist, sources)
        self.netlist, self.stamps = netlist, Stamps(netlist)
        self.fixed = {GROUND, *sources}
        entries = [entry for entry in self._entries() if self.has_entry(*entry)]
        nets = [GROUND, *sources, *netlist.nets(), *(row for row, _ in entries)]
        number = {net: index for index, net in enumerate(dict.fromkeys(nets))}
        order, filled = pivot_order(len(number), ((number[r], number[c]) for r, c in entries))
        place = {old: new for new, old in enumerate(order)}
        self.node = {net: place[old] for net, old in number.items()}
        rows = [sorted(place[column] for column in filled[old]) for old in order]
        starts = np.cumsum([0, *map(len, rows)])
        diagonals = starts[:-1] + [row.index(node) for node, row in enumerate(rows)]
        self.pattern = Pattern(
            *(np.asarray(part, np.uint32) for part in (starts, diagonals, np.concatenate(rows)))
        )
        self.entry_count = int(starts[-1]) + 1  # the last one takes what no equation needs
        self.state_count = len(rows) + len(self.stamps.opamps) + len(self.stamps.multipliers)
        stored = (term[:2] for term in self.stamps.capacitances if self.has_entry(*term[:2]))
        self.stored = sorted(set(stored), key=lambda entry: self.at(*entry))
        self.devices = self._devices()

    def has_entry(self, row: str, column: str) -> bool:
        return row not in self.fixed and column != GROUND

    def at(self, row: str, column: str) -> int:
        """The place of a matrix entry."""
        if not self.has_entry(row, column):
            return self.entry_count - 1
        start, end = self.pattern.starts[self.node[row] : self.node[row] + 2]
        return int(start + self.pattern.columns[start:end].searchsorted(self.node[column]))

    def _entries(self) -> Iterator[tuple[str, str]]:
        stamps = self.stamps
        for term in (*stamps.conductances, *stamps.capacitances):
            yield term.row, term.column
        for part in (*stamps.opamps, *stamps.multipliers):
            yield from product(part.nets[-1:], part.nets)
        for part in stamps.switches:
            yield from product(part.nets[:2], repeat=2)
        for _, junction in stamps.junctions:
            yield from product((junction.source, junction.sink), junction.across)

    def _devices(self) -> Devices:
        stamps, poles = self.stamps, iter(range(len(self.node), self.state_count))

        def amplifier(part: Component, columns: Sequence[str]) -> tuple[int, ...]:
            places = (self.at(part.nets[-1], net) for net in columns)
            return *self._nodes(part.nets), next(poles), *places

        def switch(part: Component) -> tuple[int, ...]:
            places = (self.at(*entry) for entry in product(part.nets[:2], repeat=2))
            return *self._nodes(part.nets), part.kind is Kind.INVERTED_SWITCH, *places

        return Devices(
            np.array([(*self._nodes(e), self.at(*e)) for e in self.stored], tables.CAPACITANCE),
            np.array([amplifier(part, part.nets[:2]) for part in stamps.opamps], tables.OPAMP),
            np.array([amplifier(p, p.nets) for p in stamps.multipliers], tables.MULTIPLIER),
            np.array([switch(part) for part in stamps.switches], tables.SWITCH),
            np.array([self._junction(*item) for item in stamps.junctions], tables.JUNCTION),
        )

    def _junction(self, part: Component, junction: Junction) -> tuple[float, ...]:
        across, through = junction.across, (junction.source, junction.sink)
        return (
            junction.emission,
            junction.early,
            *(_DIODE_ACCURACY if part.kind is Kind.DIODE else _TRANSISTOR_ACCURACY),
            *self._nodes((*across, *through)),
            *(self.at(*entry) for entry in product(through, across)),
        )

    def _nodes(self, nets: Sequence[str]) -> list[int]:
        return [self.node[net] for net in nets]
