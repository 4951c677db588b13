"""tpcert response"""

import argparse
from pathlib import Path

import tpcert
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_out(parser, "write CELL.s2p for each cell here", required=False)
    parser.add_argument("--cell", metavar="NET", help="only the cell with this output")
    parser.add_argument("--input", metavar="NET", help="the input of --cell (default: its first)")
    parser.add_argument(
        "--measured", type=Path, metavar="FILE", help="compare --cell with this .s2p or .s1p file"
    )
    parser.add_argument("--db", type=float, help="gain error that passes (default 1)")
    parser.add_argument("--degrees", type=float, help="phase error that passes (default 10)")
    flags.add_circuit_options(parser)


def run(arguments: argparse.Namespace) -> int:
    result = tpcert.response(**flags.keywords(arguments))
    flags.show(arguments, result, _table)
    if (found := result.measured) and "json" not in arguments:
        print(
            f"\n{arguments.measured} {'agrees' if result.passed else 'differs'}: by at most"
            f" {found.decibels:.2f} dB and {found.degrees:.1f}° at {found.points} points"
            f" from {found.low:.3g} to {found.high:.3g} Hz"
        )
    return 0 if result.passed else 1


def _table(result: "tpcert.ResponseResult") -> str:
    lines = [f"{'Simulated cell':<28}{'Input':<14}{'Bandwidth':>12}{'Phase margin':>14}"]
    for response in result.cells:
        edge, margin = response.bandwidth, response.phase_margin
        lines.append(
            f"{f'{response.cell.kind} {response.cell.output}':<27} {response.input:<14}"
            f"{f'{edge / 1e3:.4g} kHz' if edge else '-' if response.active else 'off':>12}"
            f"{f'{margin:.0f}°' if margin is not None else '-':>14}"
        )
    return "\n".join(lines)
