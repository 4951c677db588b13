"""What `tpcert that` and `tpcert fpaa` share: their flags and their output."""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from tpcert.commands import options as flags
from tpcert.errors import InputError

if TYPE_CHECKING:
    from tpcert.pcb.machines.solving import Mapped, Setup

RESULT_FILE = "result.json"
_SECOND = "feasibility-"  # begins the files of the run with no objective


def add_arguments(parser: argparse.ArgumentParser, tp: str, pieces: str, count: int) -> None:
    flags.add_problem(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="write the set-up and result here"
    )
    parser.add_argument("--tp", default=tp, help=f"the prescribed time (default {tp})")
    parser.add_argument(
        f"--{pieces}",
        type=int,
        default=count,
        metavar="N",
        help=f"refuse a problem that needs more {pieces} than this (default {count})",
    )
    parser.add_argument(
        "--seed", type=int, metavar="N", help="draw the parts' errors (default: nominal parts)"
    )
    flags.add_force(parser)
    flags.add_json(parser)


def checked_tp(arguments: argparse.Namespace, names: list[str]) -> float:
    """Refuses, before any simulation, bad flags and a folder whose files may not be replaced."""
    from tpcert.problems.units import seconds
    from tpcert.verification.options import check_seed
    from tpcert.verification.output_files import check_outputs

    check_seed(arguments.seed)
    check_outputs(arguments.out, [*names, RESULT_FILE], arguments.force)
    try:
        return seconds(arguments.tp)
    except InputError as error:
        raise InputError(f"Tp: {error}") from None


def report(
    arguments: argparse.Namespace,
    mapped: Mapped,
    files_of: Callable[[Setup], Mapping[str, str]],
    needs: Mapping[str, int],
) -> int:
    from tpcert.problems.units import quantity
    from tpcert.reports.text import describe
    from tpcert.verification.output_files import write_outputs

    result, files = mapped.result, dict(files_of(mapped.main))
    if mapped.feasibility:
        files |= {_SECOND + name: text for name, text in files_of(mapped.feasibility).items()}
    summary = {**result.as_dict(), "needs": needs}
    files[RESULT_FILE] = json.dumps(summary, indent=1) + "\n"
    write_outputs(arguments.out, files, arguments.force)
    if arguments.json:
        print(json.dumps(summary))
    else:
        settled = "not known" if result.settle_time is None else quantity(result.settle_time, "s")
        drawn = "nominal parts" if result.seed is None else f"parts drawn with seed {result.seed}"
        figures = {
            "needs": ", ".join(f"{count} {name}" for name, count in needs.items()),
            "settled": f"{settled}, with Tp = {quantity(result.tp, 's')}",
            "attempts": str(result.attempts),
            "overload": "yes" if result.overload else "no",
            "simulated": f"{result.parts}, {result.engine}, {drawn}",
        }
        # The last paragraph of `describe` is about a soldered board.
        print(describe(result).rpartition("\n\n")[0], end="\n\n")
        print("\n".join(f"{name:<13} {text}" for name, text in figures.items()))
        print(f"\nWrote {', '.join(files)} to {arguments.out}")
    return 1 if result.status == "inconclusive" else 0
