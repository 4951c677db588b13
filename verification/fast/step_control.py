"""Each board's own choice of time steps, for the second-order backward difference formula."""

import math
from typing import Any

from tpcert.verification.fast.compiling import compiled
from tpcert.verification.fast.tables import FINISHED, STALLED, Past, PerLane, Schedule, Signals

_MOST_ITERATIONS = 14
_PATIENT_ITERATIONS = 3
_MOST_GROWTH = 2.0  # the formula is stable up to 2.4
_SAFETY = 0.8
_STALL = 1e-7  # of the shortest step that accuracy may ask for
_ROUNDING = 1e-6  # of a step


@compiled
def judge(clock: Any, lane: int, schedule: Schedule, signals: Signals) -> None:
    """After an iteration: accept the step, reject it, or leave it for another iteration."""
    step, shortest = clock.step, schedule.shortest_step
    if not signals.converged[0, lane]:
        clock.iterations += 1
        signals.impatient[0, lane] = clock.iterations >= _PATIENT_ITERATIONS
        if clock.iterations == _MOST_ITERATIONS:
            signals.rejected[0, lane], clock.step = 1.0, step / 4
            if step < _STALL * shortest:
                clock.status = STALLED
        return

    growth, error = _MOST_GROWTH, 0.0
    if clock.since_restart >= 2:
        error = signals.error[0, lane] * step / (step + clock.last_step + clock.step_before)
        growth = min(_SAFETY / (error + 1e-9) ** (1 / 3), _MOST_GROWTH)
    if error > 1 and step > shortest * (1 + _ROUNDING):
        signals.rejected[0, lane], clock.step = 1.0, max(step * max(growth, 0.2), shortest)
        return
    crossed = signals.crossed[0, lane] > 0
    if crossed and step > schedule.event_step * (1 + _ROUNDING):
        signals.rejected[0, lane], clock.crossed_by = 1.0, clock.time + step
        return

    signals.accepted[0, lane] = 1.0
    clock.time += step
    clock.step_before, clock.last_step = clock.last_step, step
    clock.step = max(step * growth, min(shortest, step * _MOST_GROWTH))
    clock.since_restart += 1
    at_corner = clock.time > schedule.corners[clock.next_corner] - _ROUNDING * step
    if at_corner:
        clock.time = schedule.corners[clock.next_corner]
        clock.next_corner += 1
        if clock.next_corner == len(schedule.corners):
            clock.status = FINISHED
    if crossed or clock.time > clock.crossed_by - _ROUNDING * step:
        clock.crossed_by = math.inf
    if crossed or at_corner:
        clock.since_restart, clock.step = 0, shortest


@compiled
def begin_step(
    clock: Any, lane: int, schedule: Schedule, signals: Signals, past: Past, alpha: PerLane
) -> None:
    """Fix the step's length, the formula's weights and the sources."""
    step = min(clock.step, schedule.longest_step, schedule.noise_interval)
    step = min(step, max((clock.crossed_by - clock.time) / 2, schedule.event_step))
    corner = clock.next_corner
    left = schedule.corners[corner] - clock.time
    if left < step * (1 + _ROUNDING):
        step = left
    elif left < 2 * step:
        step = left / 2
    clock.step, clock.iterations, signals.impatient[0, lane] = step, 0, 0.0

    # After a jump the older points say nothing, and a ratio of 0 is the backward Euler formula.
    last, before = clock.last_step, clock.step_before
    ratio = step / last if clock.since_restart else 0.0
    alpha[0, lane] = (1 + 2 * ratio) / ((1 + ratio) * step)
    past.in_history[0, lane] = (1 + ratio) / step
    past.in_history[1, lane] = -ratio * ratio / ((1 + ratio) * step)
    whole = step + last + before
    past.in_forecast[0, lane] = (step + last) * whole / (last * (last + before))
    past.in_forecast[1, lane] = -step * whole / (last * before)
    past.in_forecast[2, lane] = step * (step + last) / (before * (last + before))

    share = (left - step) / (schedule.corners[corner] - schedule.corners[corner - 1])
    for source in range(len(schedule.sources)):
        start = schedule.levels[lane, source, corner - 1]
        end = schedule.levels[lane, source, corner]
        signals.levels[source, lane] = end + share * (start - end)
    if clock.time + step / 2 > clock.next_sample:
        signals.resample[0, lane] = 1.0
        clock.next_sample += schedule.noise_interval
