"""One run of a campaign, scored against the digital judge."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tpcert.problems.arrays import Matrix, Vector
from tpcert.topologies.interface import Step
from tpcert.verification.checks.outcome import Trace
from tpcert.verification.oracle.judge import Truth
from tpcert.verification.oracle.outputs import nearest_optimum, overshoot
from tpcert.verification.planning.result import Result, Status

Miss = Literal[
    "not finished", "wrong status", "inconclusive", "unjudged", "late verdict", "error",
    "overload", "out of bounds",
]  # fmt: skip
PIN_MISSES = ("overload", "out of bounds")  # only a run at a point of a box can have these
TRIVIAL = " with Σx ≤ −1"  # ends the case of a problem that this row alone makes infeasible
TRACED_RUNS = 40  # the first runs keep a trajectory, so that a record's size stays small
TRACE_TIMES = np.linspace(0, 1.5, 76)  # in Tp
TRACED_VARIABLES = 5
_JUDGE_ERROR = 1e-6  # of ‖x*‖∞


@dataclass(frozen=True, kw_only=True)
class Record:
    """It holds no tolerance, so one campaign can be judged against any."""

    index: int
    seed: int  # of the board
    engine: str
    temperature: float | None = None  # °C; None in older campaigns, whose identity has it
    truth: str = "unknown"
    status: Status = "inconclusive"
    reason: str = ""  # kept where the status is not the truth
    raw_verdict: str | None = None  # None if the simulator did not finish
    valid: bool | None = None  # the `valid` pin at Tp; None on a circuit that has no such pin
    verdict_held: bool = False  # τ − κ has the right sign from Tp to the end
    error: float | None = None  # the largest from Tp to the end; None with no x or no x*
    covered: bool | None = None  # x* lies within every error bar; None unless it is the only one
    bar: float | None = None  # the widest of them, measured as `error` is
    objective: float | None = None
    settle_time: float | None = None
    overload: bool = False
    power: float | None = None
    case: str | None = None  # how a random problem was drawn
    margin: float | None = None
    # At TRACE_TIMES: τ − κ in volts and then x, or at a point of a box the error alone.
    trajectory: list[list[float | None]] | None = None
    point: list[float] | None = None  # the parameters' values
    previous: list[float] | None = None
    overshoot: float | None = None  # of an output past its bounds, at a point with no optimum

    @property
    def step(self) -> Step | None:
        return (
            Step(tuple(self.previous), tuple(self.point)) if self.point and self.previous else None
        )

    def is_claimed(self, margin: float) -> bool:
        """False at a point of a box that is nearer than `margin` to the edge of feasibility."""
        return self.point is None or self.margin is None or self.margin >= margin

    @property
    def is_trivial(self) -> bool:
        return (self.case or "").endswith(TRIVIAL)

    @property
    def has_wrong_verdict(self) -> bool:
        opposite = "no optimum" if self.truth == "optimal" else "optimum"
        return self.truth != "unknown" and self.raw_verdict == opposite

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
        if self.point and self.truth == "optimal" and self.overload:
            return "overload"
        if self.point and self.truth != "optimal":
            return "out of bounds" if self.overshoot is None or self.overshoot > tol else None
        return None


def scored(blank: Record, result: Result, truth: Truth) -> Record:
    """Fill in what the run showed."""
    record = replace(
        blank,
        truth=truth.status,
        status=result.status,
        reason="" if result.status == truth.status else result.reason,
        raw_verdict=result.raw_verdict,
        valid=result.valid,
        objective=_finite(result.objective),
        settle_time=result.settle_time,
        overload=bool(result.overload),
        power=_finite(result.supply_power),
    )
    if result.x and result.uncertainty and truth.x is not None and truth.unique:
        x, bars = (np.array(list(part.values())) for part in (result.x, result.uncertainty.x))
        slack = _JUDGE_ERROR * np.abs(truth.x).max()
        covered = bool((np.abs(x - truth.x) <= bars + slack).all())
        record = replace(record, covered=covered, bar=_finite(truth.error(truth.x + bars)))
    if (trace := result.trace) is None:
        return record
    verdicts = _from_tp(trace, trace.margin, result.tp) > 0
    points: Matrix = np.column_stack([_from_tp(trace, x, result.tp) for x in trace.x.T])
    error = past = None
    if truth.status == "optimal" and result.raw_verdict == "optimum":
        # A controller's outputs must stay at one optimum, even where there are many.
        truth = nearest_optimum(truth, points[-1])
        error = _finite(float(truth.errors(points).max()))
    elif truth.status != "optimal" and blank.point:
        past = _finite(overshoot(truth, points))
    return replace(
        record,
        verdict_held=bool((verdicts == (truth.status == "optimal")).all()),
        error=error,
        overshoot=past,
        trajectory=_trajectory(trace, result.tp, truth) if blank.index < TRACED_RUNS else None,
    )


def _from_tp(trace: Trace, values: Vector, tp: float) -> Vector:
    return np.append(np.interp(tp, trace.time, values), values[trace.time > tp])


def _trajectory(trace: Trace, tp: float, truth: Truth) -> list[list[float | None]]:
    if truth.sizes is None:
        # Once τ has gone, x / τ is a ratio of offsets.
        x = np.where((trace.tau > 0.01 * trace.tau[0])[:, None], trace.x, np.nan)
        series = [10 * (trace.tau - trace.kappa), *x.T[:TRACED_VARIABLES]]
    else:
        series = [] if truth.x is None else [truth.errors(trace.x)]
    return [
        [_finite(float(f"{value:.5g}")) for value in np.interp(TRACE_TIMES * tp, trace.time, one)]
        for one in series
    ]


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
