"""Draws the serial side of a programmable board: its 5 V, its buffer and each DAC's logic pins."""

from tpcert.cells.netlist import GROUND
from tpcert.pcb.parts.assembly import Assembly
from tpcert.pcb.schematic.cells import captioned
from tpcert.pcb.schematic.drawing import Drawing
from tpcert.pcb.schematic.elements import Elements, stacked

PIN_CAUTION = "The DAC's pin numbers are assumed: check them against its datasheet."
_REGULATOR = "5 V for the DACs", "It comes up with +15 V, and does not reach the SPI connector."
_BUFFER = "SPI buffer", "Host and board can each be off while the other is on."


def serial_drawings(assembly: Assembly, elements: Elements) -> list[Drawing]:
    if not assembly.chain:
        return []
    regulator, buffer = (
        package.ref for header in assembly.headers[1:] for package in header.support
    )
    captions = {ref: (f"At {ref}", "") for ref in assembly.chain}
    captions[assembly.chain[0]] = f"At {assembly.chain[0]}", PIN_CAUTION
    return [
        captioned(_logic(assembly, ref, elements), *caption)
        for ref, caption in {regulator: _REGULATOR, buffer: _BUFFER, **captions}.items()
    ]


def _logic(assembly: Assembly, ref: str, elements: Elements) -> Drawing:
    """A package's last unit, whose grounded pins are the lowest on its right."""
    drawing, package = Drawing(), assembly.packages[ref]
    unit = len(package.symbol.units) - 1
    pins = package.symbol.units[unit].pins
    top, bottom = min(pin.at[1] for pin in pins), max(pin.at[1] for pin in pins) + 5
    points = drawing.place(stacked(package, unit, (0, 0), (-6, top - 6)))
    for pin, (x, y) in zip(pins, points, strict=False):
        end = (x + (3 if x > 0 else -3), y)
        drawing.wire((x, y), end)
        if package.nets[pin.number] == GROUND:
            drawing.wire(end, (end[0], bottom))
        else:
            drawing.end(package.nets[pin.number], end, output=x > 0)
    drawing.end(GROUND, (end[0], bottom))
    for part in assembly.decoupling[ref]:
        row, width = Drawing(), elements.width([part]) + 6  # room for a supply's name
        row.add(elements.bank([part], part.nets[0], width))
        row.end(part.nets[0], (0, 0))
        row.end(GROUND, (width, 0))
        drawing.add(row, -8, drawing.bottom + 2 - row.top)
    return drawing
