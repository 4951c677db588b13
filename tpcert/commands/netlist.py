"""tpcert netlist"""

import argparse
from pathlib import Path

import tpcert
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.cir", help="(default: print it)")
    flags.add_circuit_options(parser)
    flags.add_seed(parser)
    flags.add_no_ranging(parser)
    flags.add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    from tpcert.verification.planning.decks import sealed

    text = tpcert.netlist(**flags.keywords(arguments))
    if "output" in arguments:
        print(f"Wrote {arguments.output}. Run it with: ngspice -b {arguments.output}")
    else:
        print(sealed(text), end="")
    return 0
