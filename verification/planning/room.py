"""How much room a run's range leaves for tolerances, and what to ask of the next run."""

import math
from dataclasses import replace

import numpy as np

from tpcert.problems.scaling import largest
from tpcert.topologies.design import Request
from tpcert.topologies.loops import newton
from tpcert.topologies.readout import at_rail, read
from tpcert.topologies.reranging import reranged, window_use
from tpcert.verification.checks.outcome import SMALLEST_SIGNAL, Outcome
from tpcert.verification.planning.search import Run

_COMFORTABLE_EXCESS = 0.15  # a nominal board must leave this much room for tolerances
_COMFORTABLE_WINDOW = _COMFORTABLE_WIDTH = 0.02
_COMFORTABLE_SIGNAL = 0.08  # of full scale, for τ or κ
_POORLY_DAMPED = 2.0  # as little room as half the comfortable κ
_OVERLOADED = 1.06  # of full scale
_FAR = 10.0  # times a scale


def next_request(run: Run) -> Request:
    outcome, request, waves = run.outcome, run.design.request, run.waves
    reading, ranging = outcome.reading, request.ranging
    slower = replace(request, speed=request.speed / 2.5)
    if reading is None or waves is None or (outcome.oscillates and not outcome.overload):
        return slower
    if run.design.pins:
        return replace(request, ranging=reranged(request.form, ranging, reading, True))
    if outcome.finding in ("infeasible", "ray"):
        if outcome.overload:
            return replace(request, ranging=replace(ranging, level=ranging.level / 2))
        # That damps the loop, and mismatch then wears a small κ away more slowly.
        return slower
    if at_rail(run.design, reading.state[: request.form.n]):
        # The last stage may have caused this, by fixing τ too high. Before that the ratios held.
        clock_end = run.design.release + run.design.path_end * request.tp
        reading = read(run.design, lambda net: waves.at(net, clock_end))
    found = reading.margin > SMALLEST_SIGNAL
    stiffest = newton.STIFFEST if run.design.topology == "newton" else math.inf
    return replace(request, ranging=reranged(request.form, ranging, reading, found, stiffest))


def would_move_far(run: Run) -> bool:
    """Whether a soldered optimum that lacks room would get a very different range next."""
    request = run.design.request
    if run.outcome.finding != "optimal" or request.programmable or has_room(run):
        return False
    old, new = request.ranging.scaling, next_request(run).ranging.scaling
    rows = new.rows / new.objective / (old.rows / old.objective)
    return largest(np.log(np.append(new.columns / old.columns, rows))) >= math.log(_FAR)


def has_room(run: Run) -> bool:
    """Whether its range leaves enough for tolerances."""
    return room_used(run) <= 1


def room_used(run: Run) -> float:
    """The worst figure over its comfortable limit. Up to 1, there is room for tolerances."""
    outcome, request = run.outcome, run.design.request
    if outcome.finding == "inconclusive" or outcome.reading is None:
        return math.inf
    reading, n = outcome.reading, request.form.n
    if run.design.pins:
        return _room_in_projected(run)
    if outcome.finding != "optimal":
        kappa = max(-reading.margin, 1e-9)
        # At a latched τ the dividers' gain is high, and follows each board's offsets.
        shares = [_COMFORTABLE_SIGNAL / kappa, 0.0 if run.well_damped else _POORLY_DAMPED]
    else:
        # An NLP's last stage sets τ, but only after deciding on the τ that the path reached.
        assert outcome.trace is not None
        path_end = run.design.path_end * request.tp
        tau = min(reading.tau, np.interp(path_end, outcome.trace.time, outcome.trace.tau))
        shares = [outcome.excess / _COMFORTABLE_EXCESS, _COMFORTABLE_SIGNAL / max(tau, 1e-9)]
        shares.append(_room_in_bars(outcome))
        use = window_use(request.form, request.ranging, reading)
        shares.append(min(_COMFORTABLE_WINDOW / max(use, 1e-9), 2.0))
        if request.form.cost.any():
            signal = largest(reading.state[:n] - reading.slack[:n])
            shares.append(min(_COMFORTABLE_SIGNAL / 8 / max(signal, 1e-9), 2.0) if n else 0.0)
    # Nominal parts rest in the middle of a tie, and mismatch drives a board to one of its ends.
    return max(shares) + 10 * (outcome.overload or outcome.peak > _OVERLOADED)


def _room_in_projected(run: Run) -> float:
    """With no τ to share the range with, only a signal that is too small wastes it."""
    outcome = run.outcome
    if outcome.finding != "optimal" or outcome.reading is None:
        return 0.0
    signal = largest(outcome.reading.state[: run.design.request.form.n])
    small = min(_COMFORTABLE_SIGNAL / 2 / max(signal, 1e-9), 2.0)
    return max(outcome.excess / _COMFORTABLE_EXCESS, _room_in_bars(outcome), small)


def _room_in_bars(outcome: Outcome) -> float:
    """The root keeps the widest bars, which a tie gives at any range, ahead of an overload."""
    return math.sqrt(outcome.width / _COMFORTABLE_WIDTH)
