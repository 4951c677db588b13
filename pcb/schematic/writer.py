"""The sheets in KiCad 6's format, which later versions also open."""

from collections import Counter
from collections.abc import Iterator, Sequence

from tpcert.pcb.parts.assembly import Assembly
from tpcert.pcb.parts.kicad_text import LIBRARY, number, quoted, shortened, stable_id
from tpcert.pcb.parts.symbols import RAIL_NAMES, Point, Symbol
from tpcert.pcb.schematic.drawing import Drawing, Label, Placed, Text
from tpcert.pcb.schematic.junctions import joined
from tpcert.pcb.schematic.library import LIBRARY_TABLE, definition, library_file
from tpcert.pcb.schematic.overview import BOX_HEIGHT, BOX_WIDTH, Overview
from tpcert.pcb.schematic.sheets import GRID, Sheet

PROJECT = "board"
ROOT_FILE = f"{PROJECT}.kicad_sch"
_STROKE = "(stroke (width 0) (type default) (color 0 0 0 0))"
_LINE = "(stroke (width 0.25) (type solid) (color 0 0 0 0))"


def title_block(title: str, subject: str) -> str:
    """No date, so that the same input gives the same bytes."""
    return (
        f"  (title_block (title {quoted(shortened(title, 45))})"
        f" (comment 1 {quoted(shortened(subject, 60))})"
        ' (comment 2 "Drawn by tpcert. Simulated, not built."))'
    )


