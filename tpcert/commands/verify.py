"""tpcert verify"""

import argparse

import tpcert
from tpcert.commands import campaign_options as shared
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--family", required=True, metavar="NAME", help="lp, qp, nlp or near-singular"
    )
    parser.add_argument(
        "--problems",
        metavar="KIND",
        help="mixed (default), authors for the paper's alone, or planted",
    )
    parser.add_argument(
        "--margin",
        type=float,
        metavar="SHARE",
        help="from this margin up, a wrong status fails the check (default 0.05)",
    )
    flags.add_circuit_options(parser)
    shared.add_campaign_options(
        parser,
        "problems (default 100)",
        "the share of problems with that margin that must meet Tp (default 0.5)",
    )


def run(arguments: argparse.Namespace) -> int:
    return shared.conclude(arguments, tpcert.verify(**flags.keywords(arguments)))
