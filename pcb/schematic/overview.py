"""The root sheet: a block diagram whose boxes open the other sheets.

Global labels carry the signals, since a dense matrix joins every sheet to every other. The arrows
are graphics that name the nets passing between the groups.
"""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from tpcert.cells.netlist import MINUS_TEN, PLUS_TEN, RESET, RUN
from tpcert.cells.roles import Block, Role, Use
from tpcert.pcb.parts.kicad_text import shortened
from tpcert.pcb.parts.symbols import Point
from tpcert.pcb.schematic.drawing import Box, Drawing, Text
from tpcert.pcb.schematic.sheets import CORNER, Sheet, on_paper, paper_for

BOX_WIDTH, BOX_HEIGHT = 28, 9
_PITCH_X, _PITCH_Y, _ARROW_LENGTH = BOX_WIDTH + 3, BOX_HEIGHT + 6, 17
_TITLES = {
    Role.SUPPLY: "Supplies",
    Role.INPUT: "Inputs",
    Role.CLOCK: "Clock",
    Role.CHANNEL: "Solver loop",
    Role.COUPLING: "Terms that couple the loop",
    Role.MONITOR: "Verdict and readout",
}
_CONTROLLER_TITLES = _TITLES | {Role.CLOCK: "Sequencer", Role.MONITOR: "Outputs and flags"}
_EVERYWHERE = (PLUS_TEN, MINUS_TEN, RUN, RESET)


@dataclass(frozen=True)
class Overview(Sheet):
    corners: dict[str, Point]  # of each sheet's box, by its name


def draw_overview(
    sheets: Sequence[Sheet],
    heading: str,
    notes: Sequence[str],
    pins: Mapping[str, Use] | None = None,
) -> Overview:
    """A controller has `pins`, which get arrows into and out of the diagram."""
    groups: dict[Role, list[Sheet]] = {}
    for sheet in sheets:
        groups.setdefault(sheet.block.role, []).append(sheet)
    drawing, corners, frames = Drawing(), dict[str, Point](), dict[Role, Box]()
    across = max(2, round(math.sqrt(len(groups.get(Role.CHANNEL, ())) / 2)))

    def frame(role: Role, at: Point, columns: int) -> None:
        title = (_CONTROLLER_TITLES if pins else _TITLES)[role]
        frames[role] = _frame(drawing, corners, title, groups[role], at, columns)

    # Sampled inputs lie under their sequencer, and beside the terms that they feed.
    sampled = {Role.INPUT, Role.CLOCK, Role.COUPLING} <= groups.keys()
    lower = (Role.COUPLING, Role.INPUT) if sampled else (Role.COUPLING,)
    row, x = [role for role in Role if role in groups and role not in lower], 0
    for role in row:
        columns = across if role is Role.CHANNEL else math.ceil(len(groups[role]) / 10)
        frame(role, (x, 0), columns)
        x = int(frames[role].right) + _ARROW_LENGTH
    for a, b in pairwise(row):
        left, right = int(frames[a].right), int(frames[b].left)
        _arrow(drawing, (left, 9), (right, 9), _passing(groups[a], groups[b], a == Role.SUPPLY))
        _arrow(drawing, (right, 18), (left, 18), _passing(groups[b], groups[a]))
    if Role.COUPLING in groups:
        above = frames.get(Role.CHANNEL, Box(0, 0, 0, drawing.bottom))
        left, top = int(above.left), int(above.bottom)
        level = max(top, int(frames[Role.CLOCK].bottom) if sampled else top) + 12
        frame(Role.COUPLING, (left, level), across)
        loop, terms = groups.get(Role.CHANNEL, []), groups[Role.COUPLING]
        _arrow(drawing, (left + 5, top), (left + 5, level), _passing(loop, terms))
        _arrow(drawing, (left + 27, level), (left + 27, top), _passing(terms, loop))
        if sampled:
            clock, inputs = frames[Role.CLOCK], groups[Role.INPUT]
            x, timing = int(clock.left), _passing(groups[Role.CLOCK], inputs)
            frame(Role.INPUT, (x, level), 1)
            _arrow(drawing, (x + 5, int(clock.bottom)), (x + 5, level), timing)
            start = (int(frames[Role.INPUT].right), level + 9)
            _arrow(drawing, start, (left, level + 9), _passing(inputs, terms))
    if pins:
        _pin_arrows(drawing, frames, pins)

    drawing.cover(Box(0, 0, 0, drawing.bottom + 3))
    for note in notes:
        # A pin's formula is never cut short.
        for line in (textwrap.wrap(note, 120) or [""]) if pins else [shortened(note, 120)]:
            drawing.write(Text(line, 0, drawing.bottom + 2, 1.4))
    page = on_paper(drawing, shortened(heading, 70))
    dx, dy = CORNER[0] - drawing.left, CORNER[1] - drawing.top
    moved = {name: (x + dx, y + dy) for name, (x, y) in corners.items()}
    paper = paper_for(drawing.width, drawing.height)
    return Overview("", Block(), "Block diagram", paper, page, moved)


