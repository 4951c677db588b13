"""tpcert report"""

import argparse
from pathlib import Path

import tpcert
from tpcert.commands import campaign_options as shared
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a campaign's --out")
    parser.add_argument("--force", action="store_true", help="draw the page again")
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    return shared.conclude(arguments, tpcert.report(**flags.keywords(arguments)))
