"""tpcert certify"""

from __future__ import annotations

import argparse
import warnings
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from tpcert.commands import campaign_options as shared
from tpcert.commands import options as flags
from tpcert.errors import InputError, InputWarning

if TYPE_CHECKING:
    from tpcert.verification.campaigns.kinds import ManyBoards


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_circuit_options(
        parser,
        engine_help="fast (default) searches and ngspice confirms; ngspice or pyspice does both",
    )
    parser.set_defaults(engine=None)  # a folder that is resumed keeps its search's engine
    parser.add_argument(
        "--max-tp",
        default="1s",
        metavar="TIME",
        help="the search starts at --tp and gives up here (default 1s)",
    )
    parser.add_argument(
        "--search-runs",
        type=int,
        metavar="N",
        help="boards for each Tp (default: as many as confirm it, or 24 without the fast engine)",
    )
    shared.add_campaign_options(
        parser,
        None,
        "boards to confirm on; more allow for some misses (default: the fewest that can)",
        0.99,
        "the share of boards to show at 95 %% confidence",
    )


def run(arguments: argparse.Namespace) -> int:
    from tpcert.problems.units import seconds
    from tpcert.reports.campaign.agreement import with_agreement
    from tpcert.reports.campaign.report import Report, certificate_verdict
    from tpcert.verification.analysis.sensitivity import analyse
    from tpcert.verification.campaigns.certify import Search, certify
    from tpcert.verification.campaigns.cross_check import cross_check
    from tpcert.verification.campaigns.kinds import ManyBoards
    from tpcert.verification.campaigns.store import open_store

    goal, execution = shared.checked(arguments)
    if arguments.search_runs is not None and arguments.search_runs < 1:
        raise InputError(f"--search-runs must be at least 1, not {arguments.search_runs}")
    search = Search(
        goal=goal,
        seed=arguments.seed,
        longest=None if arguments.schematic or arguments.board else seconds(arguments.max_tp),
        boards=arguments.search_runs,
        confirming=arguments.runs,
    )
    plan_at = partial(shared.planned_for, arguments, arguments.engine or "fast")
    start = plan_at(arguments.tp)
    first = ManyBoards.of(start, search.seed)
    search = replace(search, fast=_searches_fast(arguments, first))
    searched = {"search_engine": "fast"} if search.fast else {}
    with open_store(arguments.out, {**first.identity(), "command": "certify", **searched}):
        found = certify(start, plan_at, search, arguments.out, execution)
        trial = found.shown
        plan, identity = trial.campaign.plan, trial.campaign.identity()
        sensitivity = analyse(plan, trial.campaign.truth, goal.tol)
        with open_store(trial.folder, identity) as store:
            # A search that passes nothing leaves only the fast engine's word for the refusal.
            check = cross_check(trial.campaign, store, trial.summary, trial.folder, execution)
            verdict = certificate_verdict(found, sensitivity)
            report = Report(
                command="certify",
                title=plan.reduction.problem.name,
                verdict=with_agreement(verdict, check, goal, trial.summary.total),
                identity=identity,
                tp=trial.tp,
                summary=trial.summary,
                replay=partial(shared.replay_command, arguments, arguments.file, trial.tp),
                variables=plan.reduction.problem.variables,
                sensitivity=sensitivity,
                certification=found,
                cross_check=check,
            )
            return shared.publish(arguments, report, store.records(trial.summary.total.runs), plan)


def _searches_fast(arguments: argparse.Namespace, first: ManyBoards) -> bool:
    from tpcert.verification.campaigns.store import stored_identity

    if arguments.engine not in (None, "fast"):
        return False
    if arguments.engine is None and (stored := stored_identity(arguments.out)):
        return stored.get("search_engine") == "fast"
    try:
        first.in_engine("fast").check_simulator()
    except InputError as error:
        if arguments.engine:
            raise
        warnings.warn(f"searching with ngspice, since {error}", InputWarning, stacklevel=1)
        return False
    return True