class Schematic:
    def __init__(self, assembly: Assembly, sheets: Sequence[Sheet], overview: Overview) -> None:
        self._assembly, self._sheets, self._overview = assembly, sheets, overview
        labelled = [(label.net, s.name) for s in sheets for label in s.drawing.labels]
        self._spread = Counter(net for net, _ in set(labelled))
        self._home = dict(labelled)

    def files(self) -> dict[str, str]:
        instances: list[str] = []
        files = {_file(s): self._page(s, self._drawing(s, instances)) for s in self._sheets}
        body = [*self._drawing(self._overview, instances), *self._boxes()]
        body += ["  (symbol_instances", *instances, "  )"]
        return {
            ROOT_FILE: self._page(self._overview, body),
            **files,
            f"{LIBRARY}.kicad_sym": library_file(_symbols(*(s.drawing for s in self._sheets))),
            "sym-lib-table": LIBRARY_TABLE,
        }

    def links(self) -> dict[str, str]:
        """For each package, the path by which a footprint finds its symbol.

        KiCad knows a package by its units on the first sheet that has any.
        """
        return {
            placed.ref: f"/{stable_id('sheet', sheet.name)}/{stable_id(placed.ref, placed.unit)}"
            for sheet in reversed(self._sheets)
            for placed in sheet.drawing.symbols
            if placed.ref
        }

    def pin_nets(self) -> dict[str, dict[int, str]]:
        """By package and pin, KiCad's name of the net. An open pin has a net of its own."""
        names = self._net_names()
        return {
            ref: {
                n: names[package.nets[n]] if n in package.nets else f"unconnected-({ref}-Pad{n})"
                for n in (pin.number for unit in package.symbol.units for pin in unit.pins)
            }
            for ref, package in self._assembly.packages.items()
        }

    def _net_names(self) -> dict[str, str]:
        """A net without a label is named after a pin's number."""
        names: dict[str, str] = {}
        for package in self._assembly.packages.values():
            for pin, net in package.nets.items():
                name = f"Net-({package.ref}-Pad{pin})"
                names[net] = min(names.get(net, name), name)
        for net, sheet in self._home.items():
            names[net] = net if self._spread[net] > 1 else f"/{sheet}/{net}"
        return names | RAIL_NAMES

    def _page(self, sheet: Sheet, body: list[str]) -> str:
        paper = sheet.paper
        size = f" {number(paper.width)} {number(paper.height)}" * (paper.name == "User")
        lines = [
            "(kicad_sch (version 20211123) (generator tpcert)",
            f"  (uuid {stable_id('file', sheet.name)})",
            f'  (paper "{paper.name}"{size})',
            title_block(sheet.heading, self._assembly.netlist.title),
            "  (lib_symbols",
            *(definition(s, f"{LIBRARY}:{s.name}") for s in _symbols(sheet.drawing)),
            "  )",
            *body,
            ")\n",
        ]
        return "\n".join(lines)

    def _drawing(self, sheet: Sheet, instances: list[str]) -> list[str]:
        drawing, wires, items = sheet.drawing, list(sheet.drawing.wires), []
        for label in drawing.labels:
            if self._spread[label.net] > 1:
                items.append(_global_label(label))
            else:
                # A local label has no outline, so it sits on a length of wire.
                x, y = label.at
                end = (x + (label.length - 1) * (1 if label.output else -1), y)
                wires.append((label.at, end))
                angle, side = (180, "right") if label.output else (0, "left")
                effects = _effects(1.0, f" (justify {side} bottom)")
                items.append(f"label {quoted(label.net)} (at {_xy(*end)} {angle}) {effects}")
        pieces, dots = joined(wires, [pin for p in drawing.symbols for pin in p.pins()])
        items += [f"junction (at {_xy(*dot)}) (diameter 0) (color 0 0 0 0)" for dot in dots]
        items += [f"wire {_points(a, b)} {_STROKE}" for a, b in pieces]
        items += [f"polyline {_points(a, b)} {_LINE}" for a, b in drawing.lines]
        items += map(_text, drawing.texts)
        lines = [f"  ({item} (uuid {stable_id(sheet.name, i)}))" for i, item in enumerate(items)]
        for placed in drawing.symbols:
            lines += self._symbol(sheet.name, placed, instances)
        return lines

    def _symbol(self, sheet: str, placed: Placed, instances: list[str]) -> Iterator[str]:
        ref, value, footprint = placed.ref, placed.symbol.name, ""
        extras: dict[str, str] = {}
        if ref:
            package = self._assembly.packages[ref]
            value, footprint = package.product.name, package.product.footprint.link
            extras = {
                "Grade": package.grade,
                "MPN": package.product.order_code,
                "Board only": package.purpose,
            }
        else:
            ref = f"{placed.symbol.prefix}0{len(instances) + 1}"
        identity, unit = stable_id(ref, placed.unit), placed.unit + 1
        instances.append(
            f'    (path "/{stable_id("sheet", sheet)}/{identity}" (reference "{ref}") (unit {unit})'
            f" (value {quoted(value)}) (footprint {quoted(footprint)}))"
        )
        mirror = f" (mirror {placed.pose.mirror})" * bool(placed.pose.mirror)
        yield (
            f'  (symbol (lib_id "{LIBRARY}:{placed.symbol.name}")'
            f" (at {_xy(*placed.at)} {placed.pose.angle}){mirror} (unit {unit})"
            f" (in_bom yes) (on_board yes) (uuid {identity})"
        )
        ref_text, value_text, note = (*placed.fields, None, None, None)[:3]
        fields = [
            ("Reference", ref, ref_text),
            ("Value", value, value_text),
            ("Footprint", footprint, None),
            ("Datasheet", "", None),
            *((key, text, None) for key, text in extras.items() if text),
            *([("Note", note.text, note)] if note else []),
        ]
        for index, (key, text, shown) in enumerate(fields):
            # Centred, because KiCad flips a field's justification with its symbol.
            x, y = (shown.x + shown.width / 2, shown.y) if shown else (0, 0)
            at = f"{_xy(placed.at[0] + x, placed.at[1] + y)} {placed.pose.angle % 180}"
            effects = _effects(shown.size) if shown else _effects(1.0, " hide")
            yield f'    (property "{key}" {quoted(text)} (id {index}) (at {at}) {effects})'
        yield "  )"

    def _boxes(self) -> Iterator[str]:
        for sheet in self._sheets:
            x, y = self._overview.corners[sheet.name]
            yield (
                f"  (sheet (at {_xy(x, y)}) (size {_xy(BOX_WIDTH, BOX_HEIGHT)}) {_STROKE}"
                f" (fill (color 0 0 0 0)) (uuid {stable_id('sheet', sheet.name)})\n"
                f'    (property "Sheet name" "{sheet.name}" (id 0) (at {_xy(x, y - 0.4)} 0)'
                f" {_effects(1.2, ' (justify left bottom)')})\n"
                f'    (property "Sheet file" "{_file(sheet)}" (id 1)'
                f" (at {_xy(x, y + BOX_HEIGHT + 0.4)} 0) {_effects(0.8, ' (justify left top)')})\n"
                "  )"
            )
        yield '  (sheet_instances\n    (path "/" (page "1"))'
        for page, sheet in enumerate(self._sheets, 2):
            yield f'    (path "/{stable_id("sheet", sheet.name)}" (page "{page}"))'
        yield "  )"


def _file(sheet: Sheet) -> str:
    return f"sheets/{sheet.name}.kicad_sch"


def _symbols(*drawings: Drawing) -> list[Symbol]:
    used = {p.symbol.name: p.symbol for drawing in drawings for p in drawing.symbols}
    return [used[name] for name in sorted(used)]


def _xy(x: float, y: float) -> str:
    return f"{number(x * GRID)} {number(y * GRID)}"


def _points(a: Point, b: Point) -> str:
    return f"(pts (xy {_xy(*a)}) (xy {_xy(*b)}))"


def _effects(size: float, rest: str = "", bold: bool = False) -> str:
    return f"(effects (font (size {_xy(size, size)}){' bold' * bold}){rest})"


def _text(text: Text) -> str:
    effects = _effects(text.size, " (justify left bottom)", text.bold)
    return f"text {quoted(text.text)} (at {_xy(text.x, text.y + 0.7 * text.size)} 0) {effects}"


def _global_label(label: Label) -> str:
    shape, angle, side = ("output", 0, "left") if label.output else ("input", 180, "right")
    return (
        f"global_label {quoted(label.net)} (shape {shape}) (at {_xy(*label.at)} {angle})"
        f" {_effects(1.0, f' (justify {side})')}"
    )
