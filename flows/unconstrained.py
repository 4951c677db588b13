"""The gradient flow (2), the Newton flow (5), and the root finder of section 5 that runs it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tpcert.errors import InputError
from tpcert.flows.integrator import ROUNDING, Reading, integrate
from tpcert.flows.program import Function, shaped, start_vector
from tpcert.flows.schedule import Schedule
from tpcert.flows.trajectory import Trajectory, tabulate
from tpcert.problems.arrays import Vector
from tpcert.problems.standard import StandardForm

_RESOLUTION = 1e-9  # the share of |x| that (2) may still have to travel when it stops
_MOST_STEPS = 50_000
_NOISE_MARGIN = 100  # F may round more than its Jacobian suggests


def root_flow(
    function: Function, start: ArrayLike, tp: float, *, jacobian: Function, mu: float = 2.0
) -> Trajectory:
    """Integrate ∇F(x) dx/dt = −gain(‖F‖) F(x) to a root of F."""
    schedule = Schedule(tp, mu)
    first = start_vector(start)
    size = len(first)
    # Without a least magnitude, a root at exactly 0 would be approached for ever.
    least = min(1.0, float(np.abs(first).max()))

    def field(x: Vector) -> Reading | None:
        value = shaped("the function's value", function(x), size)
        matrix = shaped("the matrix of derivatives", jacobian(x), size, size)
        if not (np.isfinite(value).all() and np.isfinite(matrix).all()):
            return None
        try:
            velocity = -np.linalg.solve(matrix, value) if value.any() else np.zeros(size)
        except np.linalg.LinAlgError:
            return None
        if not np.isfinite(velocity).all():
            return None
        rows = np.abs(matrix).sum(axis=1)
        noise = ROUNDING * (np.abs(matrix) @ (np.abs(x) + least)) + 1e-300
        # An error must be small beside ‖F‖, and also beside what each row itself can do.
        scale = np.minimum(np.abs(value).max(), rows * np.abs(velocity).max())
        remaining = float(np.max(np.abs(value) / noise)) / _NOISE_MARGIN
        return Reading(value, velocity.astype(float), scale, noise, remaining)

    return integrate(field, first, schedule)


def newton_flow(
    gradient: Function | StandardForm,
    start: ArrayLike,
    tp: float,
    *,
    hessian: Function | None = None,
    mu: float = 2.0,
) -> Trajectory:
    """Integrate (5): ∇²f dx/dt = −gain(‖∇f‖) ∇f. A form brings its own Hessian."""
    if isinstance(gradient, StandardForm):
        form = _unconstrained(gradient, start)
        return root_flow(form.gradient, start, tp, jacobian=hessian or form.curved.hessian, mu=mu)
    if hessian is None:
        raise InputError("the Newton flow needs a hessian function beside the gradient")
    return root_flow(gradient, start, tp, jacobian=hessian, mu=mu)


def gradient_flow(
    gradient: Function | StandardForm,
    start: ArrayLike,
    tp: float,
    *,
    strong_convexity: float,
    mu: float = 2.0,
) -> Trajectory:
    """Integrate (2): dx/dt = −gain(‖∇f‖) ∇f.

    It settles by Tp if `strong_convexity` is a lower bound on the Hessian's eigenvalues.
    """
    from scipy.integrate import LSODA  # (2) is as stiff as the Hessian is ill-conditioned

    schedule = Schedule(tp, mu, strong_convexity)
    if isinstance(gradient, StandardForm):
        gradient = _unconstrained(gradient, start).gradient
    first = start_vector(start)
    least = min(1.0, float(np.abs(first).max())) or 1.0

    def slope(_: float, point: Vector) -> Vector:
        downhill = -shaped("the gradient", gradient(point[:-1]), len(first))
        return np.append(downhill, schedule.pace(math.hypot(*downhill)))

    def arrived() -> bool:
        # Strong convexity bounds the distance to the minimum by ‖∇f‖ / strong_convexity.
        reach = max(least, float(np.abs(points[-1][:-1]).max()))
        return norms[-1] <= strong_convexity * _RESOLUTION * reach

    points, progress = [np.append(first, 0.0)], [0.0]
    slopes = [slope(0.0, points[0])]
    norms = [math.hypot(*slopes[0][:-1])]
    if not math.isfinite(norms[0]):
        raise InputError("the gradient is not finite at the start")
    # ‖∇f‖ falls at least as fast as exp(−strong_convexity · σ), so this spans any float.
    horizon = 1500 / strong_convexity
    solver = LSODA(slope, 0.0, points[0], horizon, rtol=1e-12, atol=1e-13 * least)
    while not arrived() and solver.status == "running" and len(points) < _MOST_STEPS:
        solver.step()
        if solver.t <= progress[-1] or not np.isfinite(solver.y).all():
            break
        points.append(solver.y.copy())
        progress.append(solver.t)
        slopes.append(slope(solver.t, solver.y))
        norms.append(math.hypot(*slopes[-1][:-1]))

    settle_time = None
    if arrived():
        decay = max(strong_convexity, _last_decay(progress, norms))
        settle_time = tp * (float(points[-1][-1]) + schedule.coast(norms[-1], decay))
    return tabulate(progress, points, slopes, norms, tp, settle_time)


def _last_decay(progress: list[float], norms: list[float]) -> float:
    """How fast ln ‖∇f‖ fell with σ over its last decade, or 0 if there was none."""
    earlier = [index for index, norm in enumerate(norms) if norm > 10 * norms[-1] > 0]
    if not earlier:
        return 0.0
    return math.log(norms[earlier[-1]] / norms[-1]) / (progress[-1] - progress[earlier[-1]])


def _unconstrained(form: StandardForm, start: ArrayLike) -> StandardForm:
    if form.m or not form.free.all():
        raise InputError(
            "flows (2) and (5) take no constraints or bounds; use homogeneous_flow for those"
        )
    start_vector(start, form.n)
    return form
