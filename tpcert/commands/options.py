"""The flags that commands share."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from tpcert.errors import InputError

if TYPE_CHECKING:
    from tpcert.verification.options import Options
    from tpcert.verification.planning.plan import Plan

_ENGINE_HELP = (
    "ngspice (default); pyspice; fast, a compiled simulator that montecarlo and verify check"
    " against ngspice; or ideal for the ODE with no circuit"
)


def add_problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a TOML, MPS, QPS or LP file")


def add_circuit_options(
    parser: argparse.ArgumentParser, tp: str = "10ms", engine_help: str = _ENGINE_HELP
) -> None:
    group = parser.add_argument_group("circuit")
    group.add_argument("--tp", default=tp, help=f"the prescribed time (default {tp})")
    group.add_argument(
        "--topology",
        default="path",
        metavar="NAME",
        help="path (default), newton, direct, gradient-flow or newton-flow",
    )
    group.add_argument(
        "--parts",
        default="precision",
        metavar="SET",
        help="precision (default), standard, ideal or a TOML file",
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
        "--temperature", type=float, default=25.0, metavar="C", help="in °C (default 25)"
    )
    group.add_argument(
        "--engine",
        default="ngspice",
        metavar="NAME",
        help=engine_help,
    )
    group.add_argument(
        "--time-limit", default="300s", metavar="TIME", help="for one simulation (default 300s)"
    )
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


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace files that were edited")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def circuit_options(arguments: argparse.Namespace) -> Options:
    """For a command that does not go through `planned`, and so could not honour a board."""
    if arguments.schematic or arguments.parasitics:
        raise InputError(
            "--schematic and --parasitics are for commands that simulate one problem's circuit,"
            " such as solve and montecarlo"
        )
    return _options(arguments)


def _options(arguments: argparse.Namespace) -> Options:
    from tpcert.verification.options import make_options

    return make_options(
        tp=arguments.tp,
        topology=arguments.topology,
        parts=arguments.parts,
        engine=arguments.engine,
        temperature=arguments.temperature,
        time_limit=arguments.time_limit,
        coefficients=arguments.coefficients,
        vary=arguments.vary,
        board=arguments.board,
    )


def planned(arguments: argparse.Namespace) -> Plan:
    """The design for FILE under the circuit options."""
    from tpcert.problems.readers import read_problem
    from tpcert.verification.planning.plan import make_plan

    options = _options(arguments)
    if options.engine == "ideal":
        raise InputError("this command needs a circuit, and --engine ideal has none")
    if options.vary and arguments.schematic:
        raise InputError("--schematic cannot read a programmable board back; use --board")
    problem = read_problem(arguments.file)
    if not (arguments.schematic or arguments.parasitics):
        return make_plan(problem, options)

    from tpcert.pcb.readback.as_built import parasitic_plan, schematic_plan

    if not arguments.schematic:
        return parasitic_plan(problem, options)
    plan, edits = schematic_plan(problem, options, arguments.schematic, arguments.parasitics)
    listed = ", ".join(edits[:12]) + (f" and {len(edits) - 12} more" if len(edits) > 12 else "")
    print(f"tpcert: edits in {arguments.schematic}: {listed or 'none'}", file=sys.stderr)
    return plan
