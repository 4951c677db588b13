"""tpcert solve"""

import argparse
import json
from pathlib import Path

from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_circuit_options(parser)
    flags.add_seed(parser)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write the deck, waveforms, plot and result here"
    )
    flags.add_force(parser)
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from tpcert.problems.readers import read_problem
    from tpcert.reports.solve_files import FILES, solve_files
    from tpcert.reports.text import describe
    from tpcert.verification.options import check_seed
    from tpcert.verification.output_files import check_outputs, write_outputs
    from tpcert.verification.planning.ideal_engine import solve_with_flow
    from tpcert.verification.planning.solving import solve_plan

    check_seed(arguments.seed)
    if arguments.out:
        check_outputs(arguments.out, FILES, arguments.force)
    if arguments.engine == "ideal":
        solution = solve_with_flow(read_problem(arguments.file), flags.circuit_options(arguments))
    else:
        solution = solve_plan(flags.planned(arguments), arguments.seed)
    result = solution.result
    print(json.dumps(result.as_dict()) if arguments.json else describe(result), flush=True)
    if arguments.out:
        files = solve_files(solution)
        write_outputs(arguments.out, files, arguments.force)
        if not arguments.json:
            print(f"\nWrote {', '.join(files)} to {arguments.out}")
    return 1 if result.status == "inconclusive" else 0
