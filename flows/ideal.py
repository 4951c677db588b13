"""The ideal engine: a checked answer from flow (11), with no circuit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tpcert.errors import InputError
from tpcert.flows import checks
from tpcert.flows.derivatives import all_terms, is_barrier
from tpcert.flows.equilibration import balanced, normalised, reranged, without_dust
from tpcert.flows.homogeneous import homogeneous_flow
from tpcert.flows.schedule import require_positive
from tpcert.flows.trajectory import HomogeneousTrajectory
from tpcert.problems.arrays import Vector
from tpcert.problems.scaling import Scaling, largest
from tpcert.problems.standard import StandardForm
from tpcert.problems.status import Status

# An entry that vanishes at the end is read just before it, as a tiny number. The readout is tried
# with the entries below each of these shares of the largest set to 0.
_CUTOFFS = (0.0, 1e-13, 1e-11, 1e-9, 1e-7, 1e-5, 1e-3)


@dataclass(frozen=True, eq=False, kw_only=True)
class IdealAnswer:
    """Vectors are in the form's own units. The trajectory is in those of `scaling`."""

    status: Status
    reason: str
    x: Vector | None = None  # if optimal
    y: Vector | None = None  # if optimal
    certificate: Vector | None = None  # if infeasible, weights on the rows; if unbounded, a ray
    trajectory: HomogeneousTrajectory | None = None  # None if the flow could not start
    scaling: Scaling | None = None
    attempts: int = 1

    @property
    def raw_verdict(self) -> Literal["optimum", "no optimum"] | None:
        """What the sign of τ − κ says, unchecked."""
        if self.trajectory is None:
            return None
        return "optimum" if self.trajectory.tau[-1] > self.trajectory.kappa[-1] else "no optimum"

    @property
    def settle_time(self) -> float | None:
        """Of the run in `trajectory`."""
        return None if self.trajectory is None else self.trajectory.settle_time


def solve_ideal(form: StandardForm, tp: float) -> IdealAnswer:
    """Run (11) and check its readout against the form. What fails the check is inconclusive."""
    require_positive("tp", tp)
    answer = _solve(form, tp)
    if answer.status in ("optimal", "infeasible"):
        return answer

    # A descent ray proves nothing until a feasible point is known, and an objective can obscure
    # infeasibility. The constraints alone settle both.
    if form.has_objective:
        alone = _solve(form.without_objective(), tp)
        attempts = answer.attempts + alone.attempts
        if alone.status == "infeasible":
            return replace(alone, attempts=attempts)
        answer = replace(answer, attempts=attempts)
        if answer.status == "unbounded" and not _has_objective_at(form, alone.x):
            reason = (
                f"{answer.reason} No feasible point was found, so it may be infeasible instead."
            )
            answer = replace(answer, status="inconclusive", reason=reason, certificate=None)
        elif answer.status == "unbounded":
            reason = f"{answer.reason} A second run, with no objective, found a feasible point."
            answer = replace(answer, reason=reason)
    if answer.status == "inconclusive" and form.curved_rows:
        return _from_linear_rows(form, tp, answer)
    return answer


def _solve(form: StandardForm, tp: float) -> IdealAnswer:
    """Up to three runs, in different units. 'unbounded' here means only that a ray was found."""
    tidy = without_dust(form)
    units = balanced(tidy)
    answers = [_run(form, units, tp)]
    path = answers[0].trajectory
    retries = [normalised(tidy, np.ones(form.n))]
    if path is not None and answers[0].status == "inconclusive":
        retries.insert(0, reranged(tidy, units, *_estimate(path)))
    for other in retries:
        if answers[-1].status == "inconclusive":
            answers.append(_run(form, other, tp))
    best = answers[0] if answers[-1].status == "inconclusive" else answers[-1]
    return replace(best, attempts=len(answers))


def _run(form: StandardForm, units: Scaling, tp: float) -> IdealAnswer:
    try:
        path = homogeneous_flow(units.apply(without_dust(form)), 1.0, tp)
    except InputError as error:
        return IdealAnswer(status="inconclusive", reason=f"The flow could not start: {error}.")
    with np.errstate(all="ignore"):  # a readout that overflows fails its check
        read = _read_optimum if path.tau[-1] > path.kappa[-1] else _read_certificate
        answer = read(form, units, path)
    vanish = (_is_falling(entry, path) for entry in (path.tau, path.kappa))
    if path.settle_time is None:
        reason = "The integration stalled before the end; try rescaling the problem."
        answer = IdealAnswer(status="inconclusive", reason=reason)
    elif answer.status == "inconclusive" and all(vanish):
        answer = replace(
            answer,
            reason="τ and κ both vanished: the problem is on the edge of feasibility, or its"
            " optimum or multipliers are not attained. Try bounding the variables.",
        )
    return replace(answer, trajectory=path, scaling=units)


