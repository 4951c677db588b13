"""The headline rates of a campaign of random problems, for the terminal, JSON and the page."""

from dataclasses import dataclass
from typing import Any

from tpcert.reports.campaign.report import Report, percent
from tpcert.verification.campaigns import confidence
from tpcert.verification.campaigns.problem_mix import AUTHORS
from tpcert.verification.campaigns.summary import Tally


@dataclass(frozen=True)
class Rate:
    label: str
    count: int
    of: int  # 0 where no run could have counted

    @property
    def share(self) -> float:
        return self.count / self.of

    @property
    def interval(self) -> tuple[float, float]:
        return confidence.interval(self.count, self.of)

    def as_dict(self) -> dict[str, Any]:
        share, interval = (self.share, list(self.interval)) if self.of else (None, None)
        return {"count": self.count, "of": self.of, "share": share, "interval": interval}


def rates(report: Report) -> dict[str, Rate]:
    """By their keys in JSON. Only the first and the last count the trivial problems."""
    if report.clear is None:
        return {}
    summary, (margin, clear) = report.summary, report.clear
    total, trivial, authors = summary.total, summary.trivial, summary.by_case.get(AUTHORS, Tally())
    at = f"margin ≥ {percent(margin)}:"
    return {
        "wrong_status": Rate("wrong status, at any margin", total.wrong, total.runs),
        "authors_right": Rate(
            f"authors' problems right within {summary.goal.tol:g}", authors.meets, authors.runs
        ),
        "clear_met_tp": Rate(f"{at} met Tp", clear.meets, clear.runs),
        "clear_inconclusive": Rate(f"{at} inconclusive", clear.inconclusive, clear.runs),
        "clear_detected": Rate(f"{at} infeasible detected", clear.detected, clear.infeasible),
        "clear_wrong_raw_verdict": Rate(
            f"{at} wrong raw verdict", clear.wrong_raw_verdicts, clear.runs
        ),
        "clear_valid": Rate(f"{at} valid high", clear.valid, clear.with_valid_pin),
        "clear_wrong_valid_verdict": Rate(
            f"{at} wrong verdict with valid high", clear.wrong_valid_verdicts, clear.valid
        ),
        "trivial_detected": Rate("trivial Σx ≤ −1 detected", trivial.detected, trivial.runs),
    }
