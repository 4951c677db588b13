"""The plots of a campaign's page. Each is small enough to be read on a phone."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tpcert.problems.arrays import Vector
from tpcert.reports.campaign.report import Report
from tpcert.reports.campaign.temperature import bands, range_of
from tpcert.reports.figures import BLUE, GREEN, GREY, ORANGE, RED, literal, new_figure, tidy
from tpcert.verification.analysis.sensitivity import Sensitivity
from tpcert.verification.campaigns import confidence
from tpcert.verification.campaigns.records import TRACE_TIMES, TRACED_VARIABLES
from tpcert.verification.campaigns.summary import MARGIN_EDGES, Summary

SMALLEST_ERROR = 1e-7
_MOST_DOTS = 5000
_COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", GREY)


def settling(report: Report) -> Figure:
    unit, scale = time_unit(report)
    figure, axes = new_axes(f"settling time ({unit})", "runs")
    end = 1.5 * scale * report.tp
    times = np.minimum(scale * report.summary.settle_time.values, end)
    axes.hist(times, bins=60, range=(0, end), color=BLUE)
    _mark(axes, scale * report.tp, "Tp")
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return figure


def errors(summary: Summary) -> Figure:
    figure, axes = new_axes("largest error from Tp on", "runs")
    every = np.maximum(summary.error.values, SMALLEST_ERROR)
    handed = np.maximum(summary.optimal_error.values, SMALLEST_ERROR)
    tol = summary.goal.tol
    bins = np.geomspace(every.min(initial=tol) / 2, every.max(initial=tol) * 2, 40).tolist()
    if len(handed) < len(every):
        axes.hist(every, bins=bins, color=ORANGE, label="inconclusive")
    axes.hist(handed, bins=bins, color=BLUE, label="optimal")
    if len(handed) < len(every):
        legend_above(axes)
    axes.set_xscale("log")
    _mark(axes, tol, "tol")
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return figure


def error_by_temperature(report: Report) -> Figure:
    figure, axes = new_axes("temperature (°C)", "largest error from Tp on")
    runs, tol = report.summary.by_temperature, report.summary.goal.tol
    errors, missed = np.maximum(runs.error, SMALLEST_ERROR), runs.met == 0
    for label, colour, chosen in (("met", BLUE, ~missed), ("missed", ORANGE, missed)):
        dots = runs.celsius[chosen][:_MOST_DOTS], errors[chosen][:_MOST_DOTS]
        axes.plot(*dots, ".", color=colour, markersize=3.5, alpha=0.6, label=label)
    if len(blank := runs.celsius[missed & np.isnan(errors)][:_MOST_DOTS]):
        at_top = axes.get_xaxis_transform()
        axes.plot(blank, np.full(len(blank), 0.97), "x", color=ORANGE, transform=at_top)
        axes.plot([], [], "x", color=ORANGE, label="no x")
    parts = bands(report)
    p90 = np.array([band.error.quantile(0.9) for band in parts], float).clip(SMALLEST_ERROR)
    axes.plot([(band.low + band.high) / 2 for band in parts], p90, color="black", label="90 %")
    axes.axhline(tol, color=RED, linestyle="--", label="tol")
    axes.set(yscale="log", xlim=range_of(report))
    legend_above(axes)
    return figure


def verdict_fan(report: Report) -> Figure:
    unit, scale = time_unit(report)
    figure, axes = new_axes(f"time from release ({unit})", "τ − κ (V)")
    named = set()
    for run in report.summary.traced:
        label, colour = ("optimum", BLUE) if run.truth == "optimal" else ("no optimum", ORANGE)
        series = np.array(run.trajectory, dtype=float)[0]
        axes.plot(_times(report), series, color=colour, alpha=0.45, linewidth=0.9)
        if label not in named:
            named.add(label)
            axes.plot([], [], color=colour, label=f"truth: {label}")
    axes.axhline(0, color=GREY, linewidth=0.8)
    _mark(axes, scale * report.tp, "Tp")
    legend_above(axes)
    return figure


def answer_fan(report: Report) -> Figure:
    unit, scale = time_unit(report)
    figure, axes = new_axes(f"time from release ({unit})", "x")
    runs = np.array([run.trajectory for run in report.summary.traced], dtype=float)
    for index, name in enumerate(report.variables[:TRACED_VARIABLES]):
        colour = _COLOURS[index]
        axes.plot(_times(report), runs[:, index + 1].T, color=colour, alpha=0.35, linewidth=0.9)
        axes.plot([], [], color=colour, label=literal(name[:12]))
    _mark(axes, scale * report.tp, "Tp")
    legend_above(axes)
    return figure


def error_fan(report: Report) -> Figure:
    unit, scale = time_unit(report)
    figure, axes = new_axes(f"time from the new point ({unit})", "error")
    errors = np.array([run.trajectory for run in report.summary.traced], dtype=float)[:, 0]
    axes.semilogy(_times(report), errors.T, color=BLUE, alpha=0.35, linewidth=0.9)
    axes.axhline(report.summary.goal.tol, color=RED, linestyle="--", label="tol")
    axes.set_ylim(bottom=report.summary.goal.tol / 1e3)
    _mark(axes, scale * report.tp, "Tp")
    legend_above(axes)
    return figure


def detection(summary: Summary) -> Figure:
    figure, axes = new_axes("infeasibility margin (%), from", "detected (%)")
    bands = {MARGIN_EDGES.index(low): t for low, t in summary.by_margin.items() if t.infeasible}
    rates = np.array([100 * t.detected / t.infeasible for t in bands.values()])
    limits = 100 * np.array([confidence.interval(t.detected, t.infeasible) for t in bands.values()])
    raw = [100 * t.raw_detected / t.infeasible for t in bands.values()]
    axes.plot(list(bands), raw, "s", color=ORANGE, markersize=8, label="raw verdict")
    spans = np.abs(limits.T - rates)
    axes.errorbar(list(bands), rates, spans, fmt="o", color=BLUE, capsize=3, label="status")
    axes.set_xticks(range(len(MARGIN_EDGES)), [f"{100 * edge:g}" for edge in MARGIN_EDGES])
    axes.set(ylim=(-4, 104), xlim=(-0.4, len(MARGIN_EDGES) - 0.6))
    legend_above(axes)
    return figure


def grades(found: Sensitivity, tol: float) -> Figure:
    figure, axes = new_axes("resistor tolerance (%)", "predicted error")
    percents, predictions = 100 * np.array(list(found.by_grade)), found.by_grade.values()
    p90, median = [p.p90 for p in predictions], [p.median for p in predictions]
    for label, colour, values in (("90 %", ORANGE, p90), ("median", BLUE, median)):
        axes.loglog(percents, np.maximum(values, SMALLEST_ERROR), "o-", color=colour, label=label)
    axes.axhline(tol, color=RED, label="tol")
    axes.set_xticks(percents, [f"{value:g}" for value in percents])
    legend_above(axes)
    return figure


def contributors(found: Sensitivity) -> Figure:
    figure, axes = new_axes("share of the error's variance (%)", "")
    largest = found.contributors[:8][::-1]
    axes.barh([c.ref for c in largest], [100 * c.share for c in largest], color=BLUE)
    return figure


def new_axes(across: str, up: str) -> tuple[Figure, Axes]:
    figure = new_figure(4.6, 2.9)
    axes = figure.subplots()
    axes.set(xlabel=across, ylabel=up, axisbelow=True)
    tidy(axes)
    return figure, axes


def _mark(axes: Axes, at: float, label: str) -> None:
    axes.axvline(at, color=RED)
    paper = {"facecolor": "white", "edgecolor": RED, "pad": 2}
    place = axes.get_xaxis_transform()
    axes.text(at, 0.06, label, color=RED, ha="center", bbox=paper, transform=place)


def legend_above(axes: Axes, columns: int = 5) -> None:
    compact = {"frameon": False, "borderaxespad": 0, "handlelength": 1.2, "columnspacing": 1.0}
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **compact)


def time_unit(report: Report) -> tuple[str, float]:
    """Its name, and how many make a second."""
    return ("ms", 1e3) if report.tp >= 1e-3 else ("µs", 1e6)


def _times(report: Report) -> Vector:
    return np.asarray(time_unit(report)[1] * report.tp * TRACE_TIMES)
