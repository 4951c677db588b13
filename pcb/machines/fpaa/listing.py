"""The module list: all that a person, or the simulator, is told about a set of chips."""

from dataclasses import dataclass

from tpcert.pcb.machines.readings import Readings
from tpcert.verification import documents

_FORMAT = "tpcert module list"
INPUT, OUTPUT = "Input", "Output"


@dataclass(frozen=True)
class Feed:
    """A negative gain is an inverting input. An integrator's is per µs, as the maker's tool has it.

    A multiplier's feeds are X, whose gain is the multiplication factor per volt, and then Y.
    """

    source: str  # a module or an input cell of the same chip
    gain: float


@dataclass(frozen=True)
class Module:
    name: str
    chip: int
    kind: str
    purpose: str
    clock_hertz: float
    corner_hertz: float  # of a filter, else 0
    feeds: tuple[Feed, ...]


@dataclass(frozen=True)
class IoCell:
    name: str
    chip: int
    mode: str
    source: str  # a module of the same chip for an output; another chip's output cell for an input


@dataclass(frozen=True)
class Listing:
    title: str
    chips: int
    tp: float
    modules: tuple[Module, ...]
    cells: tuple[IoCell, ...]
    readings: Readings

    def text(self) -> str:
        return documents.dumps(_FORMAT, self)


def read_listing(text: str) -> Listing:
    return documents.loads(_FORMAT, Listing, text)
