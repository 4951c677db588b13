"""A patch sheet as SVG. Jacks are grouped by element, and not where the panel has them."""

import math
from collections.abc import Iterator
from html import escape

from tpcert.pcb.machines.analog_thing.panel import Element, Jack, Part, parse_jack
from tpcert.pcb.machines.analog_thing.sheet import Sheet
from tpcert.pcb.machines.analog_thing.wiring import checked_wiring

Point = tuple[float, float]
_ROWS = (
    (Element.INT,),
    (Element.SUM, Element.REF),
    (Element.INV, Element.MUL, Element.CMP, Element.XIR),
    (Element.POT,),
    (Element.DIODE, Element.CAP),
)
_WIDTH, _MARGIN, _PITCH, _ROW_HEIGHT, _BOX_HEIGHT, _TITLE_HEIGHT = 1400, 14, 28, 92, 70, 34
_UNIT_HEIGHT = _TITLE_HEIGHT + len(_ROWS) * _ROW_HEIGHT
_COLOURS = ("#0072b2", "#d55e00", "#008060", "#b0508a", "#8a6d00", "#5b4bb7", "#c22", "#2a8a9d")
_STYLE = (
    "text{font-family:sans-serif;font-size:12px}.jack{font-size:10px;text-anchor:middle}"
    ".plug{font-size:10px;text-anchor:middle;fill:#fff}.unit{font-size:18px;font-weight:bold}"
    ".cable{fill:none;stroke-width:2;opacity:.28}.cable:hover{stroke-width:5;opacity:1}"
)


def picture(sheet: Sheet) -> str:
    """A net keeps one colour, and the plug at each cable's end has the cable's number."""
    wiring = checked_wiring(sheet)
    purposes = {role.element: role.purpose for role in sheet.roles}
    boxes, captions, points = [], [], dict[Jack, Point]()
    for unit in range(1, sheet.units + 1):
        top = (unit - 1) * _UNIT_HEIGHT
        boxes.append(_box(2, top + 4, _WIDTH - 4, _UNIT_HEIGHT - 10, "#f3f3f3"))
        mode = "master" if unit == 1 else "minion"
        captions.append(_text(_MARGIN, top + 26, f"U{unit} ({mode})", "unit"))
        for part, left, y, width in _boxes(unit, top + _TITLE_HEIGHT):
            boxes.append(_box(left, y, width, _BOX_HEIGHT, "#fff"))
            title = str(part).partition(".")[2]
            if part in wiring.settings:
                title += f" = {wiring.settings[part]:.3f}"
            captions.append(_text(left + 5, y + 14, title, "name"))
            purpose, room = purposes.get(str(part), ""), int(width / 6.6)
            purpose = purpose if len(purpose) <= room else purpose[: room - 1] + "…"
            captions.append(_text(left + 5, y + 28, purpose, "name"))
            for index, name in enumerate(part.element.jacks):
                points[Jack(part, name)] = x, _ = left + 17 + index * _PITCH, y + 44
                captions.append(_text(x, y + 66, name, "jack"))

    nets = dict.fromkeys(wiring.net(jack) for jack in wiring.joined)
    palette = {net: _COLOURS[index % len(_COLOURS)] for index, net in enumerate(nets)}
    colours = {jack: palette[wiring.net(jack)] for jack in wiring.joined}
    cables, numbers = [], dict[Jack, int]()
    for number, cable in enumerate(sheet.cables, 1):
        start, end = (parse_jack(text, sheet.units) for text in (cable.start, cable.end))
        numbers.setdefault(end, number)
        cables.append(
            _cable(points[start], points[end], colours[end], f"{number}: {start} → {end}")
        )
    jacks = [_jack(jack, point, colours.get(jack, "#fff")) for jack, point in points.items()]
    plugs = [_text(points[j][0], points[j][1] + 3.5, str(n), "plug") for j, n in numbers.items()]
    size = f'viewBox="0 0 {_WIDTH} {sheet.units * _UNIT_HEIGHT}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size}><style>{_STYLE}</style>'
    return "\n".join([head, *boxes, *cables, *jacks, *plugs, *captions, "</svg>\n"])


def _boxes(unit: int, top: float) -> Iterator[tuple[Part, float, float, float]]:
    """Each element with its left edge, top edge and width."""
    for row, elements in enumerate(_ROWS):
        parts = [Part(unit, e, n + 1) for e in elements for n in range(e.value.per_unit)]
        widths = [len(part.element.jacks) * _PITCH + 6 for part in parts]
        spare, left = (_WIDTH - 2 * _MARGIN - sum(widths)) / len(parts), float(_MARGIN)
        for part, width in zip(parts, widths, strict=True):
            yield part, left, top + row * _ROW_HEIGHT, width + spare - 4
            left += width + spare


def _box(left: float, top: float, width: float, height: float, fill: str) -> str:
    place = f'x="{left:.0f}" y="{top:.0f}" width="{width:.0f}" height="{height:.0f}"'
    return f'<rect {place} rx="5" fill="{fill}" stroke="#999"/>'


def _text(x: float, y: float, text: str, style: str) -> str:
    shown = "".join(c if c.isprintable() else "?" for c in text)  # XML forbids control characters
    return f'<text x="{x:.0f}" y="{y:.1f}" class="{style}">{escape(shown)}</text>'


def _jack(jack: Jack, point: Point, fill: str) -> str:
    (x, y), paint = point, f'fill="{fill}" stroke="#555"'
    if jack.is_output:
        return f'<path d="M{x - 9:.0f} {y - 11:.0f}v22l20 -11z" {paint}/>'
    return f'<circle cx="{x:.0f}" cy="{y:.0f}" r="11" {paint}/>'


def _cable(start: Point, end: Point, colour: str, tip: str) -> str:
    sag = 30 + 0.06 * math.dist(start, end)
    bend = f"{(start[0] + end[0]) / 2:.0f} {(start[1] + end[1]) / 2 + sag:.0f}"
    path = f"M{start[0]:.0f} {start[1]:.0f}Q{bend} {end[0]:.0f} {end[1]:.0f}"
    return f'<path class="cable" d="{path}" stroke="{colour}"><title>{escape(tip)}</title></path>'
