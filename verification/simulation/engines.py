"""The circuit simulators by name. Each is imported only when it is used."""

from collections.abc import Sequence
from importlib import import_module
from typing import Protocol, cast

from tpcert.cells.board import Board
from tpcert.cells.netlist import Netlist
from tpcert.cells.spice import Transient
from tpcert.verification.simulation.waveforms import Waveforms

CIRCUIT_ENGINES = ("ngspice", "pyspice", "fast")


class Engine(Protocol):
    def simulate(
        self, netlist: Netlist, board: Board, run: Transient, nets: Sequence[str], time_limit: float
    ) -> Waveforms: ...


def engine(name: str) -> Engine:
    package = "verification" if name == "fast" else "verification.simulation"
    return cast(Engine, import_module(f"tpcert.{package}.{name}"))
