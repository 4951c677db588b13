"""Draws the serial side of a programmable board: the SPI connector and each DAC's logic pins."""

from tpcert.cells.netlist import GROUND
from tpcert.pcb.parts.assembly import Assembly
from tpcert.pcb.parts.symbols import LOGIC_SUPPLY, SUPPLY_FLAG
from tpcert.pcb.schematic.cells import captioned
from tpcert.pcb.schematic.drawing import Drawing, Placed
from tpcert.pcb.schematic.elements import Elements, stacked

PIN_CAUTION = "The DAC's pin numbers are assumed: check them against its datasheet."


def serial_drawings(assembly: Assembly, elements: Elements) -> list[Drawing]:
    if not assembly.chain:
        return []
    flag = Drawing()
    flag.place(Placed("", SUPPLY_FLAG, 0, (0, 0)))
    flag.wire((0, 0), (-4, 0))
    flag.end(LOGIC_SUPPLY, (-4, 0))
    return [
        captioned(flag, "5 V, from the SPI connector", PIN_CAUTION),
        *(_logic(assembly, ref, elements) for ref in assembly.chain),
    ]


def _logic(assembly: Assembly, ref: str, elements: Elements) -> Drawing:
    drawing, package = Drawing(), assembly.packages[ref]
    unit = len(package.symbol.units) - 1
    points = drawing.place(stacked(package, unit, (0, 0), (-6, -14)))
    for pin, (x, y) in zip(package.symbol.units[unit].pins, points, strict=False):
        end = (x + (3 if x > 0 else -3), y)
        drawing.wire((x, y), end)
        if package.nets[pin.number] == GROUND:
            drawing.wire(end, (end[0], 12))
        else:
            drawing.end(package.nets[pin.number], end, output=x > 0)
    drawing.end(GROUND, (end[0], 12))
    for part in assembly.decoupling[ref]:
        row = elements.labelled(part)
        drawing.add(row, -8, drawing.bottom + 2 - row.top)
    return captioned(drawing, f"At {ref}")
