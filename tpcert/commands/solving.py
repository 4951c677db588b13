"""tpcert solve and netlist"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import tpcert
from tpcert.commands import options as shared
from tpcert.commands.options import Text


def solve(parser: ArgumentParser) -> Text:
    shared.add_problem(parser)
    shared.add_circuit_options(parser)
    shared.add_point(parser)
    shared.add_seed(parser)
    shared.add_models(parser)
    shared.add_out(
        parser, "write the design, deck, waveforms, plot and result here", required=False
    )
    return _answer


def netlist(parser: ArgumentParser) -> Text:
    shared.add_problem(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.cir", help="(default: print it)")
    shared.add_circuit_options(parser)
    shared.add_point(parser)
    shared.add_seed(parser)
    shared.add_models(parser)
    shared.add_force(parser)
    return _deck


def _answer(result: "tpcert.Result", given: Namespace) -> str:
    from tpcert.reports.solve_files import file_names
    from tpcert.reports.text import describe

    wrote = f"\n\nWrote {', '.join(file_names(result))} to {given.out}" if "out" in given else ""
    return describe(result) + wrote


def _deck(text: str, given: Namespace) -> str:
    from tpcert.verification.planning.decks import command_of, sealed

    if "output" in given:
        return f"Wrote {given.output}. Run it with: {command_of(text)} {given.output}"
    return sealed(text).removesuffix("\n")
