"""tpcert program"""

import argparse
import json
from pathlib import Path

from tpcert.commands import options as flags

_DEFAULTS = {"tp": "10ms", "topology": "path", "parts": "precision"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_circuit_options(parser)
    # With --board, these come from the board unless they are given.
    parser.set_defaults(coefficients="programmable", **dict.fromkeys(_DEFAULTS))
    parser.add_argument(
        "--save-board", type=Path, metavar="BOARD.json", help="write the board's description here"
    )
    parser.add_argument(
        "--no-ranging",
        action="store_true",
        help="take the range from the data alone, without running a simulator",
    )
    flags.add_force(parser)
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from tpcert.errors import InputError
    from tpcert.problems.readers import read_problem
    from tpcert.reports.codes import codes_json, describe_codes
    from tpcert.verification.planning.plan import chosen_design
    from tpcert.verification.programmable_file import made_with, write_board

    if arguments.coefficients == "fixed":
        raise InputError("a board with fixed coefficients has no codes")
    defaults = vars(made_with(arguments.board)) if arguments.board else _DEFAULTS
    for name, value in defaults.items():
        if getattr(arguments, name) is None:
            setattr(arguments, name, value)
    options = flags.circuit_options(arguments)
    problem = read_problem(arguments.file)
    reduction, design = chosen_design(problem, options, not arguments.no_ranging)
    if arguments.save_board:
        assert design.request.board is not None
        write_board(arguments.save_board, design.request.board, arguments.force)
    if arguments.json:
        print(json.dumps(codes_json(reduction, design)))
    else:
        print(describe_codes(reduction, design))
    return 0
