"""What a flow returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tpcert.errors import InputError
from tpcert.problems.arrays import Vector


@dataclass(frozen=True, eq=False, kw_only=True)
class Trajectory:
    """The integrator's steps, one a row. `settle_time` is None if the flow did not arrive."""

    times: Vector  # seconds
    states: Vector
    residual_norms: Vector  # the measured ‖z‖ that drove the gain
    settle_time: float | None
    progress: Vector  # the variable of integration σ, with dσ = gain · dt
    slopes: Vector  # d(state, time)/dσ

    @property
    def final(self) -> Vector:
        return np.asarray(self.states[-1])

    def at(self, times: ArrayLike) -> Vector:
        """The state at each of the given times. After it settles, the state holds."""
        from scipy.interpolate import CubicHermiteSpline

        wanted = np.asarray(times, dtype=float)
        if not np.all(wanted >= 0):
            raise InputError("a trajectory can be sampled only at times of 0 or more")
        if self.settle_time is None and np.any(wanted > self.times[-1]):
            raise InputError(f"the flow did not arrive; it is known up to {self.times[-1]:g} s")
        if len(self.times) == 1:
            return np.tile(self.final, (*wanted.shape, 1))
        # The state is smooth in σ but not in t, so find σ(t) first, by bisection.
        clock = CubicHermiteSpline(self.progress, self.times, self.slopes[:, -1])
        step = np.clip(np.searchsorted(self.times, wanted), 1, len(self.times) - 1)
        low, high = self.progress[step - 1], self.progress[step]
        for _ in range(52):
            middle = (low + high) / 2
            early = clock(middle) < wanted
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        progress = np.where(wanted >= self.times[-1], self.progress[-1], low)
        path = CubicHermiteSpline(self.progress, self.states, self.slopes[:, :-1])
        return np.asarray(path(progress), dtype=float)


@dataclass(frozen=True, eq=False, kw_only=True)
class HomogeneousTrajectory(Trajectory):
    """A state is (x, y, τ, s, v, κ), with n entries in x and m in y."""

    n: int
    m: int

    @property
    def x(self) -> Vector:
        return self.states[:, : self.n]

    @property
    def y(self) -> Vector:
        return self.states[:, self.n : self.n + self.m]

    @property
    def tau(self) -> Vector:
        return self.states[:, self.n + self.m]

    @property
    def kappa(self) -> Vector:
        return self.states[:, -1]


def tabulate(
    progress: ArrayLike,
    points: ArrayLike,
    slopes: ArrayLike,
    norms: ArrayLike,
    tp: float,
    settle_time: float | None,
) -> Trajectory:
    """From an integrator's points, each a state followed by the time in units of Tp."""
    table = np.asarray(points, dtype=float)
    return Trajectory(
        times=tp * np.maximum.accumulate(table[:, -1]),  # rounding may step it back by a bit
        states=table[:, :-1],
        residual_norms=np.asarray(norms, dtype=float),
        settle_time=settle_time,
        progress=np.asarray(progress, dtype=float),
        slopes=np.asarray(slopes, dtype=float) * np.append(np.ones(table.shape[1] - 1), tp),
    )
