"""The figures of a campaign, from one pass over its records.

Every run counts in the yield, except at a point of a box that is too near the edge of feasibility,
and on a problem that the row Σx ≤ −1 makes infeasible by itself.
"""

import heapq
from array import array
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from tpcert.errors import InputError
from tpcert.problems.arrays import Vector
from tpcert.verification.campaigns import confidence
from tpcert.verification.campaigns.records import PIN_MISSES, Miss, Record
from tpcert.verification.planning.result import Status

MARGIN_EDGES = (0.0, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
RELIABLE = 0.9  # the detection rate at which a board is said to tell
FAR_OFF = 10.0  # times the tolerance: an `optimal` this bad ranks with a wrong status
_WORST_KEPT, _MOST_MAPPED = 10, 5000
_GRAVITY: tuple[Miss | None, ...] = (
    None, "unjudged", "error", "out of bounds", "overload", "late verdict", "inconclusive",
    "not finished", "wrong status",
)  # fmt: skip


@dataclass(frozen=True)
class Goal:
    tol: float = 1e-2
    share: float = 0.99  # the yield

    def __post_init__(self) -> None:
        if not 0 < self.tol < np.inf:
            raise InputError(f"--tol must be a positive number, not {self.tol}")
        if not 0 <= self.share <= 1:
            raise InputError(f"--yield must be from 0 to 1, such as 0.99, not {self.share}")


@dataclass(frozen=True, eq=False)
class Spread:
    """The values of the runs that have one."""

    values: Vector

    def quantile(self, share: float) -> float | None:
        return float(np.quantile(self.values, share)) if len(self.values) else None


@dataclass(frozen=True)
class Tally:
    """Of a group of runs."""

    runs: int = 0
    meets: int = 0
    right: int = 0  # the status is the truth
    wrong: int = 0
    wrong_raw_verdicts: int = 0
    infeasible: int = 0
    detected: int = 0  # infeasible, with that status
    raw_detected: int = 0  # infeasible, with τ < κ
    inconclusive: int = 0
    with_valid_pin: int = 0
    valid: int = 0  # that pin is high
    wrong_valid_verdicts: int = 0
    with_bars: int = 0  # optimal, with error bars and one true x to hold them against
    covered: int = 0


@dataclass(frozen=True)
class Confusion:
    truth: str
    raw_verdict: str | None
    status: str
    runs: int


@dataclass(frozen=True, eq=False)
class NearEdge:
    """The runs at points that the claim leaves out."""

    tally: Tally
    statuses: Mapping[str, int]
    error: Spread
    indices: Sequence[int]


@dataclass(frozen=True, eq=False)
class ByTemperature:
    """An entry for each run that counts in the yield."""

    celsius: Vector
    error: Vector  # NaN where there is none
    met: Vector  # 1 or 0


@dataclass(frozen=True, eq=False)
class Summary:
    """The misses, errors and settling times are of the claimed runs, and the rest is of all."""

    goal: Goal
    margin: float  # from which a point of a box is claimed
    total: Tally
    claimed: Tally
    near: NearEdge
    trivial: Tally
    engines: Mapping[str, int]
    statuses: Mapping[str, int]
    misses: Mapping[str, int]
    confusion: tuple[Confusion, ...]
    error: Spread  # wherever the circuit read out an x, checked or not
    optimal_error: Spread  # where the status is `optimal`: what a user would be handed
    bar: Spread  # the widest error bar of each of those, in the same measure
    settle_time: Spread
    power: Spread
    overloads: int
    by_case: Mapping[str, Tally]
    by_margin: Mapping[float, Tally]  # by the lower of MARGIN_EDGES, with no trivial problem
    by_temperature: ByTemperature
    largest_wrong_margin: float | None
    worst: tuple[Record, ...]
    traced: tuple[Record, ...]
    mapped: tuple[Record, ...]  # the first runs at points of a box

    @property
    def share(self) -> float:
        return self.claimed.meets / max(self.claimed.runs, 1)

    @property
    def interval(self) -> tuple[float, float]:
        return confidence.interval(self.claimed.meets, self.claimed.runs)

    @property
    def is_refuted(self) -> bool:
        """A controller may give no wrong status, however near the edge its point is."""
        return bool(self.mapped and self.total.wrong)

    @property
    def cannot_tell_below(self) -> float | None:
        """The lowest band from which up no status is wrong and infeasibility is detected reliably.

        None if no band with an infeasible problem in it qualifies.
        """
        edge = None
        for low, band in sorted(self.by_margin.items(), reverse=True):
            if band.wrong or band.detected < RELIABLE * band.infeasible:
                break
            if band.infeasible:
                edge = low
        return edge


def summarise(
    records: Iterable[Record], goal: Goal, margin: float = 0.0, *, trivial_apart: bool = True
) -> Summary:
    trivial: Counter[str] = Counter()
    total, near, near_statuses = Counter[str](), Counter[str](), Counter[str]()
    near_errors, near_indices, mapped = array("d"), array("q"), list[Record]()
    cases: defaultdict[str, Counter[str]] = defaultdict(Counter)
    bands: defaultdict[float, Counter[str]] = defaultdict(Counter)
    engines: Counter[str] = Counter()
    statuses: dict[str, int] = dict.fromkeys(get_args(Status), 0)
    misses: Counter[str] = Counter()
    confusion: Counter[tuple[str, str | None, str]] = Counter()
    columns = [array("d") for _ in range(5)]
    worst: list[tuple[tuple[bool, int, float, int], Record]] = []
    traced, overloads, wrong_margin, thermal = [], 0, None, array("d")
    for record in records:
        miss, claimed = record.miss(goal.tol), record.is_claimed(margin)
        counts = _counts(record, miss)
        total.update(counts)
        if record.case:
            cases[record.case].update(counts)
        if apart := trivial_apart and record.is_trivial:
            trivial.update(counts)
        elif record.margin is not None:
            bands[MARGIN_EDGES[bisect_right(MARGIN_EDGES, record.margin) - 1]].update(counts)
        if record.margin is not None and record.is_wrong:
            wrong_margin = max(wrong_margin or 0.0, record.margin)
        engines[record.engine] += 1
        statuses[record.status] += 1
        if not claimed:
            near.update(counts)
            near_statuses[record.status] += 1
            near_indices.append(record.index)
            near_errors.extend([] if record.error is None else [record.error])
        elif miss and not apart:
            misses[miss] += 1
        confusion[record.truth, record.raw_verdict, record.status] += 1
        overloads += record.overload
        if claimed and not apart and record.temperature is not None:
            thermal.extend([record.temperature, np.nan if record.error is None else record.error])
            thermal.append(miss is None)
        handed = record.error if record.status == "optimal" else None
        figures = (record.error, handed, record.bar, record.settle_time, record.power)
        for column, value in zip(columns, figures, strict=True):
            if value is not None and claimed and not apart:
                column.append(value)
        push = heapq.heappush if len(worst) < _WORST_KEPT else heapq.heappushpop
        push(worst, ((claimed or record.is_wrong, *_badness(record, miss, goal.tol)), record))
        if record.trajectory and claimed:
            traced.append(record)
        if record.point and len(mapped) < _MOST_MAPPED:
            mapped.append(record)
    error, optimal_error, bar, settle_time, power = (Spread(np.array(one)) for one in columns)
    return Summary(
        goal=goal,
        margin=margin,
        total=Tally(**total),
        claimed=Tally(**total - near - trivial),
        near=NearEdge(
            Tally(**near),
            {status: near_statuses[status] for status in statuses},
            Spread(np.array(near_errors)),
            near_indices,
        ),
        trivial=Tally(**trivial),
        engines=dict(engines),
        statuses=statuses,
        misses={m: misses[m] for m in get_args(Miss) if mapped or m not in PIN_MISSES},
        confusion=tuple(Confusion(*key, confusion[key]) for key in sorted(confusion, key=str)),
        error=error,
        optimal_error=optimal_error,
        bar=bar,
        settle_time=settle_time,
        power=power,
        overloads=overloads,
        by_case={case: Tally(**cases[case]) for case in sorted(cases)},
        by_margin={low: Tally(**bands[low]) for low in sorted(bands)},
        by_temperature=ByTemperature(*np.reshape(thermal, (-1, 3)).T),
        largest_wrong_margin=wrong_margin,
        worst=tuple(record for _, record in sorted(worst, reverse=True)),
        traced=tuple(traced),
        mapped=tuple(mapped),
    )


def tally(
    records: Iterable[Record], tol: float, margin: float = 0.0, *, trivial_apart: bool = True
) -> Tally:
    """Of the runs with at least this margin, and those whose margin could not be measured."""
    total: Counter[str] = Counter()
    for record in records:
        apart = trivial_apart and record.is_trivial
        if not apart and (record.margin is None or record.margin >= margin):
            total.update(_counts(record, record.miss(tol)))
    return Tally(**total)


def _counts(record: Record, miss: Miss | None) -> Sequence[str]:
    """The fields of a Tally to which this run adds one."""
    infeasible = record.truth == "infeasible"
    holds = {
        "runs": True,
        "meets": miss is None,
        "right": record.status == record.truth,
        "wrong": record.is_wrong,
        "wrong_raw_verdicts": record.has_wrong_verdict,
        "infeasible": infeasible,
        "detected": infeasible and record.status == "infeasible",
        "raw_detected": infeasible and record.raw_verdict == "no optimum",
        "inconclusive": record.status == "inconclusive",
        "with_valid_pin": record.valid is not None,
        "valid": bool(record.valid),
        "wrong_valid_verdicts": bool(record.valid) and record.has_wrong_verdict,
        "with_bars": record.covered is not None,
        "covered": bool(record.covered),
    }
    return [name for name, true in holds.items() if true]


def _badness(record: Record, miss: Miss | None, tol: float) -> tuple[int, float, int]:
    # A status is the more at fault, the clearer the problem was.
    size = record.error if miss in (None, "error") else record.margin or record.error
    size = record.overshoot if miss == "out of bounds" else size
    if miss == "error" and (record.error or 0.0) > FAR_OFF * tol:
        miss = "wrong status"
    return _GRAVITY.index(miss), size or 0.0, -record.index
