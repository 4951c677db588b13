"""Finds and draws the passive networks of a cell: trees of inputs, and paths between two nets."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from tpcert.cells.netlist import GROUND, Component, Kind
from tpcert.pcb.schematic.drawing import Drawing
from tpcert.pcb.schematic.elements import IN_LINE, Elements, far_net

_COLUMN_HEIGHT = 75  # a longer ladder of inputs continues in a column to its left


class Hop(NamedTuple):
    """Parts in parallel between two nets."""

    start: str
    end: str
    parts: tuple[Component, ...]


class Branches:
    """Hands out each part once, and lets each private net be wired in one place only.

    A private net needs no label. Whatever else touches one gets a label all the same, which tells
    the caller to draw again with that net made public.
    """

    def __init__(self, parts: Iterable[Component], private: Collection[str], elements: Elements):
        self.unused = list(parts)
        self.elements = elements
        self._unwired = set(private)

    def claim(self, net: str) -> bool:
        """Take the right to wire a private net."""
        free = net in self._unwired
        self._unwired.discard(net)
        return free

    def is_free(self, net: str) -> bool:
        return net in self._unwired

    def take(self, parts: Iterable[Component]) -> None:
        for part in parts:
            self.unused.remove(part)

    def hops(self, net: str) -> list[Hop]:
        groups: dict[str, list[Component]] = {}
        for part in self.unused:
            if part.kind in IN_LINE and part.nets[:2].count(net) == 1:
                groups.setdefault(far_net(part, net), []).append(part)
        return [Hop(net, far, tuple(parts)) for far, parts in groups.items()]

    def take_path(self, start: str, ends: Collection[str], avoid: Collection[str]) -> list[Hop]:
        """The shortest way through private nets from `start` to one of `ends`, if there is one."""
        queue: list[tuple[str, list[Hop]]] = [(start, [])]
        seen = {start, *avoid}
        for net, path in queue:
            for hop in self.hops(net):
                if hop.end in ends:
                    for step in path:
                        self.claim(step.end)
                    self.take(part for step in (*path, hop) for part in step.parts)
                    return [*path, hop]
                if self.is_free(hop.end) and hop.end not in seen:
                    seen.add(hop.end)
                    queue.append((hop.end, [*path, hop]))
        return []

    def source(self, net: str, upward: bool = False) -> Drawing:
        """Whatever feeds `net`, to the left of (0, 0)."""
        if self.claim(net):
            return self.fan(net, upward)
        if net != GROUND and [hop.end for hop in self.hops(net)] == [GROUND]:
            return self.fan(net, upward, labelled=True)  # a pin with its pull-down
        stub = Drawing()
        stub.wire((0, 0), (-2, 0))
        stub.end(net, (-2, 0))
        return stub

    def fan(self, net: str, upward: bool = False, labelled: bool = False) -> Drawing:
        """Every unused branch of a net that the caller wires, as a ladder to the left of (0, 0)."""
        hops = self.hops(net)
        self.take(part for hop in hops for part in hop.parts)
        width = max((self.elements.width(hop.parts, True) for hop in hops), default=0)
        rows = [self.source(net)] if labelled else []
        for hop in hops:
            row = Drawing()
            bank = self.elements.bank(hop.parts, hop.end, width, note_beside=True, upward=upward)
            row.add(bank, -width)
            feed = self.source(hop.end, upward)
            gap = 2 if feed.symbols and len(hop.parts) > 1 else 0
            row.wire((-width, 0), (-width - gap, 0))
            row.add(feed, -width - gap)
            rows.append(row)
        for part in [p for p in self.unused if p.kind is Kind.REFERENCE and p.nets[0] == net]:
            self.take([part])
            rows.append(Drawing())
            rows[-1].wire(self.elements.powered(rows[-1], part, (-12, 0))[0], (0, 0))
        return _ladder(rows, upward)

    def series(self, path: Sequence[Hop]) -> tuple[Drawing, int]:
        """A path from (0, 0) to the right, with the side branches of its taps above it."""
        row, x = Drawing(), 0
        for hop in path:
            side = Drawing() if hop is path[-1] else self.fan(hop.end, upward=True)
            width = max(self.elements.width(hop.parts), side.width + 2)
            bank = self.elements.bank(hop.parts, hop.start, width, upward=True)
            row.add(bank, x)
            x += width
            if side.wires:
                y = bank.top - side.bottom - 1
                row.add(side, x, y)
                row.wire((x, 0), (x, y))
        return row, x


def _ladder(rows: Sequence[Drawing], upward: bool) -> Drawing:
    """Rows on upright buses, which one trunk along y = 0 joins."""
    columns: list[list[Drawing]] = [[]]
    total = sum(row.height for row in rows)
    limit = total / -(-total // _COLUMN_HEIGHT) if total else 0
    height = 0
    for row in rows:
        if height >= limit and columns[-1]:
            columns.append([])
            height = 0
        columns[-1].append(row)
        height += row.height

    ladder = Drawing()
    for number, members in enumerate(reversed(columns)):
        column, y = Drawing(), 0
        for index, row in enumerate(members):
            if index or len(columns) > 1:
                y = column.top - row.bottom - 1 if upward else column.bottom - row.top + 1
            column.add(row, 0, y)
        column.wire((0, 0), (0, y))
        x = ladder.left - 3 if number else 0
        ladder.add(column, x)
        ladder.wire((0, 0), (x, 0))
    return ladder
