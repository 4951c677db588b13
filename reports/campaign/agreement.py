"""What a report says of the boards that ran in both engines."""

from dataclasses import replace
from typing import Any

import numpy as np

from tpcert.reports.campaign.box import with_claim
from tpcert.reports.campaign.report import (
    Report,
    Verdict,
    boards_verdict,
    counted,
    problems_verdict,
    unproven_note,
)
from tpcert.reports.campaign.temperature import temperature_notes
from tpcert.verification.campaigns.cross_check import CrossCheck
from tpcert.verification.campaigns.records import Record
from tpcert.verification.campaigns.summary import Goal, Spread, Tally

_COMPARED = ("status", "raw_verdict", "verdict_held", "error", "objective", "settle_time", "reason")


def judged(report: Report, verdict: Verdict | None = None) -> Report:
    """With its verdict, by default that of its runs, once ngspice's check has had its say."""
    summary = report.summary
    margin, clear = report.counted
    verdict = verdict or (
        problems_verdict(summary, margin, clear)
        if report.clear
        else boards_verdict(summary, report.tp)
    )
    verdict = replace(verdict, notes=(*verdict.notes, *temperature_notes(report)))
    verdict = with_agreement(
        with_claim(report, verdict), report.cross_check, summary.goal, clear, margin
    )
    if replace(report, verdict=verdict).outcome == "unproven":
        verdict = replace(verdict, notes=(unproven_note(report), *verdict.notes))
    return replace(report, verdict=verdict)


def with_agreement(
    verdict: Verdict, check: CrossCheck | None, goal: Goal, tally: Tally, margin: float = 0.0
) -> Verdict:
    """`tally` is of the runs that the verdict counts: those with at least `margin`."""
    if check is None or not check.pairs:
        return verdict
    sampled = len(check.sampled)
    chosen = f"the {len(check.pairs) - sampled} worst and {sampled} at random"
    if differing := check.differing:
        kinds = ", ".join(sorted({str(pair.difference(check.tol)) for pair in differing}))
        headline = (
            f"The fast engine and ngspice DISAGREE on {len(differing)} of"
            f" {counted(len(check.pairs), 'run')} ({kinds}). Do not rely on these figures;"
            " use --engine ngspice."
        )
        notes = f"ngspice ran {chosen}. By the fast engine: {verdict.headline}", *verdict.notes
        return Verdict(False, headline, notes)
    note = f"These are the fast engine's figures. ngspice ran {chosen} again, and agrees."
    verdict = replace(verdict, notes=(note, *verdict.notes))
    lost = check.lost(margin)
    if not lost:
        return verdict
    enough = (tally.meets - lost) / tally.runs >= goal.share
    note = f"But ngspice puts {counted(lost, 'more run')} just past the tolerance" + (
        "." if enough else ", and the yield is then short."
    )
    notes = (verdict.notes[0], note, *verdict.notes[1:])
    return Verdict(verdict.passed and enough, verdict.headline, notes)


def sampled_power(check: CrossCheck) -> Spread:
    """From ngspice: a batch of the fast engine keeps no supply currents."""
    return Spread(np.array([p.judge.power for p in check.sampled if p.judge.power is not None]))


def agreement_json(check: CrossCheck) -> dict[str, Any]:
    def figures(record: Record) -> dict[str, Any]:
        return {**{name: getattr(record, name) for name in _COMPARED}, "miss": record.miss(tol)}

    tol, gaps = check.tol, [pair.error_gap for pair in check.pairs if pair.error_gap is not None]
    return {
        "agreed": not check.differing,
        "runs": len(check.pairs),
        "differing": len(check.differing),
        "overturned": len(check.overturned),
        "largest_error_gap": max(gaps, default=None),
        "ngspice_median_power": sampled_power(check).quantile(0.5),
        "pairs": [
            {
                "index": pair.fast.index,
                "seed": pair.fast.seed,
                "chosen_as": pair.chosen_as,
                "difference": pair.difference(tol),
                "fast": figures(pair.fast),
                "ngspice": figures(pair.judge),
            }
            for pair in check.pairs
        ],
    }
