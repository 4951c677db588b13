"""tpcert paper"""

import argparse

import tpcert
from tpcert.commands import campaign_options as shared
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_out(parser, "for the figures and the runs")
    parser.add_argument(
        "--quick",
        action="store_true",
        help="3 problems a family instead of 100, and 2 curves a plot",
    )
    shared.add_execution_options(parser)
    flags.add_circuit_options(parser, tp="1s")


def run(arguments: argparse.Namespace) -> int:
    result = tpcert.paper(**flags.keywords(arguments))
    flags.show(arguments, result, lambda _: f"{_table(result)}\nThe figures are in {arguments.out}")
    return 0 if result.passed else 1


def _table(result: "tpcert.PaperResult") -> str:
    engine, rows = result.engine, result.infeasibility
    lines = [
        f"Infeasibility detected, of {rows['lp'].runs} problems ({engine} is simulated):",
        f"family  ODE  {engine} τ < κ  with a checked certificate",
        *(
            f"{family:<6} {row.ode:>4}  {row.raw_verdict:>{len(engine) + 6}}  {row.status:>26}"
            for family, row in rows.items()
        ),
    ]
    return "\n".join(lines)
