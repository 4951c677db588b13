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
from tpcert.problems.text import located
from tpcert.problems.units import seconds
from tpcert.topologies.design import Design, ProgrammableCircuit
from tpcert.topologies.interface import Step
from tpcert.topologies.pattern import GROUPS, groups
from tpcert.topologies.registry import TOPOLOGIES
from tpcert.verification.simulation.engines import CIRCUIT_ENGINES
from tpcert.verification.temperatures import TemperatureRange, check_temperature, temperature_range

ENGINES = (*CIRCUIT_ENGINES, "ideal")


@dataclass(frozen=True, kw_only=True)
class Options:
    parts: PartSet
    tp: float = 0.01
    topology: str = "path"
    engine: str = "ngspice"
    temperature: float = ROOM_TEMPERATURE  # °C; with a range, that of a run with no seed
    temperature_range: TemperatureRange | None = None  # from which each seed draws its own
    time_limit: float = 300.0  # seconds for one simulation
    finish: bool = True
    ranging: bool = True  # without it, the design is made from the data alone
    vary: tuple[str, ...] = ()  # the data that codes set; with none, every coefficient is soldered
    board: ProgrammableCircuit | None = None  # without one, one is made for the problem
    design: Design | None = None  # a saved one, which is used as it is
    step: Step | None = None  # of the inputs, for one run of a problem with parameters

    def __post_init__(self) -> None:
        check_temperature(self.temperature)
        for name, choice, known in (
            ("topology", self.topology, [self.topology] if self.design else TOPOLOGIES),
            ("engine", self.engine, ENGINES),
        ):
            if choice not in known:
                raise InputError(f"unknown {name} {choice!r}; choose from {', '.join(known)}")
        if self.engine == "ideal" and (self.vary or self.design):
            use = "to program" if self.vary else "to take from a saved design"
            raise InputError(f"--engine ideal has no circuit, and so nothing {use}")
        if stored := self.design or self.board:
            what, built = "design" if self.design else "board", _made_with(stored)
            for name, value in built.items():
                if (made := _shown(value)) != (given := _shown(getattr(self, name))):
                    raise InputError(f"the {what} was made with --{name} {made}, not {given}")
            if self.parts.without_rtd() == built["parts"]:  # it keeps its uncompensated cells
                object.__setattr__(self, "parts", built["parts"])
            if self.parts != built["parts"]:
                raise InputError(
                    f"the {what} was made with other figures than --parts {self.parts.name} has"
                    " now. Leave --parts out to use its own"
                )

    def temperature_of(self, seed: int | None) -> float:
        if self.temperature_range is None or seed is None:
            return self.temperature
        return self.temperature_range.draw(seed)


def make_options(
    *,
    tp: str | float | None = None,
    topology: str | None = None,
    parts: str | PathLike[str] | PartSet | None = None,
    time_limit: str | float = 300.0,
    coefficients: str | None = None,
    vary: str | Iterable[str] | None = None,
    board: str | PathLike[str] | None = None,
    design: str | PathLike[str] | None = None,
    ranging: bool = True,
    temperature: float | str | Iterable[float] = ROOM_TEMPERATURE,
    **others: Any,
) -> Options:
    """From options as users give them. None is the design's or board's own, else the default."""
    from tpcert.verification.planning.saved.design_file import read_design
    from tpcert.verification.programmable_file import read_board

    if coefficients not in (None, "fixed", "programmable"):
        raise InputError(f"unknown coefficients {coefficients!r}; choose from fixed, programmable")
    if coefficients == "fixed" and (vary is not None or board is not None):
        raise InputError("--vary and --board are for programmable coefficients, not fixed ones")
    part_set = None if parts is None else load_parts(parts)
    own: dict[str, Any]
    if design is not None:
        if board is not None:
            raise InputError("a saved design has its own circuit and codes, so leave --board out")
        saved = read_design(Path(design), part_set)
        own = {"design": saved, "board": saved.request.programmable, **_made_with(saved)}
        if coefficients not in (None, kind := "programmable" if own["vary"] else "fixed"):
            raise InputError(f"the design was made with --coefficients {kind}, not {coefficients}")
    elif board is not None:
        stored = read_board(Path(board), part_set)
        own = {"board": stored, **_made_with(stored)}
    else:
        own = {"vary": GROUPS if coefficients == "programmable" else ()}
        own["parts"] = part_set or load_parts("precision")
    given = {
        "tp": None if tp is None else _time("Tp", tp),
        "topology": topology,
        "parts": part_set,
        "vary": None if vary is None else groups(vary),
    }
    own |= {name: value for name, value in given.items() if value is not None}
    ends = temperature_range(temperature)
    own["temperature"] = max(ends, key=lambda celsius: abs(celsius - ROOM_TEMPERATURE))
    own["temperature_range"] = ends if ends.low < ends.high else None
    limit = _time("time limit", time_limit)
    return Options(time_limit=limit, ranging=bool(ranging), **own, **others)


def _made_with(stored: Design | ProgrammableCircuit) -> dict[str, Any]:
    """The options that a stored circuit fixes."""
    made = stored.request if isinstance(stored, Design) else stored
    circuit = stored.request.programmable if isinstance(stored, Design) else stored
    vary = circuit.vary if circuit else ()
    return {"tp": made.tp, "topology": stored.topology, "parts": made.parts, "vary": vary}


def _shown(option: float | str | PartSet | tuple[str, ...]) -> str:
    if isinstance(option, tuple):
        return ",".join(option) or "nothing"
    if isinstance(option, PartSet):
        return option.name
    return option if isinstance(option, str) else f"{option:.9g}"


def check_seed(seed: int | None) -> None:
    if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"the seed must be a whole number, zero or more, not {seed!r}")


def _time(name: str, value: str | float) -> float:
    with located(name):
        return seconds(value)
