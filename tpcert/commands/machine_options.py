"""What `tpcert that` and `tpcert fpaa` share: their flags and their output."""

import argparse

import tpcert
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser, pieces: str, count: int) -> None:
    flags.add_problem(parser)
    flags.add_out(parser, "write the set-up and result here")
    parser.add_argument("--tp", help="the prescribed time (default 200ms)")
    limit = f"refuse a problem that needs more {pieces} than this (default {count})"
    parser.add_argument(f"--{pieces}", type=int, metavar="N", help=limit)
    flags.add_seed(parser)


def conclude(arguments: argparse.Namespace, result: "tpcert.MachineResult") -> int:
    wrote = f"Wrote {', '.join(result.files)} to {arguments.out}"
    flags.show(arguments, result, lambda _: f"{_text(result)}\n\n{wrote}")
    return 1 if result.status == "inconclusive" else 0


def _text(result: "tpcert.MachineResult") -> str:
    from tpcert.problems.units import quantity
    from tpcert.reports.text import describe

    settled = "not known" if result.settle_time is None else quantity(result.settle_time, "s")
    drawn = "nominal parts" if result.seed is None else f"parts drawn with seed {result.seed}"
    figures = [
        ("needs", ", ".join(f"{count} {name}" for name, count in result.needs.items())),
        ("settled", f"{settled}, with Tp = {quantity(result.tp, 's')}"),
        ("attempts", str(result.attempts)),
        ("overload", "yes" if result.overload else "no"),
        ("simulated", f"{result.parts}, {result.engine}, {drawn}"),
    ]
    return describe(result, figures)
