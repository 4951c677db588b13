"""A campaign's figures, as the Python functions return them."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tpcert.reports.campaign.data import report_json
from tpcert.reports.campaign.report import Report, Standing
from tpcert.reports.campaign.text import describe_campaign


@dataclass(frozen=True)
class Quantiles:
    """Over the `runs` that have the figure; None if none has."""

    median: float | None
    p90: float | None
    max: float | None
    runs: int


@dataclass(frozen=True, kw_only=True)
class CampaignResult:
    """Simulated figures, in SI units. `str` gives the terminal's report and `as_dict` all of it."""

    command: str
    outcome: Standing  # "unproven" if the runs met what was asked, but are too few to show it
    passed: bool  # as the exit status is 0: the outcome is not "fail"
    verdict: str
    runs: int
    yield_: float
    yield_interval: tuple[float, float]  # at 95 % confidence
    tol: float
    tp: float | None  # None where `certify` confirmed no Tp
    ranged: bool | None  # whether the design had seen the answer; None if that is not recorded
    statuses: Mapping[str, int]
    misses: Mapping[str, int]
    wrong_statuses: int
    error: Quantiles
    settle_time: Quantiles
    power: Quantiles
    replay: str | None  # the command that repeats the worst run
    page: Path
    stored: bool  # read from the folder, and so for the circuit as it was then
    _data: Mapping[str, Any] = field(repr=False)
    _text: str = field(repr=False, compare=False)

    def as_dict(self) -> dict[str, Any]:
        """What --json prints."""
        return deepcopy(dict(self._data))

    def __str__(self) -> str:
        return self._text


def result_of(
    report: Report, page: Path, stored: bool = False, saved: dict[str, Any] | None = None
) -> CampaignResult:
    """`saved` is a stored report.json, which is handed back as it was written."""
    data = saved or report_json(report)
    source = "These are stored figures; nothing was simulated. " * stored
    same = ("command", "verdict", "runs", "tol", "tp", "statuses", "misses")
    return CampaignResult(
        **{name: data[name] for name in (*same, "wrong_statuses")},
        outcome=report.outcome,
        passed=report.verdict.passed,
        yield_=data["yield"],
        yield_interval=tuple(data["yield_interval"]),
        error=Quantiles(**data["error"]),
        settle_time=Quantiles(**data["settle_time"]),
        power=Quantiles(**data["power"]),
        ranged=report.ranged,
        replay=report.replay,
        page=page,
        stored=stored,
        _data=data,
        _text=f"{describe_campaign(report)}\n\n{source}The report is {page}",
    )
