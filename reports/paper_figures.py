"""The paper's Figures 3 to 6, with the ODE on the left and the circuit on the right."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tpcert.reports.figures import BLUE, GREEN, GREY, ORANGE, RED, new_figure, tidy
from tpcert.verification.campaigns.paper import STARTS, Curve, SideBySide, start_volts

_COLOURS = (BLUE, ORANGE, GREEN, RED, "#cc79a7", GREY)
_FLOOR = 1e-6


def verdict_figure(curves: SideBySide, circuit: str) -> Figure:
    figure = new_figure(10, 3.8)
    left, right = figure.subplots(1, 2)
    _panel(left, curves.ode, "ODE (11), start 5", "τ and κ")
    _panel(right, curves.circuit, f"{circuit},\none drawn board, start 2 V", "τ and κ (V)")
    figure.suptitle("Figure 3: an infeasible LP. The dotted line is Tp.")
    return figure


def convergence_figure(
    number: int, family: str, by_tp: SideBySide, by_start: SideBySide, circuit: str
) -> Figure:
    figure = new_figure(10, 7)
    grid = figure.subplots(2, 2, sharey=True)
    volts = f"starts scaled to {start_volts(STARTS[0]):g} V to {start_volts(STARTS[-1]):g} V"
    titles = (("ODE (11), start 5", f"{circuit}, nominal"), ("ODE (11)", f"Simulated, {volts}"))
    for row, curves, (first, second) in zip(grid, (by_tp, by_start), titles, strict=True):
        _panel(row[0], curves.ode, first, "‖x − x*‖", logarithmic=True)
        _panel(row[1], curves.circuit, second, "", logarithmic=True)
    figure.suptitle(f"Figure {number}: {family.upper()}. Each dotted line is a Tp.")
    return figure


def _panel(
    axes: Axes, curves: list[Curve], title: str, label: str, logarithmic: bool = False
) -> None:
    for curve, colour in zip(curves, _COLOURS, strict=False):
        values = np.maximum(curve.values, _FLOOR) if logarithmic else curve.values
        axes.plot(curve.time, values, color=colour, label=curve.label)
        shared = len({c.tp for c in curves}) == 1
        axes.axvline(curve.tp, color=GREY if shared else colour, linestyle=":")
    axes.set(xlabel="time (s)", ylabel=label, yscale="log" if logarithmic else "linear")
    axes.set_title(title, fontsize=10)
    if curves:
        axes.legend(loc="upper right" if logarithmic else "center right", fontsize=8)
    tidy(axes)
