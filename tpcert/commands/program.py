"""tpcert program"""

import argparse
from pathlib import Path

import tpcert
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_circuit_options(parser)
    parser.add_argument(
        "--save-board", type=Path, metavar="BOARD.json", help="write the board's description here"
    )
    flags.add_no_ranging(parser)
    flags.add_force(parser)
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    flags.show(arguments, tpcert.program(**flags.keywords(arguments)), str)
    return 0
