"""One run of a campaign, scored against the digital judge."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tpcert.problems.arrays import Vector
from tpcert.verification.checks.outcome import Trace
from tpcert.verification.oracle.judge import Truth
from tpcert.verification.planning.result import Result, Status

Miss = Literal["not finished", "wrong status", "inconclusive", "unjudged", "late verdict", "error"]
TRACED_RUNS = 40  # the first runs keep a trajectory, so that a record's size stays small
TRACE_TIMES = np.linspace(0, 1.5, 76)  # in Tp
TRACED_VARIABLES = 5


@dataclass(frozen=True, kw_only=True)
class Record:
    """It holds no tolerance, so one campaign can be judged against any."""

    index: int
    seed: int  # of the board
    engine: str
    truth: str = "unknown"
    status: Status = "inconclusive"
    reason: str = ""  # kept where the status is not the truth
    raw_verdict: str | None = None  # None if the simulator did not finish
    verdict_held: bool = False  # τ − κ has the right sign from Tp to the end
    error: float | None = None  # the largest from Tp to the end; None with no x or no x*
    objective: float | None = None
    settle_time: float | None = None
    overload: bool = False
    power: float | None = None
    case: str | None = None  # how a random problem was drawn
    margin: float | None = None
    trajectory: list[list[float | None]] | None = None  # τ − κ in volts, then x, at TRACE_TIMES

    @property
    def is_wrong(self) -> bool:
        return self.status not in ("inconclusive", self.truth) and self.truth != "unknown"

    def miss(self, tol: float) -> Miss | None:
        """Why the run does not meet Tp, or None if it does."""
        if self.raw_verdict is None:
            return "not finished"
        if self.truth == "unknown":
            return "unjudged"
        if self.status != self.truth:
            return "wrong status" if self.is_wrong else "inconclusive"
        if not self.verdict_held:
            return "late verdict"
        if self.truth == "optimal" and (self.error is None or self.error > tol):
            return "error"
        return None


def scored(blank: Record, result: Result, truth: Truth) -> Record:
    """Fill in what the run showed."""
    record = replace(
        blank,
        truth=truth.status,
        status=result.status,
        reason="" if result.status == truth.status else result.reason,
        raw_verdict=result.raw_verdict,
        objective=_finite(result.objective),
        settle_time=result.settle_time,
        overload=bool(result.overload),
        power=_finite(result.supply_power),
    )
    if (trace := result.trace) is None:
        return record
    verdicts = _from_tp(trace, trace.margin, result.tp) > 0
    error = None
    if truth.status == "optimal" and result.raw_verdict == "optimum":
        points = np.column_stack([_from_tp(trace, x, result.tp) for x in trace.x.T])
        error = _finite(float(truth.errors(points).max()))
    return replace(
        record,
        verdict_held=bool((verdicts == (truth.status == "optimal")).all()),
        error=error,
        trajectory=_trajectory(trace, result.tp) if blank.index < TRACED_RUNS else None,
    )


def _from_tp(trace: Trace, values: Vector, tp: float) -> Vector:
    return np.append(np.interp(tp, trace.time, values), values[trace.time > tp])


def _trajectory(trace: Trace, tp: float) -> list[list[float | None]]:
    # Once τ has gone, x / τ is a ratio of offsets.
    x = np.where((trace.tau > 0.01 * trace.tau[0])[:, None], trace.x, np.nan)
    series = [10 * (trace.tau - trace.kappa), *x.T[:TRACED_VARIABLES]]
    return [
        [_finite(float(f"{value:.5g}")) for value in np.interp(TRACE_TIMES * tp, trace.time, one)]
        for one in series
    ]


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
