"""What the ideal engine reports beside its answer."""

import csv

import numpy as np
import pytest
from helpers import EXAMPLES, from_text

import tpcert

TP = 0.004


def solved(problem, **options):
    return tpcert.solve(problem, engine="ideal", tp=TP, **options)


def test_the_trace_ends_on_the_answer_in_the_users_units(tmp_path):
    limits = {"a": (100, None), "b": (None, -0.5), "c": (7, 7), "d": (None, None)}
    problem = from_text(tmp_path, "(a - 3000)^2/1e6 + (b + 2)^2 + c + (100*d - 1)^2", **limits)
    result = solved(problem)
    trace = result.trace
    assert (trace.time[0], trace.time[-1]) == (0, pytest.approx(1.5 * TP))
    assert np.all(np.diff(trace.time) > 0)
    held = trace.x[trace.time >= result.settle_time]
    assert held == pytest.approx(np.tile([3000, -2, 7, 0.01], (len(held), 1)), rel=1e-6)
    assert trace.x[0] != pytest.approx(trace.x[-1], rel=0.1)
    assert trace.tau[-1] > 1e6 * trace.kappa[-1]


def test_the_residual_follows_the_fixed_time_law():
    trace = solved(EXAMPLES / "qp.toml").trace
    angle = np.arctan(trace.residual[0]) - np.pi * trace.time / (2 * TP)
    assert np.arctan(trace.residual) == pytest.approx(angle.clip(0), abs=5e-3)


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_kappa_wins_where_there_is_no_optimum(status):
    result = solved(EXAMPLES / f"{status}.toml")
    assert result.status == status
    assert result.trace.kappa[-1] > 1e6 * result.trace.tau[-1] > 0
    assert np.isfinite(result.trace.x).all()
    assert result.reason.startswith("τ < κ. The ") and result.reason.endswith(".")
    assert ("A second run" in result.reason) == (status == "unbounded")


def test_a_flow_that_cannot_start_has_no_trace(tmp_path):
    result = solved(from_text(tmp_path, "-log(x) - log(-x)", x=(None, None)))
    assert (result.status, result.trace) == ("inconclusive", None)
    assert result.reason.startswith("The flow could not start")


def test_out_holds_the_waveforms_and_a_plot(tmp_path):
    result = solved(EXAMPLES / "lp.toml", out=tmp_path)
    with (tmp_path / "waveforms.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["time_s", *result.x, "tau", "kappa", "residual"]
    last = [float(value) for value in rows[-1][:-3]]
    assert last == pytest.approx([1.5 * TP, *result.x.values()], abs=1e-5)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
