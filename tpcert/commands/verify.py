"""tpcert verify"""

import argparse
from pathlib import Path

from tpcert.commands import campaign_options as shared
from tpcert.commands import options as flags
from tpcert.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--family", required=True, metavar="NAME", help="lp, qp, nlp or near-singular"
    )
    parser.add_argument(
        "--problems",
        default="mixed",
        metavar="KIND",
        help="mixed (default), authors for the paper's alone, or planted",
    )
    parser.add_argument(
        "--margin",
        type=float,
        default=0.05,
        metavar="SHARE",
        help="from this margin up, a wrong status fails the check (default 0.05)",
    )
    flags.add_circuit_options(parser)
    shared.add_campaign_options(
        parser,
        100,
        "problems (default 100)",
        0.5,
        "the share of problems with that margin that must meet Tp",
    )


def run(arguments: argparse.Namespace) -> int:
    from tpcert.reports.campaign.agreement import with_agreement
    from tpcert.reports.campaign.report import Report, problems_verdict
    from tpcert.verification.campaigns.cross_check import cross_check
    from tpcert.verification.campaigns.kinds import ManyProblems
    from tpcert.verification.campaigns.problem_mix import Mix
    from tpcert.verification.campaigns.running.runner import complete
    from tpcert.verification.campaigns.store import open_store
    from tpcert.verification.campaigns.summary import summarise, tally
    from tpcert.verification.output_files import write_atomically

    goal, execution = shared.checked(arguments)
    options, runs, margin = flags.circuit_options(arguments), arguments.runs, arguments.margin
    if options.engine == "ideal":
        raise InputError("this command needs a circuit, and --engine ideal has none")
    if not 0 <= margin <= 1:
        raise InputError(f"--margin must be from 0 to 1, such as 0.05, not {margin}")
    mix = Mix(arguments.family, arguments.problems)
    campaign = ManyProblems(mix, options, arguments.seed)
    identity = campaign.identity()
    campaign.check_simulator()

    def file_of(index: int) -> Path:
        return Path(arguments.out, "problems", f"{index}.toml")

    with open_store(arguments.out, identity) as store:
        for index in range(runs):
            if not file_of(index).exists():
                write_atomically(file_of(index), mix.draw(arguments.seed, index).text)
        complete(campaign, store, runs, execution, "problems")
        summary = summarise(store.records(runs), goal)
        # A margin that could not be measured is held to the check too.
        held = (r for r in store.records(runs) if r.margin is None or r.margin >= margin)
        clear = tally(held, goal.tol)
        check = cross_check(campaign, store, summary, arguments.out, execution)
        verdict = problems_verdict(summary, margin, clear)
        report = Report(
            command="verify",
            title=f"{runs} random {mix.family} problems",
            verdict=with_agreement(verdict, check, goal, clear, margin),
            identity=identity,
            tp=options.tp,
            summary=summary,
            replay=lambda r: shared.replay_command(arguments, file_of(r.index), options.tp, r),
            clear=(margin, clear),
            cross_check=check,
        )
        return shared.publish(arguments, report, store.records(runs))
