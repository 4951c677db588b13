"""A patch sheet as SVG. Jacks are grouped by element, and not where the panel has them."""

import math
from collections.abc import Iterator

from tpcert.pcb.machines.analog_thing.panel import Element, Jack, Part, parse_jack
from tpcert.pcb.machines.analog_thing.sheet import Sheet
from tpcert.pcb.machines.analog_thing.wiring import checked_wiring
from tpcert.pcb.markup import render

Point = tuple[float, float]
_ROWS = (
    (Element.INT,),
    (Element.SUM, Element.REF),
    (Element.INV, Element.MUL, Element.CMP, Element.XIR),
    (Element.POT,),
    (Element.DIODE, Element.ZENER, Element.CAP),
)
_WIDTH, _MARGIN, _PITCH, _ROW_HEIGHT, _TITLE_HEIGHT = 1400, 14, 28, 92, 34
_UNIT_HEIGHT = _TITLE_HEIGHT + len(_ROWS) * _ROW_HEIGHT
_COLOURS = ("#0072b2", "#d55e00", "#008060", "#b0508a", "#8a6d00", "#5b4bb7", "#c22", "#2a8a9d")


def picture(sheet: Sheet) -> str:
    """A net keeps one colour, and the plug at each cable's end has the cable's number."""
    wiring = checked_wiring(sheet)
    purposes = {role.element: role.purpose for role in sheet.roles}
    boxes, points = [], dict[Jack, Point]()
    for unit in range(1, sheet.units + 1):
        for part, left, top, width in _boxes(unit, (unit - 1) * _UNIT_HEIGHT + _TITLE_HEIGHT):
            title = str(part).partition(".")[2]
            if part in wiring.settings:
                title += f" = {wiring.settings[part]:.3f}"
            boxes.append((left, top, width, title, purposes.get(str(part), "")))
            for index, name in enumerate(part.element.jacks):
                points[Jack(part, name)] = left + 17 + index * _PITCH, top + 44
    nets = dict.fromkeys(wiring.net(jack) for jack in wiring.joined)
    palette = {net: _COLOURS[index % len(_COLOURS)] for index, net in enumerate(nets)}
    cables = [[parse_jack(end, sheet.units) for end in (c.start, c.end)] for c in sheet.cables]
    return render(
        "pcb/machines/analog_thing/picture.svg",
        units=sheet.units,
        width=_WIDTH,
        height=_UNIT_HEIGHT,
        boxes=boxes,
        points=points,
        colours={jack: palette[wiring.net(jack)] for jack in wiring.joined},
        cables=cables,
        plugs={end: number for number, (_, end) in reversed([*enumerate(cables, 1)])},
        curve=_curve,
    )


def _boxes(unit: int, top: float) -> Iterator[tuple[Part, float, float, float]]:
    """Each element with its left edge, top edge and width."""
    for row, elements in enumerate(_ROWS):
        parts = [Part(unit, e, n + 1) for e in elements for n in range(e.value.per_unit)]
        widths = [len(part.element.jacks) * _PITCH + 6 for part in parts]
        spare, left = (_WIDTH - 2 * _MARGIN - sum(widths)) / len(parts), float(_MARGIN)
        for part, width in zip(parts, widths, strict=True):
            yield part, left, top + row * _ROW_HEIGHT, width + spare - 4
            left += width + spare


def _curve(start: Point, end: Point) -> str:
    sag = 30 + 0.06 * math.dist(start, end)
    bend = f"{(start[0] + end[0]) / 2:.0f} {(start[1] + end[1]) / 2 + sag:.0f}"
    return f"M{start[0]:.0f} {start[1]:.0f}Q{bend} {end[0]:.0f} {end[1]:.0f}"
