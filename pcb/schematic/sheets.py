"""Deals the cells of each block onto sheets of paper."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tpcert.cells.roles import Block, Role
from tpcert.pcb.parts.assembly import Assembly
from tpcert.pcb.parts.packing import shelves
from tpcert.pcb.schematic.cells import draw_cell
from tpcert.pcb.schematic.drawing import Drawing, Text
from tpcert.pcb.schematic.elements import Elements
from tpcert.pcb.schematic.spi import serial_drawings
from tpcert.pcb.schematic.support_parts import connector_drawings, power_drawings

POWER, SERIAL = Block("power", Role.SUPPLY), Block("serial", Role.SUPPLY)
CONNECTORS = Block("connectors", Role.MONITOR)
GRID = 1.27  # millimetres
_LEFT, _TOP, _BOTTOM, _GAP = 14, 20, 37, 7  # the bottom margin clears the title block
CORNER = (_LEFT, _TOP)  # where a sheet's content starts


class Paper(NamedTuple):
    name: str
    width: float  # millimetres
    height: float

    @property
    def room(self) -> tuple[int, int]:
        return int(self.width / GRID) - 2 * _LEFT, int(self.height / GRID) - _TOP - _BOTTOM


PAPERS = (Paper("A4", 297, 210), Paper("A3", 420, 297), Paper("A2", 594, 420))
_LARGE = (Paper("A1", 841, 594), Paper("A0", 1189, 841))


@dataclass(frozen=True)
class Sheet:
    name: str  # also the stem of its file
    block: Block
    heading: str
    paper: Paper
    drawing: Drawing


def paper_for(width: float, height: float) -> Paper:
    for paper in (*PAPERS, *_LARGE):
        if width <= paper.room[0] and height <= paper.room[1]:
            return paper
    return Paper("User", (width + 2 * _LEFT + 1) * GRID, (height + _TOP + _BOTTOM + 1) * GRID)


def on_paper(content: Drawing, heading: str) -> Drawing:
    page = Drawing()
    page.write(Text(heading, _LEFT, _TOP - 6, 2.2, bold=True))
    page.add(content, _LEFT - content.left, _TOP - content.top)
    return page


def draw_sheets(assembly: Assembly, headings: Mapping[str, str], key: Sequence[str]) -> list[Sheet]:
    elements, shared = Elements(assembly.packages), _shared_nets(assembly)
    blocks: dict[Block, list[Drawing]] = defaultdict(list)
    blocks[POWER] = power_drawings(assembly, elements)
    for cell in assembly.netlist.cells:
        blocks[cell.block].append(draw_cell(cell, shared, elements))
    blocks[SERIAL] += serial_drawings(assembly, elements)
    blocks[CONNECTORS] += connector_drawings(assembly, elements, key)

    sheets: dict[str, Sheet] = {}
    for block, drawings in blocks.items():
        stem = re.sub(r"[^a-z0-9]+", "_", block.name.lower()) or "circuit"
        for paper, content in _pages(drawings):
            name, number = stem, 1
            while name in sheets:
                number += 1
                name = f"{stem}-{number}"
            heading = headings.get(block.name, block.name.capitalize())
            heading += f" ({number})" * (number > 1)
            sheets[name] = Sheet(name, block, heading, paper, on_paper(content, heading))
    return list(sheets.values())


def _shared_nets(assembly: Assembly) -> set[str]:
    shared = {net for p in assembly.packages.values() if p.purpose for net in p.nets.values()}
    first_user: dict[str, int] = {}
    for index, cell in enumerate(assembly.netlist.cells):
        nets = (net for part in cell.components for net in part.nets)
        shared.update(net for net in nets if first_user.setdefault(net, index) != index)
    return shared


def _pages(drawings: Sequence[Drawing]) -> Iterator[tuple[Paper, Drawing]]:
    """The smallest paper that takes the whole block, or else several sheets of A3."""
    while drawings:
        sizes = [(drawing.width, drawing.height) for drawing in drawings]
        paper = next((p for p in PAPERS[:2] if _fitting(sizes, p) == len(sizes)), None)
        paper = paper or max(PAPERS[1], paper_for(*sizes[0]), key=lambda item: item.width)
        count = max(_fitting(sizes, paper), 1)
        content = Drawing()
        corners, _ = shelves(sizes[:count], paper.room[0], _GAP)
        for drawing, (x, y) in zip(drawings, corners, strict=False):
            content.add(drawing, int(x) - drawing.left, int(y) - drawing.top)
        yield paper_for(content.width, content.height), content
        drawings = drawings[count:]


def _fitting(sizes: Sequence[tuple[int, int]], paper: Paper) -> int:
    width, height = paper.room
    corners, _ = shelves(sizes, width, _GAP)
    pairs = enumerate(zip(corners, sizes, strict=True))
    return next((i for i, ((x, y), (w, h)) in pairs if x + w > width or y + h > height), len(sizes))
