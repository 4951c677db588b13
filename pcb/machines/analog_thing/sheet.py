"""The patch sheet: all that a person, or the simulator, is told about a patch."""

from dataclasses import dataclass
from typing import Literal

from tpcert.pcb.machines.readings import Readings
from tpcert.verification import documents

_FORMAT = "tpcert patch sheet"


@dataclass(frozen=True)
class Cable:
    start: str
    end: str


@dataclass(frozen=True)
class Setting:
    pot: str
    reading: float  # on the panel meter in COEFF mode


@dataclass(frozen=True)
class Role:
    """A caption. It has no effect on the circuit."""

    element: str
    purpose: str


@dataclass(frozen=True)
class Sheet:
    title: str
    units: int
    tp: float
    cables: tuple[Cable, ...]
    settings: tuple[Setting, ...]
    readings: Readings
    roles: tuple[Role, ...]
    topology: Literal["path", "projected"] = "path"

    def text(self) -> str:
        return documents.dumps(_FORMAT, self)


def read_sheet(text: str) -> Sheet:
    return documents.loads(_FORMAT, Sheet, text)
