"""tpcert that and fpaa"""

from argparse import ArgumentParser, Namespace

import tpcert
from tpcert.commands import options as shared
from tpcert.commands.options import Text, flag


def that(parser: ArgumentParser) -> Text:
    flag(parser, "--units N", "refuse a problem that needs more units than this (default 8)", int)
    flag(parser, "--topology NAME", "path (default), or projected: a small QP on one unit")
    return _machine(parser)


def fpaa(parser: ArgumentParser) -> Text:
    flag(parser, "--chips N", "refuse a problem that needs more chips than this (default 24)", int)
    return _machine(parser)


def _machine(parser: ArgumentParser) -> Text:
    shared.add_problem(parser)
    shared.add_out(parser, "write the set-up and result here")
    flag(parser, "--tp TIME", "the prescribed time (default 200ms)")
    shared.add_seed(parser)
    return _answer


def _counted(count: int, plural: str) -> str:
    return f"{count} {plural.removesuffix('s') if count == 1 else plural}"


def _answer(result: "tpcert.MachineResult", given: Namespace) -> str:
    from tpcert.problems.units import quantity
    from tpcert.reports.text import describe

    settled = "not known" if result.settle_time is None else quantity(result.settle_time, "s")
    drawn = "nominal parts" if result.seed is None else f"parts drawn with seed {result.seed}"
    figures = [
        ("needs", ", ".join(_counted(count, name) for name, count in result.needs.items())),
        ("settled", f"{settled}, with Tp = {quantity(result.tp, 's')}"),
        ("attempts", str(result.attempts)),
        ("overload", "yes" if result.overload else "no"),
        ("simulated", f"{result.parts}, {result.engine}, {drawn}"),
    ]
    advice = f"{result.advice}.\n" if result.advice else ""
    wrote = f"Wrote {', '.join(result.files)} to {given.out}"
    return f"{describe(result, figures)}\n\n{advice}{wrote}"
