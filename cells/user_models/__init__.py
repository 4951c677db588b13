"""Users' own SPICE models, which take the place of ours in a deck."""

import hashlib
from collections.abc import Container, Mapping
from dataclasses import dataclass

from tpcert.cells.components import VCC, VEE, Component, Kind


@dataclass(frozen=True)
class ModelSource:
    """Where a part's model came from, as a result records it."""

    name: str
    file: str  # as the mapping spells it
    sha256: str  # of what was simulated, so comments and line ends do not change it


@dataclass(frozen=True)
class UserModel:
    kind: Kind
    name: str
    file: str
    text: str  # defines the subcircuit `wrapper_name(kind)`, and no name without that prefix

    @property
    def source(self) -> ModelSource:
        return ModelSource(self.name, self.file, hashlib.sha256(self.text.encode()).hexdigest())

    def spice_line(self, part: Component) -> str:
        return f"X{part.ref} {' '.join(part.nets)} {VCC} {VEE} {wrapper_name(self.kind)}"

    def __str__(self) -> str:
        return f"the {self.kind.name.lower()} model {self.name} in {self.file}"


@dataclass(frozen=True)
class UserModels:
    by_kind: Mapping[Kind, UserModel]
    pspice: bool  # ngspice must be told before it reads the deck, so it holds for every model

    @property
    def sha256(self) -> str:
        texts = [str(self.pspice), *(f"{model}\n{model.text}" for model in self.by_kind.values())]
        return hashlib.sha256("\n".join(texts).encode()).hexdigest()

    def among(self, kinds: Container[Kind]) -> list[UserModel]:
        return [model for kind, model in self.by_kind.items() if kind in kinds]

    def sources(self, kinds: Container[Kind]) -> dict[str, ModelSource]:
        """By part, for a circuit with these kinds."""
        return {model.kind.name.lower(): model.source for model in self.among(kinds)}


def wrapper_name(kind: Kind) -> str:
    """Its pins are the kind's own, and then the two supplies."""
    return f"user_{kind.name.lower()}"
