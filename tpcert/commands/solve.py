"""tpcert solve"""

import argparse

import tpcert
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_circuit_options(parser)
    flags.add_seed(parser)
    flags.add_out(parser, "write the design, deck, waveforms, plot and result here", required=False)


def run(arguments: argparse.Namespace) -> int:
    from tpcert.reports.solve_files import file_names
    from tpcert.reports.text import describe

    result = tpcert.solve(**flags.keywords(arguments))
    flags.show(arguments, result, describe)
    if "out" in arguments and "json" not in arguments:
        print(f"\nWrote {', '.join(file_names(result))} to {arguments.out}")
    return 1 if result.status == "inconclusive" else 0
