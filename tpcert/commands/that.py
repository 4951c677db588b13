"""tpcert that"""

import argparse

import tpcert
from tpcert.commands import machine_options
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    machine_options.add_arguments(parser, pieces="units", count=8)


def run(arguments: argparse.Namespace) -> int:
    return machine_options.conclude(arguments, tpcert.that(**flags.keywords(arguments)))
