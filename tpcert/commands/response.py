"""tpcert response"""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from tpcert.commands import options as flags
from tpcert.errors import InputError, ToolError

if TYPE_CHECKING:
    from tpcert.pcb.response.cell_response import CellResponse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="write CELL.s2p for each cell here")
    parser.add_argument("--cell", metavar="NET", help="only the cell with this output")
    parser.add_argument("--input", metavar="NET", help="the input of --cell (default: its first)")
    parser.add_argument(
        "--measured", type=Path, metavar="FILE", help="compare --cell with this .s2p or .s1p file"
    )
    parser.add_argument("--db", type=float, default=1.0, help="gain error that passes (default 1)")
    parser.add_argument(
        "--degrees", type=float, default=10.0, help="phase error that passes (default 10)"
    )
    flags.add_circuit_options(parser)
    flags.add_force(parser)
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from tpcert.pcb.response.touchstone import compare, touchstone
    from tpcert.verification.output_files import write_outputs

    responses = _responses(arguments)
    found = compare(responses[0], arguments.measured) if arguments.measured else None
    passed = not found or (found.decibels <= arguments.db and found.degrees <= arguments.degrees)
    if arguments.out:
        files = {f"{response.cell.output}.s2p": touchstone(response) for response in responses}
        write_outputs(arguments.out, files, arguments.force)
    if arguments.json:
        comparison = found and {**asdict(found), "passed": passed}
        print(
            json.dumps({"schema": 1, "cells": [*map(_fields, responses)], "measured": comparison})
        )
    else:
        print(f"{'Simulated cell':<28}{'Input':<14}{'Bandwidth':>12}{'Phase margin':>14}")
        print(*map(_row, responses), sep="\n")
        if found:
            print(
                f"\n{arguments.measured} {'agrees' if passed else 'differs'}: by at most"
                f" {found.decibels:.2f} dB and {found.degrees:.1f}° at {found.points} points"
                f" from {found.low:.3g} to {found.high:.3g} Hz"
            )
    return 0 if passed else 1


def _responses(arguments: argparse.Namespace) -> list[CellResponse]:
    from tpcert.pcb.response.cell_response import cell_response, linear_cells
    from tpcert.verification.planning.solving import solve_plan

    if (arguments.measured or arguments.input) and not arguments.cell:
        raise InputError("--measured and --input need --cell")
    if not (arguments.db > 0 and arguments.degrees > 0):
        raise InputError("--db and --degrees must be positive")
    run = solve_plan(flags.planned(arguments)).run
    if run is None or run.waves is None:
        raise ToolError("the simulation did not finish, so there is no point to linearise at")
    cells = linear_cells(run)
    chosen = [cell for cell in cells if arguments.cell in (None, cell.output)]
    if not chosen:
        names = ", ".join(cell.output for cell in cells)
        raise InputError(f"no analog cell drives {arguments.cell!r}; choose from {names}")
    return [cell_response(run, cell, arguments.input) for cell in chosen]


def _fields(response: CellResponse) -> dict[str, object]:
    return {
        "cell": response.cell.output,
        "kind": response.cell.kind,
        "input": response.input,
        "time": response.time,
        "bandwidth": response.bandwidth,
        "phase_margin": response.phase_margin,
    }


def _row(response: CellResponse) -> str:
    edge, margin = response.bandwidth, response.phase_margin
    return (
        f"{f'{response.cell.kind} {response.cell.output}':<27} {response.input:<14}"
        f"{f'{edge / 1e3:.4g} kHz' if edge else '-' if response.active else 'off':>12}"
        f"{f'{margin:.0f}°' if margin is not None else '-':>14}"
    )
