"""The one flat netlist that the simulator, the schematic and the bill of materials all read."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from tpcert.cells.components import (
    FULL_SCALE,
    GROUND,
    LOGIC_HIGH,
    LOGIC_THRESHOLD,
    MINUS_TEN,
    PLUS_TEN,
    RESET,
    RUN,
    START,
    SUPPLY,
    VCC,
    VEE,
    Component,
    Kind,
)
from tpcert.cells.parts import PartSet
from tpcert.cells.roles import Block, CellKind

__all__ = [
    "FULL_SCALE", "GROUND", "LOGIC_HIGH", "LOGIC_THRESHOLD", "MINUS_TEN", "PLUS_TEN", "RESET",
    "RUN", "START", "SUPPLY", "VCC", "VEE", "Cell", "Component", "Kind", "Netlist",
]  # fmt: skip


@dataclass(frozen=True, slots=True)
class Cell:
    """One stage: an amplifier or a multiplier with the parts around it."""

    kind: CellKind
    output: str
    block: Block
    equation: str  # the term that it serves; may hold the user's names
    components: tuple[Component, ...]


@dataclass(frozen=True)
class Netlist:
    title: str
    parts: PartSet
    cells: tuple[Cell, ...]

    def components(self) -> Iterator[Component]:
        return chain.from_iterable([cell.components for cell in self.cells])

    def by_kind(self) -> dict[Kind, list[Component]]:
        groups: dict[Kind, list[Component]] = {kind: [] for kind in Kind}
        for component in self.components():
            groups[component.kind].append(component)
        return {kind: group for kind, group in groups.items() if group}

    def count(self) -> Counter[Kind]:
        return Counter(component.kind for component in self.components())

    def nets(self) -> list[str]:
        """Every net but ground."""
        every = (net for component in self.components() for net in component.nets)
        return [net for net in dict.fromkeys(every) if net != GROUND]
