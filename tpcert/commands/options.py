"""The flags that commands share. Each is stored under its keyword, and only if it was given."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol, TypeVar

_ENGINE_HELP = (
    "ngspice (default); pyspice; fast, a compiled simulator that montecarlo and verify check"
    " against ngspice; or ideal for the ODE with no circuit"
)


class _HasJson(Protocol):
    def as_dict(self) -> dict[str, Any]: ...


_Result = TypeVar("_Result", bound=_HasJson)


def keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """For the command's function, which holds the defaults."""
    return {name: value for name, value in vars(arguments).items() if name not in ("run", "json")}


def show(arguments: argparse.Namespace, result: _Result, text: Callable[[_Result], str]) -> None:
    print(json.dumps(result.as_dict()) if "json" in arguments else text(result))


def add_problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, metavar="FILE", help="a TOML, MPS, QPS or LP file")


def add_circuit_options(
    parser: argparse.ArgumentParser, tp: str = "10ms", engine_help: str = _ENGINE_HELP
) -> None:
    group = parser.add_argument_group("circuit")
    group.add_argument("--tp", help=f"the prescribed time (default {tp})")
    group.add_argument(
        "--topology",
        metavar="NAME",
        help="path (default), newton, direct, gradient-flow or newton-flow",
    )
    group.add_argument(
        "--parts", metavar="SET", help="precision (default), standard, ideal or a TOML file"
    )
    group.add_argument(
        "--coefficients", metavar="KIND", help="fixed (default), or programmable over SPI"
    )
    group.add_argument(
        "--vary",
        metavar="DATA",
        help="what a programmable board's codes set, such as b,c (default: A,b,c,Q,terms)",
    )
    group.add_argument(
        "--board",
        type=Path,
        metavar="BOARD.json",
        help="use this programmable board (default: one made for the problem's size and pattern)",
    )
    group.add_argument(
        "--design",
        type=Path,
        metavar="FILE",
        help="use this saved design.json, with its own Tp, topology and parts, and compile nothing",
    )
    group.add_argument("--temperature", type=float, metavar="C", help="in °C (default 25)")
    group.add_argument("--engine", metavar="NAME", help=engine_help)
    group.add_argument("--time-limit", metavar="TIME", help="for one simulation (default 300s)")
    group.add_argument(
        "--schematic",
        type=Path,
        metavar="DIR",
        help="take the values and wiring from a project that `tpcert kicad` wrote",
    )
    group.add_argument(
        "--parasitics", action="store_true", help="add the traces of the placed board"
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=int, metavar="N", help="draw one board, with noise (default: nominal parts)"
    )


def add_no_ranging(parser: argparse.ArgumentParser) -> None:
    text = "take the range from the data alone, without simulating the circuit"
    parser.add_argument("--no-ranging", dest="ranging", action="store_false", help=text)


def add_out(parser: argparse.ArgumentParser, text: str, required: bool = True) -> None:
    parser.add_argument("--out", type=Path, required=required, metavar="DIR", help=text)
    add_force(parser)
    add_json(parser)


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace files that were edited")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
