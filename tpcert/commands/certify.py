"""tpcert certify"""

import argparse

import tpcert
from tpcert.commands import campaign_options as shared
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_circuit_options(
        parser,
        engine_help="fast (default) searches and ngspice confirms; ngspice or pyspice does both",
    )
    parser.add_argument(
        "--max-tp", metavar="TIME", help="the search starts at --tp and gives up here (default 1s)"
    )
    parser.add_argument(
        "--search-runs",
        type=int,
        metavar="N",
        help="boards for each Tp (default: as many as confirm it, or 24 without the fast engine)",
    )
    shared.add_campaign_options(
        parser,
        "boards to confirm on; more allow for some misses (default: the fewest that can)",
        "the share of boards to show at 95 %% confidence (default 0.99)",
    )


def run(arguments: argparse.Namespace) -> int:
    return shared.conclude(arguments, tpcert.certify(**flags.keywords(arguments)))
