"""tpcert montecarlo"""

import argparse

import tpcert
from tpcert.commands import campaign_options as shared
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_circuit_options(parser)
    shared.add_campaign_options(
        parser, "boards (default 200)", "the share of these boards that must meet Tp (default 0.99)"
    )


def run(arguments: argparse.Namespace) -> int:
    return shared.conclude(arguments, tpcert.montecarlo(**flags.keywords(arguments)))
