"""Many simulated boards or problems, stored in a folder that the same call resumes."""

import shlex
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from tpcert.api.options import (
    CircuitOptions,
    FilePath,
    options_of,
    plan_of,
    problem_of,
    public,
    require_circuit,
)
from tpcert.errors import InputError, InputWarning
from tpcert.problems.problem import Problem
from tpcert.problems.readers.toml_writer import to_toml
from tpcert.problems.units import seconds
from tpcert.reports.campaign.agreement import with_agreement
from tpcert.reports.campaign.files import FILES, campaign_files
from tpcert.reports.campaign.report import (
    Report,
    boards_verdict,
    certificate_verdict,
    problems_verdict,
)
from tpcert.reports.campaign.result import CampaignResult, result_of
from tpcert.verification.analysis.sensitivity import analyse
from tpcert.verification.campaigns import certify as searching
from tpcert.verification.campaigns.cross_check import cross_check
from tpcert.verification.campaigns.kinds import ManyBoards, ManyProblems, planner
from tpcert.verification.campaigns.problem_mix import Mix
from tpcert.verification.campaigns.records import Record
from tpcert.verification.campaigns.running.runner import check_runs, complete, execution_of
from tpcert.verification.campaigns.store import open_store, stored_identity
from tpcert.verification.campaigns.summary import Goal, summarise, tally
from tpcert.verification.output_files import check_outputs, write_atomically, write_outputs
from tpcert.verification.planning.plan import Plan


@public
def montecarlo(
    problem: Problem | FilePath,
    *,
    out: FilePath,
    runs: int = 200,
    seed: int = 0,
    tol: float = 1e-2,
    yield_: float = 0.99,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    **circuit: Unpack[CircuitOptions],
) -> CampaignResult:
    """Simulate one design on `runs` drawn boards. It passes if `yield_` of them meet Tp."""
    folder, goal, engine = _folder(out, runs, force), Goal(tol, yield_), circuit.get("engine")
    execution, engine = execution_of(jobs, scheduler), engine or "ngspice"
    plan = plan_of(problem_of(problem), {**circuit, "engine": planner(engine)})
    campaign = ManyBoards.of(plan, seed).in_engine(engine)
    campaign.check_simulator()
    tp, identity = plan.options.tp, campaign.identity()
    with open_store(folder, identity) as store:
        complete(campaign, store, runs, execution, "boards")
        summary = summarise(store.records(runs), goal)
        check = cross_check(campaign, store, summary, folder, execution)
        report = Report(
            command="montecarlo",
            title=plan.reduction.problem.name,
            verdict=with_agreement(boards_verdict(summary, tp), check, goal, summary.total),
            identity=identity,
            tp=tp,
            summary=summary,
            replay=_replay(_file(problem, folder, force), circuit, tp, summary.worst[0]),
            variables=plan.reduction.problem.variables,
            sensitivity=analyse(plan, campaign.truth, tol),
            cross_check=check,
        )
        return _published(folder, report, store.records(runs), force, plan)


@public
def certify(
    problem: Problem | FilePath,
    *,
    out: FilePath,
    max_tp: float | str = "1s",
    search_runs: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    tol: float = 1e-2,
    yield_: float = 0.99,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    **circuit: Unpack[CircuitOptions],
) -> CampaignResult:
    """Find the shortest Tp at which `yield_` of boards meet `tol`, at 95 % confidence.

    The result's `tp` is that time, or None if none up to `max_tp` was confirmed.
    """
    folder, goal, engine = _folder(out, runs, force), Goal(tol, yield_), circuit.get("engine")
    longest = None if circuit.get("schematic") or circuit.get("board") else seconds(max_tp)
    search = searching.Search(
        goal=goal, seed=seed, longest=longest, boards=search_runs, confirming=runs
    )
    execution, read = execution_of(jobs, scheduler), problem_of(problem)
    judged: CircuitOptions = {**circuit, "engine": planner(engine or "fast")}
    first = ManyBoards.of(plan_of(read, judged), seed)
    search = replace(search, fast=_searches_fast(engine, folder, first))
    searched = {"search_engine": "fast"} if search.fast else {}
    with open_store(folder, {**first.identity(), "command": "certify", **searched}):
        found = searching.certify(
            first.plan, lambda tp: plan_of(read, {**judged, "tp": tp}), search, folder, execution
        )
        trial, summary = found.shown, found.shown.summary
        plan, identity = trial.campaign.plan, trial.campaign.identity()
        sensitivity = analyse(plan, trial.campaign.truth, tol)
        with open_store(trial.folder, identity) as store:
            # A search that passes nothing leaves only the fast engine's word for the refusal.
            check = cross_check(trial.campaign, store, summary, trial.folder, execution)
            verdict = certificate_verdict(found, sensitivity)
            report = Report(
                command="certify",
                title=read.name,
                verdict=with_agreement(verdict, check, goal, summary.total),
                identity=identity,
                tp=trial.tp,
                summary=summary,
                replay=_replay(_file(problem, folder, force), circuit, trial.tp, summary.worst[0]),
                variables=read.variables,
                sensitivity=sensitivity,
                certification=found,
                cross_check=check,
            )
            return _published(folder, report, store.records(summary.total.runs), force, plan)


