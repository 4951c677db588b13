"""The plots of a campaign's page. Each is small enough to be read on a phone."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tpcert.problems.arrays import Vector
from tpcert.reports.campaign.report import Report
from tpcert.reports.figures import BLUE, GREEN, GREY, ORANGE, RED, literal, new_figure, tidy
from tpcert.verification.analysis.sensitivity import Sensitivity
from tpcert.verification.campaigns import confidence
from tpcert.verification.campaigns.records import TRACE_TIMES, TRACED_VARIABLES
from tpcert.verification.campaigns.summary import MARGIN_EDGES, Summary

_SMALLEST_ERROR = 1e-7
_COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", GREY)


def settling(report: Report) -> Figure:
    figure, axes = _axes("settling time (ms)", "runs")
    end = 1.5e3 * report.tp
    times = np.minimum(1e3 * report.summary.settle_time.values, end)
    axes.hist(times, bins=60, range=(0, end), color=BLUE)
    _mark(axes, 1e3 * report.tp, "Tp")
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return figure


def errors(summary: Summary) -> Figure:
    figure, axes = _axes("largest error from Tp on", "runs")
    every, handed = (
        np.maximum(spread.values, _SMALLEST_ERROR)
        for spread in (summary.error, summary.optimal_error)
    )
    tol = summary.goal.tol
    bins = np.geomspace(every.min(initial=tol) / 2, every.max(initial=tol) * 2, 40).tolist()
    if len(handed) < len(every):
        axes.hist(every, bins=bins, color=ORANGE, label="inconclusive")
    axes.hist(handed, bins=bins, color=BLUE, label="optimal")
    if len(handed) < len(every):
        _legend(axes)
    axes.set_xscale("log")
    _mark(axes, tol, "tol")
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return figure


def verdict_fan(report: Report) -> Figure:
    figure, axes = _axes("time from release (ms)", "τ − κ (V)")
    named = set()
    for run in report.summary.traced:
        label, colour = ("optimum", BLUE) if run.truth == "optimal" else ("no optimum", ORANGE)
        series = np.array(run.trajectory, dtype=float)[0]
        axes.plot(_times(report), series, color=colour, alpha=0.45, linewidth=0.9)
        if label not in named:
            named.add(label)
            axes.plot([], [], color=colour, label=f"truth: {label}")
    axes.axhline(0, color=GREY, linewidth=0.8)
    _mark(axes, 1e3 * report.tp, "Tp")
    _legend(axes)
    return figure


def answer_fan(report: Report) -> Figure:
    figure, axes = _axes("time from release (ms)", "x")
    runs = np.array([run.trajectory for run in report.summary.traced], dtype=float)
    for index, name in enumerate(report.variables[:TRACED_VARIABLES]):
        colour = _COLOURS[index]
        axes.plot(_times(report), runs[:, index + 1].T, color=colour, alpha=0.35, linewidth=0.9)
        axes.plot([], [], color=colour, label=literal(name[:12]))
    _mark(axes, 1e3 * report.tp, "Tp")
    _legend(axes)
    return figure


def detection(summary: Summary) -> Figure:
    figure, axes = _axes("infeasibility margin (%), from", "detected (%)")
    bands = {MARGIN_EDGES.index(low): t for low, t in summary.by_margin.items() if t.infeasible}
    rates = np.array([100 * t.detected / t.infeasible for t in bands.values()])
    limits = 100 * np.array([confidence.interval(t.detected, t.infeasible) for t in bands.values()])
    raw = [100 * t.raw_detected / t.infeasible for t in bands.values()]
    axes.plot(list(bands), raw, "s", color=ORANGE, markersize=8, label="raw verdict")
    spans = np.abs(limits.T - rates)
    axes.errorbar(list(bands), rates, spans, fmt="o", color=BLUE, capsize=3, label="status")
    axes.set_xticks(range(len(MARGIN_EDGES)), [f"{100 * edge:g}" for edge in MARGIN_EDGES])
    axes.set(ylim=(-4, 104), xlim=(-0.4, len(MARGIN_EDGES) - 0.6))
    _legend(axes)
    return figure


def grades(found: Sensitivity, tol: float) -> Figure:
    figure, axes = _axes("resistor tolerance (%)", "predicted error")
    percents, predictions = 100 * np.array(list(found.by_grade)), found.by_grade.values()
    for label, colour, values in (
        ("90 %", ORANGE, [p.p90 for p in predictions]),
        ("median", BLUE, [p.median for p in predictions]),
    ):
        axes.loglog(percents, np.maximum(values, _SMALLEST_ERROR), "o-", color=colour, label=label)
    axes.axhline(tol, color=RED, label="tol")
    axes.set_xticks(percents, [f"{value:g}" for value in percents])
    _legend(axes)
    return figure


def contributors(found: Sensitivity) -> Figure:
    figure, axes = _axes("share of the error's variance (%)", "")
    largest = found.contributors[:8][::-1]
    axes.barh([c.ref for c in largest], [100 * c.share for c in largest], color=BLUE)
    return figure


def _axes(across: str, up: str) -> tuple[Figure, Axes]:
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


def _legend(axes: Axes) -> None:
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=5,
        frameon=False,
        borderaxespad=0,
        handlelength=1.2,
        columnspacing=1.0,
    )


def _times(report: Report) -> Vector:
    return np.asarray(1e3 * report.tp * TRACE_TIMES)
