"""tpcert montecarlo"""

import argparse
from functools import partial

from tpcert.commands import campaign_options as shared
from tpcert.commands import options as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_circuit_options(parser)
    shared.add_campaign_options(
        parser, 200, "boards (default 200)", 0.99, "the share of these boards that must meet Tp"
    )


def run(arguments: argparse.Namespace) -> int:
    from tpcert.reports.campaign.agreement import with_agreement
    from tpcert.reports.campaign.report import Report, boards_verdict
    from tpcert.verification.analysis.sensitivity import analyse
    from tpcert.verification.campaigns.cross_check import cross_check
    from tpcert.verification.campaigns.kinds import ManyBoards
    from tpcert.verification.campaigns.running.runner import complete
    from tpcert.verification.campaigns.store import open_store
    from tpcert.verification.campaigns.summary import summarise

    goal, execution = shared.checked(arguments)
    plan = shared.planned_for(arguments, arguments.engine, arguments.tp)
    campaign = ManyBoards.of(plan, arguments.seed).in_engine(arguments.engine)
    campaign.check_simulator()
    problem, tp, identity = plan.reduction.problem, plan.options.tp, campaign.identity()
    with open_store(arguments.out, identity) as store:
        complete(campaign, store, arguments.runs, execution, "boards")
        summary = summarise(store.records(arguments.runs), goal)
        check = cross_check(campaign, store, summary, arguments.out, execution)
        report = Report(
            command="montecarlo",
            title=problem.name,
            verdict=with_agreement(boards_verdict(summary, tp), check, goal, summary.total),
            identity=identity,
            tp=tp,
            summary=summary,
            replay=partial(shared.replay_command, arguments, arguments.file, tp),
            variables=problem.variables,
            sensitivity=analyse(plan, campaign.truth, goal.tol),
            cross_check=check,
        )
        return shared.publish(arguments, report, store.records(arguments.runs), plan)
