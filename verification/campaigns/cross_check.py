"""Re-runs some of a fast campaign's boards in ngspice, which stays the judge."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from tpcert.verification.campaigns.kinds import JUDGE, ManyBoards, ManyProblems
from tpcert.verification.campaigns.records import Record
from tpcert.verification.campaigns.running.runner import Execution, complete
from tpcert.verification.campaigns.store import Store, open_store
from tpcert.verification.campaigns.summary import Summary

WORST_RUNS, SAMPLED_RUNS = 5, 10
_ERROR_SHARE = 0.1  # of the tolerance, or of the error where that is larger
_NOISE = 1e-4  # the engines draw different noise samples, which move an error by up to this


@dataclass(frozen=True)
class Pair:
    """One board in both engines."""

    chosen_as: Literal["worst", "random"]
    fast: Record
    judge: Record

    @property
    def error_gap(self) -> float | None:
        if self.fast.error is None or self.judge.error is None:
            return None
        return abs(self.fast.error - self.judge.error)

    def difference(self, tol: float) -> str | None:
        """What the engines disagree on, or None."""
        fast, judge = self.fast, self.judge
        if (fast.raw_verdict is None) != (judge.raw_verdict is None):
            return "finishing"
        if fast.status != judge.status:
            return "status"
        if (fast.raw_verdict, fast.verdict_held) != (judge.raw_verdict, judge.verdict_held):
            return "raw verdict"
        if fast.point and fast.truth == "optimal" and fast.overload != judge.overload:
            return "overload"
        if fast.status != "optimal" or fast.error == judge.error:
            return None
        allowed = max(_NOISE, _ERROR_SHARE * max(tol, judge.error or 0.0))
        return "error" if self.error_gap is None or self.error_gap > allowed else None


@dataclass(frozen=True)
class CrossCheck:
    tol: float
    pairs: tuple[Pair, ...]

    @property
    def differing(self) -> tuple[Pair, ...]:
        return tuple(pair for pair in self.pairs if pair.difference(self.tol))

    @property
    def overturned(self) -> tuple[Pair, ...]:
        """They meet Tp in the fast engine alone. Close errors can lie either side of the limit."""
        return tuple(p for p in self.pairs if p.judge.miss(self.tol) and not p.fast.miss(self.tol))

    def lost(self, margin: float) -> int:
        """How many of those have at least this margin."""
        return sum(p.fast.margin is None or p.fast.margin >= margin for p in self.overturned)

    @property
    def sampled(self) -> tuple[Pair, ...]:
        return tuple(pair for pair in self.pairs if pair.chosen_as == "random")


def cross_check(
    campaign: ManyBoards | ManyProblems,
    store: Store,
    summary: Summary,
    folder: Path,
    execution: Execution,
) -> CrossCheck | None:
    """None unless the fast engine made the runs. `folder` is the one that holds `store`."""
    if "fast" not in summary.engines:
        return None
    # At the very edge of feasibility, the engines' different noise can decide a status.
    worst = [
        r.index for r in summary.worst[:WORST_RUNS] if r.is_claimed(summary.margin) or r.is_wrong
    ]
    others = np.delete(np.arange(summary.total.runs), [*worst, *summary.near.indices])
    rng = np.random.default_rng(campaign.seed)
    sampled = sorted(rng.choice(others, min(SAMPLED_RUNS, len(others)), replace=False).tolist())
    judge, chosen = campaign.in_engine(JUDGE), worst + sampled
    with open_store(folder / JUDGE, judge.identity()) as again:
        complete(judge, again, chosen, execution, f"again in {JUDGE}")
        pairs = tuple(
            Pair("worst" if index in worst else "random", store.record(index), again.record(index))
            for index in chosen
        )
    return CrossCheck(summary.goal.tol, pairs)