@public
def verify(
    *,
    family: str,
    out: FilePath,
    problems: str = "mixed",
    margin: float = 0.05,
    runs: int = 100,
    seed: int = 0,
    tol: float = 1e-2,
    yield_: float = 0.5,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    **circuit: Unpack[CircuitOptions],
) -> CampaignResult:
    """Simulate `runs` random problems of a family, each on one drawn board.

    It passes if, from `margin` up, no status is wrong and `yield_` of the problems meet Tp.
    """
    folder, goal, options = _folder(out, runs, force), Goal(tol, yield_), options_of(circuit)
    execution, mix = execution_of(jobs, scheduler), Mix(family, problems)
    require_circuit(options)
    if not 0 <= margin <= 1:
        raise InputError(f"--margin must be from 0 to 1, such as 0.05, not {margin}")
    campaign = ManyProblems(mix, options, seed)
    identity = campaign.identity()
    campaign.check_simulator()
    with open_store(folder, identity) as store:
        for index in range(runs):
            if not (file := folder / f"problems/{index}.toml").exists():
                write_atomically(file, mix.draw(seed, index).text)
        complete(campaign, store, runs, execution, "problems")
        summary = summarise(store.records(runs), goal)
        clear, worst = tally(store.records(runs), tol, margin), summary.worst[0]
        check = cross_check(campaign, store, summary, folder, execution)
        verdict = problems_verdict(summary, margin, clear)
        report = Report(
            command="verify",
            title=f"{runs} random {family} problems",
            verdict=with_agreement(verdict, check, goal, clear, margin),
            identity=identity,
            tp=options.tp,
            summary=summary,
            replay=_replay(folder / f"problems/{worst.index}.toml", circuit, options.tp, worst),
            clear=(margin, clear),
            cross_check=check,
        )
        return _published(folder, report, store.records(runs), force)


def _folder(out: FilePath, runs: int | None, force: bool) -> Path:
    """Refuse files that could not be written before anything is simulated."""
    if runs is not None:
        check_runs(runs)
    check_outputs(Path(out), FILES, force)
    return Path(out)


def _searches_fast(engine: str | None, folder: Path, first: ManyBoards) -> bool:
    if engine not in (None, "fast"):
        return False
    if engine is None and (stored := stored_identity(folder)):
        return stored.get("search_engine") == "fast"
    try:
        first.in_engine("fast").check_simulator()
    except InputError as error:
        if engine:
            raise
        warnings.warn(f"searching with ngspice, since {error}", InputWarning, stacklevel=1)
        return False
    return True


def _file(problem: Problem | FilePath, folder: Path, force: bool) -> Path:
    """A problem that was built in Python is written out, so that a run of it can be replayed."""
    if not isinstance(problem, Problem):
        return Path(problem)
    write_outputs(folder, {"problem.toml": to_toml(problem)}, force)
    return folder / "problem.toml"


def _replay(file: Path, circuit: Mapping[str, Any], tp: float, record: Record) -> str:
    words = ["tpcert", "solve", str(file), "--seed", str(record.seed), "--tp", repr(tp)]
    # `solve --engine fast` makes its own plan, which need not be the campaign's.
    engine = planner(record.engine)
    given = {**circuit, "tp": None, "engine": engine != "ngspice" and engine}
    for name in CircuitOptions.__annotations__:
        if (value := given.get(name)) is not None and value is not False:
            flag, listed = f"--{name.replace('_', '-')}", isinstance(value, list | tuple)
            words += [flag] if value is True else [flag, ",".join(value) if listed else str(value)]
    return shlex.join([*words, "--out", "replay"])


def _published(
    folder: Path, report: Report, records: Iterable[Record], force: bool, plan: Plan | None = None
) -> CampaignResult:
    write_outputs(folder, campaign_files(report, records, plan), force)
    return result_of(report, folder)