def _frame(
    drawing: Drawing,
    corners: dict[str, Point],
    title: str,
    sheets: Sequence[Sheet],
    at: Point,
    columns: int,
) -> Box:
    left, top = at
    drawing.write(Text(title, left + 3, top + 3, 1.4, bold=True))
    for index, sheet in enumerate(sheets):
        x, y = left + 3 + index % columns * _PITCH_X, top + 8 + index // columns * _PITCH_Y
        corners[sheet.name] = (x, y)
        for number, line in enumerate(textwrap.wrap(sheet.heading, 21, max_lines=3)):
            drawing.write(Text(line, x + 1.5, y + 2.5 + 2 * number, 1.1))
    right = left + 3 + columns * _PITCH_X
    bottom = top + 7 + math.ceil(len(sheets) / columns) * _PITCH_Y
    drawing.lines += pairwise([at, (right, top), (right, bottom), (left, bottom), at])
    drawing.cover(Box(left, top, right, bottom))
    return Box(left, top, right, bottom)


def _pin_arrows(drawing: Drawing, frames: Mapping[Role, Box], pins: Mapping[str, Use]) -> None:
    def nets(*uses: Use) -> list[str]:
        return [net for net, use in pins.items() if use in uses]

    for role, use in ((Role.INPUT, Use.INPUT), (Role.CLOCK, Use.CONTROL)):
        if box := frames.get(role):
            x, y = int(box.left), int(box.top)
            ends = ((x - 13, y + 9), (x, y + 9)) if y else ((x + 5, -10), (x + 5, 0))
            _arrow(drawing, *ends, nets(use))
    x = int(frames[Role.MONITOR].right)
    for y, use in ((9, Use.OUTPUT), (18, Use.FLAG)):
        _arrow(drawing, (x, y), (x + 13, y), nets(use))
    drawing.cover(Box(0, -10 * (Role.INPUT in frames), x + 13, 0))


def _passing(source: Sequence[Sheet], sink: Sequence[Sheet], common: bool = False) -> list[str]:
    used = {label.net for sheet in sink for label in sheet.drawing.labels if not label.output}
    made = (label.net for sheet in source for label in sheet.drawing.labels if label.output)
    return [n for n in dict.fromkeys(made) if n in used and (common or n not in _EVERYWHERE)]


def _arrow(drawing: Drawing, start: Point, end: Point, nets: Sequence[str]) -> None:
    if not nets:
        return
    (x, y), level = end, start[1] == end[1]
    back = 1 if start > end else -1
    wings = [(x + 2 * back, y + s) if level else (x + s, y + 2 * back) for s in (-1, 1)]
    drawing.lines += [(start, end), *((wing, end) for wing in wings)]
    names = [shortened(net, 12) for net in nets]
    lines = names if len(names) <= 3 else [*names[:2], f"and {len(names) - 2} more"]
    left, top = min(start, end)
    for number, line in enumerate(lines):
        height = top - 1.8 * (len(lines) - number) if level else top + 4 + 1.8 * number
        drawing.write(Text(line, left + (3 if level else 2), height))