def _read_optimum(form: StandardForm, units: Scaling, path: HomogeneousTrajectory) -> IdealAnswer:
    if not _is_falling(path.tau, path):
        scaled_x, scaled_y = _estimate(path)
        for cutoff in _CUTOFFS:
            x = units.primal(np.where(np.abs(scaled_x) > cutoff, scaled_x, 0.0))
            y = units.dual(np.where(np.abs(scaled_y) > cutoff, scaled_y, 0.0))
            if not checks.is_optimal(form, units, x, y):
                continue
            x = _within_domains(form, x)
            if checks.is_feasible(form, units, x) and np.isfinite(form.objective(x)):
                reason = "τ > κ, and the readout meets the optimality conditions."
                return IdealAnswer(status="optimal", reason=reason, x=x, y=y)
    reason = "τ > κ, but the readout misses the optimality conditions; try rescaling the problem."
    return IdealAnswer(status="inconclusive", reason=reason)


def _read_certificate(
    form: StandardForm, units: Scaling, path: HomogeneousTrajectory
) -> IdealAnswer:
    point = _estimate(path)[0]
    for cutoff, weights in _trimmed(path.y[-1]):
        y, x = units.dual(weights), units.primal(np.where(np.abs(point) > cutoff, point, 0.0))
        if checks.proves_infeasible(form, y, x):
            reason = "τ < κ. The constraints that the flow weighted contradict each other."
            return IdealAnswer(status="infeasible", reason=reason, certificate=y / largest(y))
    for _, direction in _trimmed(path.x[-1]):
        ray = units.primal(direction)
        if checks.proves_descent(form, ray):
            reason = "τ < κ. The objective improves without limit along the flow's direction."
            return IdealAnswer(status="unbounded", reason=reason, certificate=ray / largest(ray))
    reason = "τ < κ, but the certificate fails its check; try rescaling the problem."
    return IdealAnswer(status="inconclusive", reason=reason)


def _from_linear_rows(form: StandardForm, tp: float, answer: IdealAnswer) -> IdealAnswer:
    """The linear rows may conflict by themselves, as when the atoms' domains do not meet."""
    kept = np.setdiff1d(np.arange(form.m), list(form.curved_rows))
    linear = replace(
        form.without_objective(),
        matrix=form.matrix[kept],
        offset=form.offset[kept],
        equality=form.equality[kept],
        curved_rows={},
    )
    relaxed = _solve(linear, tp)
    attempts = answer.attempts + relaxed.attempts
    if relaxed.status != "infeasible":
        return replace(answer, attempts=attempts)
    weights = np.zeros(form.m)
    weights[kept] = relaxed.certificate
    return replace(relaxed, certificate=weights, attempts=attempts)


def _within_domains(form: StandardForm, x: Vector) -> Vector:
    """An optimum on the edge of an atom's domain may be read a rounding error outside it."""
    x = x.copy()
    for _, term in all_terms(form):
        size = np.abs(term.coefficients) @ np.abs(x[term.columns]) + abs(term.offset)
        if term.atom.half_line and -1e-9 * size < term.argument(x) < 1e-14 * size:
            push = np.sign(term.coefficients) * np.abs(x[term.columns])
            x[term.columns] += (2e-14 * size - term.argument(x)) * push / (term.coefficients @ push)
    return x


def _has_objective_at(form: StandardForm, x: Vector | None) -> bool:
    """A domain row admits t = 0, where log t has no value."""
    return x is not None and all(
        term.argument(x) > 1e-7 * (1 + abs(term.offset))
        for term in form.curved.terms
        if is_barrier(term)
    )


def _estimate(path: HomogeneousTrajectory) -> tuple[Vector, Vector]:
    return path.x[-1] / path.tau[-1], path.y[-1] / path.tau[-1]


def _trimmed(vector: Vector) -> Iterator[tuple[float, Vector]]:
    for cutoff in _CUTOFFS:
        yield cutoff, np.where(np.abs(vector) > cutoff * largest(vector), vector, 0.0)


def _is_falling(entry: Vector, path: HomogeneousTrajectory) -> bool:
    """Whether the entry lost over 3 % against the whole state in the last two decades of ‖z‖."""
    share = entry / np.abs(path.states).max(axis=1)
    earlier = np.searchsorted(path.progress, path.progress[-1] - np.log(100))
    return bool(share[-1] < 0.97 * share[earlier])
