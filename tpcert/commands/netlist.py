"""tpcert netlist"""

import argparse
from pathlib import Path

from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.cir", help="(default: print it)")
    flags.add_circuit_options(parser)
    flags.add_seed(parser)
    parser.add_argument(
        "--no-ranging",
        action="store_true",
        help="take the range from the data alone, without running a simulator",
    )
    flags.add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    from tpcert.problems.readers import read_problem
    from tpcert.verification.options import check_seed
    from tpcert.verification.planning.decks import sealed, standalone_deck, write_deck
    from tpcert.verification.planning.plan import chosen_design
    from tpcert.verification.planning.solving import board_for

    check_seed(arguments.seed)
    options = flags.circuit_options(arguments)
    reduction, design = chosen_design(
        read_problem(arguments.file), options, not arguments.no_ranging
    )
    text = standalone_deck(reduction, design, board_for(design, arguments.seed, options))
    if arguments.output:
        write_deck(arguments.output, text, arguments.force)
        print(f"Wrote {arguments.output}. Run it with: ngspice -b {arguments.output}")
    else:
        print(sealed(text), end="")
    return 0
