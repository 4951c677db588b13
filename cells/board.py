"""One physical copy of a netlist: the parameters of each of its components."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tpcert.cells.components import ROOM_TEMPERATURE, ZERO_CELSIUS, Component
from tpcert.cells.parts import PartSet
from tpcert.cells.user_models import UserModels

__all__ = ["ROOM_TEMPERATURE", "ZERO_CELSIUS", "Board", "Noise"]


@dataclass(frozen=True)
class Noise:
    """Which noise a run has. Each source takes a new value every `interval` seconds."""

    seed: int  # from 1 to 2³¹ − 1, as ngspice wants it
    interval: float


@dataclass(frozen=True)
class Board:
    """The default is the nominal board, with no noise."""

    changes: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # by ref, then name
    temperature: float = ROOM_TEMPERATURE
    noise: Noise | None = None
    models: UserModels | None = None  # only a deck has them; their parts take no `changes`

    def parameters(self, component: Component, parts: PartSet) -> dict[str, float]:
        nominal = parts.of(component.kind).nominal(component.value)
        return {**nominal, **self.changes.get(component.ref, {})}
