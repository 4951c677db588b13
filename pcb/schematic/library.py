"""Symbols in KiCad's library format."""

from collections.abc import Iterable, Iterator

from tpcert.pcb.parts.kicad_text import LIBRARY, library_table, number, quoted
from tpcert.pcb.parts.symbols import Circle, Line, Pin, Symbol
from tpcert.pcb.schematic.sheets import GRID

LIBRARY_TABLE = library_table("sym_lib_table", f"{LIBRARY}.kicad_sym")
_STROKE = "(stroke (width 0.2) (type default) (color 0 0 0 0))"
_FONT = "(font (size 1 1))"


def library_file(symbols: Iterable[Symbol]) -> str:
    body = "\n".join(definition(symbol, symbol.name) for symbol in symbols)
    return f"(kicad_symbol_lib (version 20211014) (generator tpcert)\n{body}\n)\n"


def definition(symbol: Symbol, name: str) -> str:
    return "\n".join(_lines(symbol, name))


def _lines(symbol: Symbol, name: str) -> Iterator[str]:
    virtual = symbol.prefix.startswith("#")
    yield (
        f"  (symbol {quoted(name)}{' (power)' * virtual}"
        f"{' (pin_numbers hide)' * (not symbol.shows_numbers)}"
        f" (pin_names (offset 0.508){' hide' * (not symbol.shows_names)})"
        " (in_bom yes) (on_board yes)"
    )
    values = {"Reference": symbol.prefix, "Value": symbol.name, "Footprint": "", "Datasheet": ""}
    for index, (key, value) in enumerate(values.items()):
        hide = " hide" * (index > 1 or (virtual and index == 0))
        yield (
            f'    (property "{key}" {quoted(value)} (id {index}) (at 0 {5 - 2 * index} 0)'
            f" (effects (font (size 1.27 1.27)){hide}))"
        )
    if len({len(unit.pins) for unit in symbol.units}) > 1:
        # The supply unit cannot stand in for the others when KiCad annotates.
        yield f'    (property "ki_locked" "" (id 4) (at 0 0 0) (effects {_FONT}))'
    for index, unit in enumerate(symbol.units, 1):
        yield f'    (symbol "{symbol.name}_{index}_1"'
        yield from (f"      {_shape(shape)}" for shape in unit.shapes)
        yield from (f"      {_pin(pin, symbol, virtual)}" for pin in unit.pins)
        yield "    )"
    yield "  )"


def _xy(x: float, y: float) -> str:
    """In a library, y points up."""
    return f"{number(x * GRID)} {number(-y * GRID)}"


def _shape(shape: Line | Circle) -> str:
    if isinstance(shape, Circle):
        outline = f"(center {_xy(*shape.centre)}) (radius {number(shape.radius * GRID)})"
        return f"(circle {outline} {_STROKE} (fill (type none)))"
    points = " ".join(f"(xy {_xy(*point)})" for point in shape.points)
    return f"(polyline (pts {points}) {_STROKE} (fill (type {shape.fill})))"


def pin_name(pin: Pin, symbol: Symbol) -> str:
    """Blank unless it is shown or names a supply.

    From version 7 KiCad calls an unlabelled net after a pin's name, if one has any, and not after
    its number. No board could then match its schematic in every version.
    """
    needed = pin.type == "power_in" or (symbol.shows_names and pin.type != "no_connect")
    return pin.name if needed else "~"


def _pin(pin: Pin, symbol: Symbol, virtual: bool) -> str:
    # KiCad 6 and 7 take a hidden supply input as the name of a global net.
    hidden = pin.type == "no_connect" or (virtual and pin.type == "power_in")
    return (
        f"(pin {pin.type} line (at {_xy(*pin.at)} {pin.towards})"
        f" (length {number(pin.length * GRID)}){' hide' * hidden}"
        f' (name "{pin_name(pin, symbol)}" (effects {_FONT}))'
        f' (number "{pin.number}" (effects {_FONT})))'
    )
