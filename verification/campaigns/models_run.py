"""A certificate's nominal run on the user's own models, beside the same run on ours."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from tpcert.cells.user_models import ModelSource, UserModels
from tpcert.problems.scaling import largest
from tpcert.verification.campaigns.kinds import JUDGE, ManyBoards
from tpcert.verification.campaigns.records import scored
from tpcert.verification.planning.result import Result
from tpcert.verification.planning.solving import solve_plan


@dataclass(frozen=True)
class NominalRun:
    status: str
    reason: str  # for a status that is not the true one
    error: float | None
    settle_time: float | None
    miss: str | None  # why it does not meet Tp


@dataclass(frozen=True)
class ModelsRun:
    sources: Mapping[str, ModelSource]  # by part
    mapping_sha256: str
    at: Mapping[str, float] | None  # the point of the box
    ours: NominalRun
    theirs: NominalRun
    x_gap: float | None  # between the two answers, in the norm of the error

    @property
    def agrees(self) -> bool:
        """The gap does not decide, since two right answers can differ where there are many."""
        return self.theirs.status == self.ours.status and self.theirs.miss is None


def models_run(campaign: ManyBoards, models: UserModels, tol: float, margin: float) -> ModelsRun:
    """With parameters, at the first of the campaign's points that its claim covers."""
    plan = campaign.in_engine(JUDGE).plan
    blank = next(one for one in map(campaign.blank, count()) if one.is_claimed(margin))
    truth = campaign.judged(blank.step)[0]

    def judged(result: Result) -> NominalRun:
        run = scored(replace(blank, engine=JUDGE), result, truth)
        return NominalRun(run.status, run.reason, run.error, run.settle_time, run.miss(tol))

    ours, theirs = (solve_plan(plan, None, blank.step, one).result for one in (None, models))
    at = None
    if campaign.box and blank.point:
        at = dict(zip(campaign.box.names, blank.point, strict=True))
    figures = judged(ours), judged(theirs), x_gap(ours, theirs)
    return ModelsRun(theirs.models or {}, models.sha256, at, *figures)


def x_gap(ours: Result, theirs: Result) -> float | None:
    """‖x − x'‖∞ / max(1, ‖x‖∞), or None unless both have an optimum."""
    if not (ours.x and theirs.x):
        return None
    x, other = (np.array(list(values.values())) for values in (ours.x, theirs.x))
    return float(np.abs(x - other).max() / max(1.0, largest(x)))
