"""Maps of a campaign's runs over the box of the parameters."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from tpcert.problems.arrays import Matrix, Vector
from tpcert.reports.campaign.plots import SMALLEST_ERROR, legend_above, new_axes, time_unit
from tpcert.reports.campaign.report import Report
from tpcert.reports.figures import BLUE, GREY, ORANGE, RED, literal
from tpcert.verification.campaigns.box.points import Box
from tpcert.verification.campaigns.records import Record

_BINS = 4  # a side, in judging how much a projection tells
_CANDIDATES = 8  # parameters among which a pair is chosen
_PALE = "#c9ced3"
_DECADES = 100.0  # of error below the tolerance that the colours tell apart


def box_maps(report: Report, box: Box) -> Iterator[tuple[Figure, str]]:
    """Each with its caption. Of more than two parameters, each shows the pair that tells most."""
    runs, tol, (unit, scale) = report.summary.mapped, report.summary.goal.tol, time_unit(report)
    clear = [run for run in runs if run.is_claimed(report.summary.margin)]
    seen = ", on the pair that tells most" if len(box.names) > 2 else ""
    found = {f.name: f.record for f in report.worst_points.findings} if report.worst_points else {}

    if having := [run for run in clear if run.error is not None]:
        errors = np.array([max(run.error or 0.0, SMALLEST_ERROR) for run in having])
        colours = LogNorm(tol / _DECADES, max(tol, errors.max()), clip=True)
        figure = _figure_map(box, having, errors, "error", colours, tol, found.get("worst error"))
        yield figure, f"Error at the clear points{seen}"
    if having := [run for run in clear if run.settle_time is not None]:
        times = scale * np.array([run.settle_time for run in having])
        colours_of_time, label = Normalize(times.min(), times.max()), f"settling time ({unit})"
        star = found.get("slowest settling")
        figure = _figure_map(box, having, times, label, colours_of_time, scale * report.tp, star)
        yield figure, f"Settling time at the clear points{seen}"
    yield _status_map(report, box), f"Feasibility and misses{seen}"


def _figure_map(
    box: Box,
    runs: Sequence[Record],
    values: Vector,
    label: str,
    colours: Normalize,
    limit: float,
    star: Record | None,
) -> Figure:
    points, order = _points(runs), np.argsort(values)  # the worst are drawn last
    shown = telling(box, points, np.asarray(colours(values)))
    figure, axes = _box_axes(box, shown, label)
    marked = [star.point[index] for index in shown] if star and star.point else []
    if len(shown) == 1:
        axes.scatter(points[:, 0], values, s=_area(len(runs)), color=BLUE, linewidths=0)
        axes.axhline(limit, color=RED)
        axes.set_yscale("log" if isinstance(colours, LogNorm) else "linear")
        if marked:
            axes.axvline(marked[0], color=GREY, linestyle=":", label="the search's worst")
    else:
        across, up = points[order][:, shown].T
        dots = axes.scatter(
            across,
            up,
            _area(len(runs)),
            values[order],
            cmap="viridis_r",
            norm=colours,
            linewidths=0,
        )
        bar = figure.colorbar(dots, label=label)
        if values.min() < limit < values.max():
            bar.ax.axhline(limit, color=RED)
        if marked:
            axes.plot(
                *marked, "*", color=RED, markersize=13, mec="white", label="the search's worst"
            )
    if marked:
        legend_above(axes)
    return figure


def _status_map(report: Report, box: Box) -> Figure:
    summary = report.summary
    runs, points = summary.mapped, _points(summary.mapped)
    clear = np.array([run.is_claimed(summary.margin) for run in runs])
    solved = np.array([run.truth == "optimal" for run in runs])
    missed = clear & np.array([bool(run.miss(summary.goal.tol)) for run in runs])
    wrong = np.array([run.is_wrong or run.has_wrong_verdict for run in runs])
    shown = telling(box, points, 1.0 * (missed if solved.all() else solved))
    figure, axes = _box_axes(box, shown, "signed margin (%)")
    margins = 100 * np.array([run.margin or 0.0 for run in runs]) * np.where(solved, 1, -1)
    across, up = points[:, shown[0]], points[:, shown[1]] if len(shown) > 1 else margins
    for label, chosen, colour in (
        ("feasible", clear & solved, BLUE),
        ("no optimum", clear & ~solved, ORANGE),
        ("near the edge", ~clear, _PALE),
    ):
        if chosen.any():
            size = _area(len(runs))
            axes.scatter(across[chosen], up[chosen], size, colour, linewidths=0, label=label)
    for label, chosen, marker, colour in (
        ("miss", missed, "x", "black"),
        ("wrong verdict", wrong, "+", RED),
    ):
        if chosen.any():
            axes.plot(across[chosen], up[chosen], marker, color=colour, markersize=5, label=label)
    legend_above(axes, columns=2)
    return figure


def telling(box: Box, points: Matrix, values: Vector) -> list[int]:
    """The one or two parameters that account for most of the values' variance."""
    if len(box.names) <= 2:
        return list(range(len(box.names)))
    shares = (points - box.lower) / np.subtract(box.upper, box.lower)
    bins, centred = np.minimum((shares * _BINS).astype(int), _BINS - 1), values - values.mean()

    def explained(chosen: Sequence[int]) -> float:
        cells = bins[:, list(chosen)] @ _BINS ** np.arange(len(chosen))
        return float((np.bincount(cells, centred) ** 2 / np.bincount(cells).clip(1)).sum())

    best = sorted(range(len(box.names)), key=lambda index: -explained([index]))[:_CANDIDATES]
    return list(max(combinations(sorted(best), 2), key=explained))


def _box_axes(box: Box, shown: list[int], up: str) -> tuple[Figure, Axes]:
    names = [literal(box.names[index]) for index in shown]
    figure, axes = new_axes(names[0], names[1] if len(shown) > 1 else up)
    for index, limits in zip(shown, ("xlim", "ylim"), strict=False):
        room = 0.04 * (box.upper[index] - box.lower[index])
        axes.set(**{limits: (box.lower[index] - room, box.upper[index] + room)})
    return figure, axes


def _points(runs: Sequence[Record]) -> Matrix:
    return np.array([run.point for run in runs], dtype=float)


def _area(count: int) -> float:
    return float(np.clip(12_000 / count, 5, 36))
