"""tpcert fpaa"""

import argparse

import tpcert
from tpcert.commands import machine_options
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    machine_options.add_arguments(parser, pieces="chips", count=16)


def run(arguments: argparse.Namespace) -> int:
    return machine_options.conclude(arguments, tpcert.fpaa(**flags.keywords(arguments)))
