"""Draws a cell from its structure: inputs on the left, feedback over the op-amp, output right."""

import textwrap
from collections.abc import Collection
from typing import NamedTuple

from tpcert.cells.components import SWITCHES
from tpcert.cells.netlist import GROUND, MINUS_TEN, PLUS_TEN, Cell, Component, Kind
from tpcert.cells.roles import CellKind
from tpcert.pcb.parts.kicad_text import shortened
from tpcert.pcb.parts.symbols import RAILS, Point
from tpcert.pcb.schematic.branches import Branches, Hop
from tpcert.pcb.schematic.drawing import Drawing, Pose, Text
from tpcert.pcb.schematic.elements import Elements

_RISER = -9  # x of the wire from the summing junction up to the feedback
_FAN = -12  # x of the inputs' bus


class _Stage(NamedTuple):
    """An op-amp at (0, 0) with its networks."""

    drawing: Drawing
    out: Point
    entry: Point  # where another stage of the cell may feed it from the left


def draw_cell(cell: Cell, shared: Collection[str], elements: Elements) -> Drawing:
    """`shared` holds the nets that something outside the cell touches."""
    private = {net for part in cell.components for net in part.nets if net not in shared}
    private -= RAILS.keys()
    while True:
        drawing = _Sketch(cell, private, elements).draw()
        split = [label.net for label in drawing.labels if label.net in private]
        if not split:
            title = f"{cell.kind.capitalize()} {cell.output}".strip()
            return captioned(drawing, title, cell.equation)
        private.difference_update(split)


