"""The flags that campaigns share."""

import argparse

import tpcert
from tpcert.commands import options as flags


def add_campaign_options(parser: argparse.ArgumentParser, runs_help: str, yield_help: str) -> None:
    group = parser.add_argument_group("campaign")
    group.add_argument("--runs", type=int, metavar="N", help=runs_help)
    group.add_argument("--tol", type=float, metavar="ERROR", help="the accuracy (default 1e-2)")
    group.add_argument("--yield", dest="yield_", type=float, metavar="SHARE", help=yield_help)
    add_execution_options(group)
    flags.add_out(parser, "for the runs and the report; the same command resumes from it")


def add_execution_options(group: argparse._ActionsContainer) -> None:
    group.add_argument("--seed", type=int, metavar="N", help="(default 0)")
    group.add_argument("--jobs", type=int, metavar="N", help="(default: one for each core)")
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, as in tcp://HOST:8786"
    )


def conclude(arguments: argparse.Namespace, result: "tpcert.CampaignResult") -> int:
    flags.show(arguments, result, str)
    return 0 if result.passed else 1
