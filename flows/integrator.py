"""Integrates J(u) du/dt = −gain(‖z‖) z(u), the shape of (5), (11) and the root finder.

The gain is infinite at the end, so the independent variable is σ, with dσ = gain · dt:

    du/dσ = −J⁻¹ z        dt/dσ = 1 / gain(‖z‖)

Both right-hand sides come from the z measured at the current state. Nothing corrects the state.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tpcert.errors import InputError
from tpcert.flows.schedule import Schedule, require_positive
from tpcert.flows.trajectory import Trajectory, tabulate
from tpcert.problems.arrays import Vector

ROUNDING = 4 * float(np.finfo(float).eps)

_TOLERANCE = 2e-7  # a step's error, relative to the state and to Tp
_LOOSEST = 1e-3  # a step's error relative to z, once state and time have all but stopped
_MOST_STEPS = 5000
_LONGEST_STEP = 0.7
_KINK_STEP = 1e-5  # a step this short is crossing a kink in J, as t^1.5 has at 0
_MOST_KINK_STEPS = 300  # more, and it is no kink: J is singular, or is not z's Jacobian
_SHORTEST_STEP = 1e-9
_SHORTEST_LATE_STEP = 5e-3  # near the end, only rounding makes steps this short
_NEAR_THE_END = 1e6
_CLEAR_OF_NOISE = 1e3


@dataclass(frozen=True, eq=False)
class Reading:
    """The flow at one state."""

    residual: Vector  # z
    velocity: Vector  # −J⁻¹ z
    scale: Vector  # what an error in each entry of z is compared with
    noise: Vector  # the rounding error in each entry of z
    remaining: float  # the distance from the end, where 1 is the least that can be resolved


Field = Callable[[Vector], Reading | None]  # None outside the domain, or where J is singular


def integrate(
    field: Field, start: Vector, schedule: Schedule, r0: float | None = None
) -> Trajectory:
    """Classical Runge-Kutta in σ. With `r0`, the gain sees z rescaled to that norm at the start."""
    with np.errstate(all="ignore"):  # a trial step may leave the domain; it is then shortened
        reading = field(start)
        if reading is None:
            raise InputError(
                "the flow is not defined at the start: a value is not finite there, "
                "or the Jacobian is singular"
            )
        unit = 1.0
        if r0 is not None:
            require_positive("r0", r0)
            unit = r0 / _norm(reading)
        return _Run(field, schedule, unit).follow(start, reading)


def _norm(reading: Reading) -> float:
    return math.hypot(*reading.residual)


@dataclass(frozen=True, eq=False)
class _Step:
    progress: float
    state: Vector
    velocity: Vector
    time: float  # in units of Tp
    pace: float
    norm: float
    measurable: bool  # whether ‖z‖ stands clear of rounding


@dataclass(frozen=True)
class _Run:
    field: Field
    schedule: Schedule
    unit: float

    @property
    def _spread(self) -> float:
        """A larger μ spreads Tp over that many times more steps, whose errors add up."""
        return max(1.0, self.schedule.mu / 2)

    def follow(self, start: Vector, reading: Reading) -> Trajectory:
        steps = [self._step(None, 0.0, start, reading)]
        length, kink_steps = 0.02, 0
        for _ in range(_MOST_STEPS):
            shortest = _SHORTEST_LATE_STEP if reading.remaining < _NEAR_THE_END else _SHORTEST_STEP
            kink_steps += length < _KINK_STEP
            if reading.remaining <= 1 or length < shortest or kink_steps > _MOST_KINK_STEPS:
                break
            last = steps[-1]
            state = self._advance(last, length)
            after = None if state is None else self.field(state)
            if state is None or after is None:
                length /= 4
                continue
            tolerance = _LOOSEST if length < _KINK_STEP else _tolerance(last) / self._spread
            error = _step_error(reading, after, length, tolerance)
            if error <= 1:
                reading = after
                steps.append(self._step(last, length, state, reading))
            growth = min(3.0, max(0.2, 0.85 / (error + 1e-9) ** 0.2))
            length = min(_LONGEST_STEP, length * growth)
        return self._trajectory(steps, arrived=reading.remaining < _NEAR_THE_END)

    def _trajectory(self, steps: list[_Step], *, arrived: bool) -> Trajectory:
        points = np.array([np.append(step.state, step.time) for step in steps])
        slopes = np.array([np.append(step.velocity, step.pace) for step in steps])
        settle_time = None
        if arrived:
            # Rounding must not drive the clock, so it coasts from the last ‖z‖ that is clear of it.
            clear = max((i for i, step in enumerate(steps) if step.measurable), default=0)
            last = steps[clear]
            end = last.time + self.schedule.coast(last.norm, decay=1.0)
            for index in range(clear + 1, len(steps)):
                norm = last.norm * math.exp(last.progress - steps[index].progress)
                points[index, -1] = end - self.schedule.coast(norm, decay=1.0)
                slopes[index, -1] = self.schedule.pace(norm)
            settle_time = end * self.schedule.tp
        progress, norms = [step.progress for step in steps], [step.norm for step in steps]
        return tabulate(progress, points, slopes, norms, self.schedule.tp, settle_time)

    def _step(self, last: _Step | None, length: float, state: Vector, reading: Reading) -> _Step:
        norm, pace = self.unit * _norm(reading), self.schedule.pace
        progress = time = 0.0
        if last is not None:
            # Simpson's rule on the norms measured at the step's ends. The Runge-Kutta stages lie
            # off the path, by little in the state but by a lot beside a small z.
            middle = math.sqrt(last.norm) * math.sqrt(norm)
            time = last.time + length * (last.pace + 4 * pace(middle) + pace(norm)) / 6
            progress = last.progress + length
        measurable = _norm(reading) > _CLEAR_OF_NOISE * math.hypot(*reading.noise)
        return _Step(progress, state, reading.velocity, time, pace(norm), norm, measurable)

    def _advance(self, last: _Step, length: float) -> Vector | None:
        total = velocity = last.velocity
        for reach, weight in ((0.5, 2), (0.5, 2), (1.0, 1)):
            reading = self.field(last.state + reach * length * velocity)
            if reading is None:
                return None
            velocity = reading.velocity
            total = total + weight * velocity
        return last.state + length / 6 * total


def _tolerance(step: _Step) -> float:
    """A relative error in z shifts the state and the time by that share of their slopes."""
    speed = np.abs(step.velocity).max()
    motion = max(speed / (np.abs(step.state).max() + speed + 1e-300), step.pace)
    return float(_TOLERANCE / max(motion, _TOLERANCE / _LOOSEST))


def _step_error(before: Reading, after: Reading, step: float, tolerance: float) -> float:
    """An exact step shrinks z by exp(−step), so the mismatch is the step's error, seen through J.

    Measured in the state itself, the error would drown in rounding as J turns singular.
    """
    mismatch = np.abs(after.residual - math.exp(-step) * before.residual)
    return float(np.max(mismatch / (tolerance * after.scale + after.noise + 1e-300)))
