"""What `montecarlo`, `verify` and `certify` share: flags, replay commands and the last step."""

from __future__ import annotations

import argparse
import json
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from tpcert.commands import options as flags
from tpcert.errors import InputError

if TYPE_CHECKING:
    from tpcert.reports.campaign.report import Report
    from tpcert.verification.campaigns.records import Record
    from tpcert.verification.campaigns.running.runner import Execution
    from tpcert.verification.campaigns.summary import Goal
    from tpcert.verification.planning.plan import Plan


def add_campaign_options(
    parser: argparse.ArgumentParser, runs: int | None, runs_help: str, share: float, share_help: str
) -> None:
    group = parser.add_argument_group("campaign")
    group.add_argument("--runs", type=int, default=runs, metavar="N", help=runs_help)
    group.add_argument("--seed", type=int, default=0, metavar="N", help="(default 0)")
    group.add_argument(
        "--tol", type=float, default=1e-2, metavar="ERROR", help="the accuracy (default 1e-2)"
    )
    group.add_argument(
        "--yield",
        dest="share",
        type=float,
        default=share,
        metavar="SHARE",
        help=f"{share_help} (default {share:g})",
    )
    add_execution_options(group)
    group.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="for the runs and the report; the same command resumes from it",
    )
    flags.add_force(parser)
    flags.add_json(parser)


def add_execution_options(group: argparse._ActionsContainer) -> None:
    group.add_argument("--jobs", type=int, metavar="N", help="(default: one for each core)")
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, as in tcp://HOST:8786"
    )


def execution_of(arguments: argparse.Namespace) -> Execution:
    """A scheduler is tried now, before anything is simulated or written."""
    from tpcert.verification.campaigns.running.cluster import connect
    from tpcert.verification.campaigns.running.runner import Execution

    if arguments.scheduler is None:
        return Execution() if arguments.jobs is None else Execution(arguments.jobs)
    if arguments.jobs is not None:
        raise InputError("--jobs is for this machine; with --scheduler the cluster sets the number")
    connect(arguments.scheduler).close()
    return Execution(scheduler=arguments.scheduler)


def planned_for(arguments: argparse.Namespace, engine: str, tp: str | float) -> Plan:
    """The design for a campaign in this engine."""
    from tpcert.verification.campaigns.kinds import planner

    changes = {"engine": planner(engine), "tp": tp}
    return flags.planned(argparse.Namespace(**vars(arguments) | changes))


def checked(arguments: argparse.Namespace) -> tuple[Goal, Execution]:
    """Refuse bad flags, and files that could not be written, before anything is simulated."""
    from tpcert.reports.campaign.files import FILES
    from tpcert.verification.campaigns.running.runner import check_runs
    from tpcert.verification.campaigns.summary import Goal
    from tpcert.verification.options import check_seed
    from tpcert.verification.output_files import check_outputs

    check_seed(arguments.seed)
    if arguments.runs is not None:
        check_runs(arguments.runs)
    check_outputs(arguments.out, FILES, arguments.force)
    return Goal(arguments.tol, arguments.share), execution_of(arguments)


def replay_command(arguments: argparse.Namespace, file: Path, tp: float, record: Record) -> str:
    from tpcert.verification.campaigns.kinds import planner

    words = ["tpcert", "solve", str(file), "--seed", str(record.seed), "--tp", repr(tp)]
    parser = argparse.ArgumentParser()
    flags.add_circuit_options(parser)
    for name, default in vars(parser.parse_args([])).items():
        # `solve --engine fast` makes its own plan, which need not be the campaign's.
        value = planner(record.engine) if name == "engine" else getattr(arguments, name)
        if name != "tp" and value != default:
            flag = f"--{name.replace('_', '-')}"
            words += [flag] if value is True else [flag, str(value)]
    return shlex.join([*words, "--out", "replay"])


def publish(
    arguments: argparse.Namespace,
    report: Report,
    records: Iterable[Record],
    plan: Plan | None = None,
) -> int:
    """Write the report, print it, and return the exit status."""
    from tpcert.reports.campaign.data import report_json
    from tpcert.reports.campaign.files import campaign_files
    from tpcert.reports.campaign.text import describe_campaign
    from tpcert.verification.output_files import write_outputs

    write_outputs(arguments.out, campaign_files(report, records, plan), arguments.force)
    if arguments.json:
        print(json.dumps(report_json(report), allow_nan=False))
    else:
        print(f"{describe_campaign(report)}\n\nThe report is {arguments.out / 'report.html'}")
    return 0 if report.verdict.passed else 1
