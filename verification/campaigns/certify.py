"""Searches for the shortest Tp at which a design has a yield, and confirms it on fresh boards.

The search only proposes a Tp, so the fast engine may do it: a mistake there can cost a certificate
or lengthen its Tp, but cannot make it false. A confirmation runs in the engine that made the plan.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from tpcert.cells.coefficient import coefficient_lag
from tpcert.errors import InputError
from tpcert.problems.units import quantity
from tpcert.topologies.loops.rates import LONGEST_TP, SHORTEST_TP, fastest_mode
from tpcert.verification.campaigns import confidence
from tpcert.verification.campaigns.kinds import MOST_RUNS, ManyBoards, planner
from tpcert.verification.campaigns.records import Record, scored
from tpcert.verification.campaigns.running.runner import Execution, complete
from tpcert.verification.campaigns.store import open_store
from tpcert.verification.campaigns.summary import Goal, Summary, summarise
from tpcert.verification.options import Options
from tpcert.verification.planning.plan import Plan
from tpcert.verification.planning.solving import solve_plan

Stage = Literal["search", "confirmation"]
# Each confirmation is one more chance to pass by luck, so they share the 5 % between them.
RISKS = (0.035, 0.01, 0.005)
_STEPS = (1.0, 1.5, 2.0, 3.0, 5.0, 7.0)
_STRIDE = 3  # steps between the trials that look for any Tp that passes
_FIRST_BOARDS = 4
_FIRST_FAST_BOARDS = 512  # fewer take less time than the workers need to start
_SLOW_SEARCH_BOARDS = 24
_BOARDS_APART = MOST_RUNS // 100


@dataclass(frozen=True, kw_only=True)
class Search:
    goal: Goal
    seed: int = 0
    longest: float | None = 1.0  # seconds; None for a circuit whose Tp is fixed
    fast: bool = False  # whether the fast engine tries each Tp
    boards: int | None = None  # for each Tp tried
    confirming: int | None = None  # by default, the fewest that can show the yield

    def __post_init__(self) -> None:
        if self.boards is not None and self.boards < 1:
            raise InputError(f"--search-runs must be at least 1, not {self.boards}")
        if not 0 < self.goal.share < 1:
            raise InputError(
                f"no number of boards shows a yield of {self.goal.share:g};"
                " --yield must lie between 0 and 1"
            )
        needed = confidence.runs_needed(self.goal.share, RISKS[0])
        if self.confirming is not None and self.confirming < needed:
            raise InputError(
                f"--runs {self.confirming} cannot show a yield of {self.goal.share:g} even if all"
                f" pass; that takes {needed}"
            )
        if confidence.runs_needed(self.goal.share, RISKS[-1]) > _BOARDS_APART:
            raise InputError(f"a yield of {self.goal.share} takes over {_BOARDS_APART} boards")

    def would_try(self, trials: Sequence[Mapping[str, Any]]) -> bool:
        """Whether a stored report's trials are of this search's size, and stop where it would."""
        risks, longest = iter(RISKS), max(trial["tp"] for trial in trials)
        for trial in trials:
            risk = None if trial["stage"] == "search" else next(risks)
            if trial["planned"] != _boards_and_misses(self, risk)[0]:
                return False
        concluded = trials[-1]["passed"] or next(risks, None) is None
        return self.longest in (None, longest) or (concluded and longest < (self.longest or 0))


@dataclass(frozen=True, eq=False)
class Tried:
    """Boards at one Tp. They stop once they have missed too often to pass."""

    stage: Stage
    tp: float
    folder: Path
    summary: Summary
    planned: int
    passed: bool


@dataclass(frozen=True, eq=False)
class Trial(Tried):
    """With the circuit, which a stored search no longer has."""

    campaign: ManyBoards
    nominal: Record
    risk: float | None


@dataclass(frozen=True, eq=False)
class Certification:
    search: Search
    trials: tuple[Trial, ...]

    @property
    def confirmed(self) -> Trial | None:
        last = self.trials[-1]
        return last if last.stage == "confirmation" and last.passed else None

    @property
    def shown(self) -> Trial:
        """The last confirmation, passed or not, or else the trial that came nearest."""
        confirmations = [trial for trial in self.trials if trial.stage == "confirmation"]
        if confirmations:
            return confirmations[-1]

        def nearness(trial: Trial) -> tuple[float, float]:
            return trial.summary.share, -(trial.summary.error.quantile(0.5) or math.inf)

        return max(self.trials, key=nearness)


def certify(
    start: Plan, replan: Callable[[float], Plan], search: Search, out: Path, execution: Execution
) -> Certification:
    """Bisection assumes that a longer Tp does no worse. The confirmation assumes nothing."""
    ladder = _ladder(start.options, search.longest) if search.longest else [start.options.tp]
    plans, trials = {start.options.tp: start}, list[Trial]()

    def attempt(step: int, risk: float | None = None) -> bool:
        tp = ladder[step]
        if tp not in plans:
            plans[tp] = replan(tp)
        fresh = _BOARDS_APART * (1 + RISKS.index(risk)) if risk else 0
        campaign = ManyBoards.of(plans[tp], search.seed, fresh)
        if search.fast and not risk:
            campaign = campaign.in_engine("fast")
        trials.append(_trial(campaign, search, risk, out, execution))
        return trials[-1].passed

    top, failing, passing = len(ladder) - 1, -1, ladder.index(start.options.tp)
    while not attempt(passing):
        if passing == top:
            return Certification(search, tuple(trials))
        failing, passing = passing, min(passing + _STRIDE, top)
    while passing - failing > 1:
        middle = (failing + passing) // 2
        failing, passing = (failing, middle) if attempt(middle) else (middle, passing)
    steps = dict.fromkeys(min(passing + ahead, top) for ahead in (0, 1, _STRIDE))
    for step, risk in zip(steps, RISKS, strict=False):
        if attempt(step, risk):
            break
    return Certification(search, tuple(trials))


def _ladder(options: Options, longest: float) -> list[float]:
    """The values of Tp that the parts can reach, six to a decade, and the one to start from."""
    if not options.tp <= longest <= LONGEST_TP:
        raise InputError(
            f"--max-tp must be from --tp, {quantity(options.tp, 's')}, to {LONGEST_TP:g} s,"
            f" not {quantity(longest, 's')}"
        )

    def reachable(tp: float) -> bool:
        try:
            lag = coefficient_lag(options.parts) if options.vary else 0.0
            return tp <= longest and fastest_mode(options.parts, tp, lag) > 0
        except InputError:
            return False

    decades = range(math.floor(math.log10(SHORTEST_TP)), math.ceil(math.log10(LONGEST_TP)))
    round_values = (float(f"{step}e{decade}") for decade in decades for step in _STEPS)
    return sorted({options.tp, longest, *filter(reachable, round_values)})


def _boards_and_misses(search: Search, risk: float | None) -> tuple[int, int]:
    share = search.goal.share
    if search.fast and search.boards is None:
        risk = risk or RISKS[0]  # boards are cheap, so the search rehearses the confirmation
    if risk:
        boards = max(search.confirming or 0, confidence.runs_needed(share, risk))
        return boards, confidence.misses_allowed(boards, share, risk)
    boards = search.boards or _SLOW_SEARCH_BOARDS
    # Half the misses that the goal allows, since a confirmation needs room to succeed.
    return boards, int(boards * (1 - share) / 2)


def trial_folder(out: Path, tp: float, risk: float | None) -> Path:
    stage = f"confirmation{RISKS.index(risk) + 1}" if risk else "search"
    return out / "trials" / f"{stage}-{tp * 1e3:.12g}ms"


def _trial(
    campaign: ManyBoards, search: Search, risk: float | None, out: Path, execution: Execution
) -> Trial:
    goal, tp = search.goal, campaign.plan.options.tp
    stage: Stage = "confirmation" if risk else "search"
    planned, allowed = _boards_and_misses(search, risk)
    folder = trial_folder(out, tp, risk)
    with open_store(folder, campaign.identity()) as store:
        # It may stop only at fixed counts, so that the result does not depend on the cores.
        runs = min(planned, _FIRST_FAST_BOARDS if campaign.is_fast else _FIRST_BOARDS)
        while True:
            complete(campaign, store, runs, execution, f"{stage} at {quantity(tp, 's')}")
            summary = summarise(store.records(runs), goal)
            if runs == planned or runs - summary.total.meets > allowed:
                break
            runs = min(planned, 3 * runs)
    judge = campaign.in_engine(planner(campaign.plan.options.engine))
    nominal = scored(judge.blank(0), solve_plan(judge.plan).result, judge.truth)
    nominal = replace(nominal, trajectory=None)
    passed = summary.total.meets >= planned - allowed
    return Trial(stage, tp, folder, summary, planned, passed, campaign, nominal, risk)
