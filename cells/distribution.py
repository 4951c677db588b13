"""Followers for the nets that feed more resistors than one op-amp should drive."""

from collections import defaultdict
from dataclasses import replace

from tpcert.cells.builder import Builder
from tpcert.cells.coefficient import follower
from tpcert.cells.netlist import FULL_SCALE, Cell, Component, Kind

MOST_AMPS = 0.016  # with 10 V across every resistor


def share_heavy_loads(b: Builder) -> None:
    """A net keeps its first loads. Each further MOST_AMPS goes to a follower of its own."""
    cells = b.netlist().cells
    drivers = {cell.output: cell for cell in cells if _has_amplifier(cell)}
    amps, copies = defaultdict[str, float](float), defaultdict[str, int](int)
    for index, cell in enumerate(cells):
        loads = defaultdict[str, float](float)
        for part in filter(_is_resistor, cell.components):
            for net in part.nets:
                if net in drivers and net != cell.output:
                    loads[net] += FULL_SCALE / part.value
        moves = {}
        for net, load in loads.items():
            if amps[net] and amps[net] + load > MOST_AMPS:
                amps[net], copies[net] = 0.0, copies[net] + 1
                b.block = drivers[net].block
                follower(b, f"{net}_b{copies[net]}", net)
            amps[net] += load
            if copies[net]:
                moves[net] = f"{net}_b{copies[net]}"
        b.replace_cell(index, _rewired(cell, moves))


def _has_amplifier(cell: Cell) -> bool:
    return not cell.kind.is_logic and any(part.kind is Kind.OPAMP for part in cell.components)


def _is_resistor(part: Component) -> bool:
    return part.kind is Kind.RESISTOR


def _rewired(cell: Cell, moves: dict[str, str]) -> Cell:
    components = (
        replace(part, nets=tuple(moves.get(net, net) for net in part.nets))
        if _is_resistor(part)
        else part
        for part in cell.components
    )
    return replace(cell, components=tuple(components))