def captioned(body: Drawing, title: str, equation: str = "") -> Drawing:
    drawing = Drawing()
    drawing.write(Text(title, 0, 0, 1.3, bold=True))
    for line in textwrap.wrap(shortened(equation, 200), max(body.width * 3 // 4, 30)):
        drawing.write(Text(line, 0, drawing.bottom + 1.5, 1.3))
    drawing.add(body, -body.left, drawing.bottom + 2 - body.top)
    return drawing


class _Sketch:
    def __init__(self, cell: Cell, private: Collection[str], elements: Elements) -> None:
        self.cell, self.private, self.elements = cell, private, elements
        self.branches = Branches(cell.components, private, elements)

    def draw(self) -> Drawing:
        pieces = [pair] if (pair := self._transistor_pair()) else []
        while opamps := self._unused(Kind.OPAMP):
            pieces.append(self._stage(opamps[0]).drawing)
        if not pieces and self.cell.kind in (CellKind.GATE, CellKind.TIMER, CellKind.HOLD):
            pieces.append(self._network())
        pieces += [self.elements.labelled(part) for part in self.branches.unused]
        drawing = Drawing()
        for index, piece in enumerate(pieces):
            drawing.add(piece, -piece.left, drawing.bottom + 2 * bool(index) - piece.top)
        return drawing

    def _network(self) -> Drawing:
        """A cell with no op-amp, as the branches that lead to its output."""
        net, drawing = self.cell.output, Drawing()
        self.branches.claim(net)
        self._output(drawing, net, 0, labelled=True, onward=False)
        drawing.add(self.branches.fan(net))
        return drawing

    def _unused(self, kind: Kind) -> list[Component]:
        return [part for part in self.branches.unused if part.kind is kind]

    def _stage(self, opamp: Component, fed: str | None = None, into: str | None = None) -> _Stage:
        """`fed` is an input that the caller wires too. `into` is where the output must lead."""
        branches, drawing = self.branches, Drawing()
        plus, minus, out = opamp.nets
        branches.take([opamp])
        self.elements.powered(drawing, opamp)
        owns_out = branches.claim(out)
        owns_minus = minus == fed or branches.claim(minus)
        chain = self._output_chain(opamp, into) if owns_out else []
        nodes = [out, *(hop.end for hop in chain)]
        owns_end = branches.claim(nodes[-1]) if chain else owns_out

        feedback: dict[str, list[list[Hop]]] = {net: [] for net in nodes}
        if minus == out:
            feedback[out].append([])
        elif minus not in RAILS:
            while path := branches.take_path(minus, nodes, [plus]):
                # Feedback parts are rows of their own, so that each reaches both risers.
                parts = path[0].parts if len(path) == 1 else ()
                rows = [[path[0]._replace(parts=(part,))] for part in parts] or [path]
                feedback[path[-1].end] += rows

        x, level = 6, -6
        for net, hop in zip(nodes, [None, *chain], strict=True):
            if hop:
                width = self.elements.width(hop.parts)
                bank = self.elements.bank(hop.parts, hop.start, width)
                drawing.add(bank, x)
                x, level = x + width, min(level, bank.top)
            drawn = [branches.series(path) for path in feedback[net]]
            node = max([x + (2 if hop else 3), *(_RISER + length for _, length in drawn)])
            drawing.wire((x, 0), (node, 0))
            x = node
            for row, length in drawn:
                y, start = level - row.bottom - (not length), _RISER + (x - _RISER - length) // 2
                drawing.add(row, start, y)
                drawing.wire((_RISER, -2), (_RISER, y), (start, y))
                drawing.wire((start + length, y), (x, y), (x, 0))
                level = y + row.top - 1

        end = self._output(drawing, nodes[-1], x, labelled=not owns_end, onward=into is not None)
        closed = any(feedback.values())
        entry = self._inputs(drawing, opamp, fed, owns_minus, closed)
        return _Stage(drawing, (x, 0) if into else end, entry)

    def _output_chain(self, opamp: Component, into: str | None) -> list[Hop]:
        """The parts in series between the op-amp and the net that the cell delivers."""
        plus, minus, out = opamp.nets
        if minus == out:
            return []
        if into or out != self.cell.output:
            ends = {into or self.cell.output}
        else:
            ends = {net for part in self.cell.components for net in part.nets}
            ends -= {*self.private, *RAILS, PLUS_TEN, MINUS_TEN}
        return self.branches.take_path(out, ends - {plus, minus, out}, [plus, minus])

    def _output(self, drawing: Drawing, net: str, x: int, labelled: bool, onward: bool) -> Point:
        """The loads to ground, then the label."""
        loads = [hop for hop in self.branches.hops(net) if hop.end == GROUND]
        start, x = x, x + 3
        for part in (p for hop in loads for p in hop.parts if p.kind not in SWITCHES):
            self.branches.take([part])
            load = self.elements.upright(part, net)
            load.end(GROUND, (0, 6))
            drawing.add(load, x, 2)
            drawing.wire((start, 0), (x, 0), (x, 2))
            x += load.right + 2
        if labelled or (net == self.cell.output and not onward):
            drawing.wire((start, 0), (x, 0))
            drawing.end(net, (x, 0), output=True)
        return x, 0

    def _inputs(
        self, drawing: Drawing, opamp: Component, fed: str | None, owns_minus: bool, closed: bool
    ) -> Point:
        branches, (plus, minus, out) = self.branches, opamp.nets
        upward = plus != GROUND
        if minus == out:
            upper = Drawing()
        elif owns_minus or closed:
            upper = branches.fan(minus, upward, labelled=not owns_minus)
        else:
            upper = branches.source(minus)
        drawing.add(upper, _FAN, -2)
        if upper.wires or closed or minus == fed:
            drawing.wire((-6, -2), (_FAN if upper.wires or minus == fed else _RISER, -2))
        if plus == GROUND:
            drawing.wire((-6, 2), (-7, 2), (-7, 4))
            drawing.end(GROUND, (-7, 4))
            lower, y = upper, -2
        else:
            lower = branches.fan(plus) if plus == fed else branches.source(plus)
            y = max(2, upper.bottom - 2 - lower.top + (upper.bottom > 1)) if upper.wires else 2
            drawing.add(lower, _FAN, y)
            if lower.wires or plus == fed:
                drawing.wire((-6, 2), (-8, 2), (-8, y), (_FAN, y))
        if fed and lower.wires:
            drawing.wire((_FAN, y), (_FAN, y + lower.bottom + 1))
            y += lower.bottom + 1
        return _FAN, y

    def _transistor_pair(self) -> Drawing | None:
        """A servo holds one transistor's current, and the other transistor feeds a second stage."""
        found = self._servo_pair()
        if found is None:
            return None
        held, other, servo, follower = found
        branches, fed = self.branches, other.nets[0]
        branches.take([held, other])
        branches.claim(fed)
        first = self._stage(servo, into=held.nets[2])
        drawing, x = first.drawing, first.out[0]
        y, clear = drawing.top - 8, drawing.right

        unit = self.elements.unit
        collector, base, emitter = drawing.place(unit(held, (x - 10, y), (-4, 4), Pose(90, "x")))
        drawing.wire((_RISER, -2), (_RISER, y + 2), collector)
        drawing.wire(emitter, (x, y + 2), first.out)
        feed = branches.source(held.nets[1], upward=True)
        corner = (base[0], base[1] - max(feed.bottom - 1, 1))
        drawing.wire(base, corner, (corner[0] - 3, corner[1]))
        drawing.add(feed, corner[0] - 3, corner[1])

        collector, base, emitter = drawing.place(unit(other, (x + 10, y), (-4, 4), Pose(270)))
        drawing.wire(emitter, (x, y + 2))
        drop, top = max(clear, x + 16) + 2, base[1] - 1
        if other.nets[1] == fed:
            drawing.wire(base, (base[0], top), (drop, top), (drop, y + 2))
        else:
            drawing.wire(base, (base[0], top), (base[0] + 4, top))
            drawing.end(other.nets[1], (base[0] + 4, top), output=True)
        second = self._stage(follower, fed=fed)
        shift = max(drop, drawing.right) + 2 - second.drawing.left
        drawing.add(second.drawing, shift)
        entry = (second.entry[0] + shift, second.entry[1])
        drawing.wire(collector, (drop, y + 2), (drop, entry[1]), entry)
        return drawing

    def _servo_pair(self) -> tuple[Component, Component, Component, Component] | None:
        transistors, opamps = self._unused(Kind.TRANSISTOR), self._unused(Kind.OPAMP)
        if len(transistors) != 2 or len(opamps) != 2:
            return None
        (held, other), (servo, follower) = transistors, opamps
        emitters, fed = held.nets[2], other.nets[0]
        inner = {held.nets[0], fed, emitters, servo.nets[2]}
        fits = (
            other.nets[2] == emitters
            and servo.nets[:2] == (GROUND, held.nets[0])
            and (follower.nets[0] == fed or follower.nets[:2] == (GROUND, fed))
            and follower.nets.count(fed) == 1
            and len(inner) == 4
            and all(map(self.branches.is_free, inner))
            and any(hop.end == emitters for hop in self.branches.hops(servo.nets[2]))
        )
        return (held, other, servo, follower) if fits else None
