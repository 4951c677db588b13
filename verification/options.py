"""The choices that every command shares."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from tpcert.cells.board import ROOM_TEMPERATURE
from tpcert.cells.part_files import load_parts
from tpcert.cells.parts import PartSet
from tpcert.errors import InputError
from tpcert.problems.units import seconds
from tpcert.topologies.programmable_board import GROUPS, ProgrammableBoard, groups
from tpcert.topologies.registry import TOPOLOGIES
from tpcert.verification.simulation.engines import CIRCUIT_ENGINES

ENGINES = (*CIRCUIT_ENGINES, "ideal")


@dataclass(frozen=True, kw_only=True)
class Options:
    parts: PartSet
    tp: float = 0.01
    topology: str = "path"
    engine: str = "ngspice"
    temperature: float = ROOM_TEMPERATURE  # °C
    time_limit: float = 300.0  # seconds for one simulation
    finish: bool = True
    vary: tuple[str, ...] = ()  # the data that codes set; with none, every coefficient is soldered
    board: ProgrammableBoard | None = None  # without one, a board is made for the problem

    def __post_init__(self) -> None:
        if not -55 <= self.temperature <= 125:
            raise InputError(f"the temperature must be from -55 to 125 °C, not {self.temperature}")
        for name, choice, known in (
            ("topology", self.topology, TOPOLOGIES),
            ("engine", self.engine, ENGINES),
        ):
            if choice not in known:
                raise InputError(f"unknown {name} {choice!r}; choose from {', '.join(known)}")
        if self.vary and self.engine == "ideal":
            raise InputError("--engine ideal has no circuit, and so nothing to program")
        if board := self.board:
            for name, given, built in (
                ("tp", f"{self.tp:.9g}", f"{board.tp:.9g}"),
                ("topology", self.topology, board.topology),
                ("parts", self.parts.name, board.parts.name),
                ("vary", ",".join(self.vary), ",".join(board.vary)),
            ):
                if given != built:
                    raise InputError(f"the board was made with --{name} {built}, not {given}")


def make_options(
    *,
    tp: str | float = 0.01,
    parts: str | PathLike[str] | PartSet = "precision",
    time_limit: str | float = 300.0,
    coefficients: str | None = None,
    vary: str | Iterable[str] | None = None,
    board: str | PathLike[str] | None = None,
    **others: Any,
) -> Options:
    """From options as users give them."""
    if coefficients not in (None, "fixed", "programmable"):
        raise InputError(f"unknown coefficients {coefficients!r}; choose from fixed, programmable")
    if vary is not None or board is not None:
        if coefficients == "fixed":
            raise InputError("--vary and --board are for programmable coefficients, not fixed ones")
        coefficients = "programmable"
    part_set = load_parts(parts)
    if board is not None:
        from tpcert.verification.programmable_file import read_board

        stored = read_board(Path(board), part_set)
        others |= {"board": stored, "vary": stored.vary if vary is None else groups(vary)}
    elif coefficients == "programmable":
        others["vary"] = GROUPS if vary is None else groups(vary)
    return Options(
        tp=_time("Tp", tp),
        parts=part_set,
        time_limit=_time("time limit", time_limit),
        **others,
    )


def check_seed(seed: int | None) -> None:
    if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"the seed must be a whole number, zero or more, not {seed!r}")


def _time(name: str, value: str | float) -> float:
    try:
        return seconds(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
