"""What a report says of the boards' temperatures."""

from typing import Any, NamedTuple

import numpy as np

from tpcert.reports.campaign.report import Report
from tpcert.verification.campaigns.summary import Spread
from tpcert.verification.temperatures import TemperatureRange, temperature_range

_BANDS = 6


class Band(NamedTuple):
    """The runs that count in the yield, in one part of the range."""

    low: float
    high: float
    runs: int
    met: int
    error: Spread


def range_of(report: Report) -> TemperatureRange:
    return temperature_range(report.identity["temperature"])


def temperature_text(report: Report) -> str:
    low, high = range_of(report)
    return f"{low:g} °C" if low == high else f"{low:g} to {high:g} °C"


def bands(report: Report) -> list[Band]:
    """None for a campaign at one temperature."""
    (low, high), runs = range_of(report), report.summary.by_temperature
    if low == high:
        return []
    edges = np.linspace(low, high, _BANDS + 1).tolist()
    places = np.digitize(runs.celsius, edges[1:-1])
    found = []
    for place in range(_BANDS):
        errors, met = runs.error[places == place], runs.met[places == place]
        spread = Spread(errors[~np.isnan(errors)])
        found.append(Band(edges[place], edges[place + 1], len(met), int(met.sum()), spread))
    return found


def temperature_notes(report: Report) -> list[str]:
    if not (parts := bands(report)):
        # A claim over a box names its temperature itself.
        return [] if report.box else [f"This is at {temperature_text(report)} alone."]
    cold, hot = parts[0], parts[-1]
    notes = [
        f"Each board's temperature is drawn uniformly from {temperature_text(report)}."
        f" Below {cold.high:.4g} °C, {cold.met} of {cold.runs} met Tp, and from {hot.low:.4g} °C"
        f" up, {hot.met} of {hot.runs}."
    ]
    shown = (trial for trial in reversed(report.trials) if trial.summary is report.summary)
    if ends := next((trial.ends for trial in shown), ()):
        counts = " and ".join(f"{e.met} of {e.boards} at {e.temperature:g} °C" for e in ends)
        notes.append(
            f"Each end of the range must show the yield too: {counts} met it"
            f" (engine: {ends[0].engine})."
        )
    return notes


def temperature_json(report: Report) -> dict[str, Any]:
    rows = [
        {"from": b.low, "to": b.high, "runs": b.runs, "met": b.met, "p90": b.error.quantile(0.9)}
        for b in bands(report)
    ]
    return {"temperature": range_of(report)._asdict(), **({"by_temperature": rows} if rows else {})}
