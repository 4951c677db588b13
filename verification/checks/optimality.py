"""Checks a readout that claims to be optimal against the problem's own data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tpcert.problems.arrays import Mask, Matrix, Vector
from tpcert.problems.curved import Curved
from tpcert.problems.scaling import Scaling, largest
from tpcert.problems.standard import Reduction, StandardForm
from tpcert.verification.checks.face_distance import LocalModel, step_on_face
from tpcert.verification.checks.no_optimum import check_infeasible
from tpcert.verification.checks.tangents import Tangents

TOLERANCE = 0.02  # of the terms that should cancel in a row
OBJECTIVE_TOLERANCE = 0.04  # of max(1, |objective|) in the user's units
DISTANCE_TOLERANCE = 0.1  # of max(1, ‖x‖∞) in the user's units
_ROUNDING = 1e-10


class Resolution(NamedTuple):
    """How finely a circuit's readout is held to the problem."""

    offset: float = 1e-4  # of full scale: what is left on a signal that should be zero
    least_size: float = 0.0  # a scaled variable's terms count as if it were at least this large
    has_boxes: bool = False  # a clip holds a bound with no price to show that it does


SOLDERED = Resolution()


@dataclass(frozen=True)
class Optimality:
    """`excess` is the worst residual over its tolerance, so up to 1 passes."""

    excess: float
    reason: str
    distance: float = 0.0  # an estimate of x's error, which can miss a better vertex nearby


def check_optimal(
    reduction: Reduction,
    scaled: StandardForm,
    scaling: Scaling,
    state: Vector,
    resolution: Resolution = SOLDERED,
) -> Optimality:
    """`state` is (x, y, τ) as read, and `scaled` is the problem in the same units.

    Each residual is compared with the terms of its own row, which no choice of units changes.
    """
    if (column := _endless_column(scaled)) is not None:
        name = reduction.variable_labels[column]
        return Optimality(np.inf, f"No point is optimal: moving {name} always gains a little more.")
    tau = state[-1]
    x, y = state[: scaled.n] / tau, state[scaled.n : -1] / tau
    scaled = scaled.within_domains(x, 10 * resolution.offset / tau)
    with np.errstate(all="ignore"):
        g, (jacobian, hessian, quadratic) = scaled.constraints(x), _matrices(scaled, x, y)
        gradient = scaled.gradient(x)
        stationarity = gradient + jacobian.T @ y
    if not all(np.isfinite(values).all() for values in (g, stationarity, hessian)):
        return Optimality(np.inf, "The readout lies outside the domain of a log, root or power.")
    noise = min(resolution.offset / tau, TOLERANCE / 4)
    model = LocalModel(x, gradient, hessian, g, jacobian)
    priced, moving = y > 10 * noise, scaled.free | (x > 10 * noise)
    tight = scaled.equality | priced | (g > 0)
    step, gain = step_on_face(model, moving, tight, scaled.free)
    sizes = np.maximum(np.abs(x), resolution.least_size)
    rows, row_limits = reduction.row_labels, _row_limits(scaled, model, sizes, noise)
    if resolution.has_boxes:
        contradicted = _in_conflict(scaled, model, scaled.equality | (g > -5 * row_limits))
    else:
        contradicted = _contradicted(scaled, x, np.where(tight, g + jacobian @ step, 0.0))
    if contradicted:
        reason = "The readout nearly meets constraints that cannot all be met exactly."
        return Optimality(np.inf, reason)

    violation = np.where(scaled.equality, np.abs(g), g.clip(0))
    findings = [_worst(violation, row_limits, rows, "The readout breaks {}")]
    if scaled.has_objective:
        descent = np.where(moving, np.abs(stationarity), (-stationarity).clip(0))
        # A variable at its bound would gain too, as far as its curvature lets it move.
        reach = np.minimum(1.0, 3 * descent / np.maximum(abs(hessian.diagonal()), 1e-30))
        doubt = abs(y @ g) + gain + (descent * reach)[~moving].sum()
        labels, unit = reduction.variable_labels, scaling.objective
        limits = _column_limits(scaled, model, quadratic, sizes, y, noise)
        # About how much one variable can change the objective over its range.
        sway = resolution.least_size * largest(np.abs(gradient) + quadratic.diagonal() / 2)
        findings += [
            _worst(np.where(priced, -g, 0.0), row_limits, rows, "{} has a price but is not tight,"),
            _worst(descent, limits, labels, "Moving {} would still improve the objective,"),
            _doubted(scaled.objective(x) / unit + reduction.constant, doubt / unit, sway / unit),
        ]
    point = reduction.point(scaling.primal(x))
    distance = largest(scaling.primal(step)) / max(1.0, largest(point))
    if resolution.least_size:
        distance = largest(step / sizes)
    # Along an LP's nearly level edge any point is as good, so only the objective decides there.
    if scaled.curved:
        reason = f"x is about {distance:.0%} off: too ill-conditioned for these parts and this Tp."
        findings.append(Optimality(distance / DISTANCE_TOLERANCE, reason))
    worst = max(findings, key=lambda finding: finding.excess)
    return Optimality(worst.excess, worst.reason, distance if scaled.has_objective else 0.0)


def _row_limits(form: StandardForm, model: LocalModel, sizes: Vector, noise: float) -> Vector:
    """How far each constraint may be from holding."""
    magnitudes, offset = abs(model.jacobian), np.abs(form.offset)
    floor = noise * (magnitudes @ np.ones(form.n))
    # A row that x = 0 breaks must be seen to hold, however small its constant.
    breaks_origin = (form.offset > 0) | (form.equality & (form.offset != 0))
    floor = np.where(breaks_origin, np.minimum(floor, offset / 2), floor)
    return TOLERANCE * (magnitudes @ sizes + offset) + floor


def _column_limits(
    form: StandardForm, model: LocalModel, quadratic: Matrix, sizes: Vector, y: Vector, noise: float
) -> Vector:
    """How much slope each variable may have left."""
    x, magnitudes = model.x, abs(model.jacobian).T
    slopes = np.abs(form.cost) + abs(quadratic) @ sizes
    for term in form.curved.terms:
        slope = term.weight * term.atom.slope(term.argument(x))
        slopes[term.columns] += np.abs(slope * term.coefficients)
    terms = slopes + magnitudes @ np.abs(y) + abs(model.hessian - quadratic) @ np.abs(x)
    floor = noise * (magnitudes @ np.ones(form.m) + 5 * abs(model.hessian) @ np.ones(form.n))
    limits: Vector = TOLERANCE * terms + floor
    return limits


def _doubted(objective: float, doubt: float, least: float) -> Optimality:
    size = max(1.0, least, abs(objective)) if np.isfinite(objective) else np.nan
    excess = float(np.nan_to_num(doubt / size / OBJECTIVE_TOLERANCE, nan=np.inf))
    return Optimality(excess, f"The residuals leave the objective uncertain by {doubt:.3g}.")


def _in_conflict(form: StandardForm, model: LocalModel, near: Mask) -> bool:
    """Whether the tangents of the `near` rows leave no point close to the readout."""
    from scipy.optimize import nnls

    if not near.any():
        return False
    rows = np.column_stack([model.jacobian, model.constraints])
    bounds = -np.column_stack([np.eye(form.n), model.x])[~form.free]
    sides = np.vstack([rows[near], -rows[form.equality], bounds])
    sides[:, -1] -= _ROUNDING * np.abs(sides).max(axis=1)
    # Weights whose slopes add up to nothing and whose values to 1 are a contradiction. The best
    # ones miss that by 1 / √(1 + d²), where d is the distance to the nearest point.
    _, miss = nnls(sides.T, np.append(np.zeros(form.n), 1.0), maxiter=50 * len(sides))
    return bool(miss < 0.5)


def _contradicted(form: StandardForm, x: Vector, leftover: Vector) -> bool:
    """What no step can remove from the tight rows may weight them into a contradiction."""
    weights = np.where(form.equality, leftover, leftover.clip(0))
    if largest(weights) < 1e-9:
        return False
    arguments = {
        (row, index): term.argument(x)
        for row, curved in form.curved_rows.items()
        for index, term in enumerate(curved.terms)
    }
    return check_infeasible(form, weights, Tangents(x, arguments)).passed


def _endless_column(form: StandardForm) -> int | None:
    """A variable that nothing stops, along which the objective falls ever more slowly, as 1/x does.

    Far enough out, its residual is below any tolerance.
    """
    for column in {j for term in form.curved.terms for j in term.columns.tolist()}:
        for sign in (1.0, -1.0) if form.free[column] else (1.0,):
            if sign * form.cost[column] > 0 or not _never_rises(form.curved, column, sign):
                continue
            rises = sign * form.matrix[:, [column]].toarray().ravel()
            blocked = (rises > 0).any() or rises[form.equality].any()
            curved_rows = form.curved_rows.values()
            if not blocked and all(_never_rises(curved, column, sign) for curved in curved_rows):
                return int(column)
    return None


def _never_rises(curved: Curved, column: int, sign: float) -> bool:
    moves = ((t, sign * t.coefficients[t.columns == column].sum()) for t in curved.terms)
    flat = all(term.atom.flat_directions[int(move > 0)] for term, move in moves if move)
    return flat and not curved.quadratic.diagonal()[column]


def _matrices(form: StandardForm, x: Vector, y: Vector) -> tuple[Matrix, Matrix, Matrix]:
    """The Jacobian, the Lagrangian's Hessian and the objective's quadratic part.

    They are dense: building sparse arrays would take as long as simulating a board.
    """
    jacobian, hessian = form.matrix.toarray(), _dense_hessian(form.curved, x)
    for row, curved in form.curved_rows.items():
        jacobian[row] += curved.gradient(x)
        hessian += y[row] * _dense_hessian(curved, x)
    return jacobian, hessian, form.curved.quadratic.toarray()


def _dense_hessian(curved: Curved, x: Vector) -> Vector:
    hessian: Vector = curved.quadratic.toarray()
    for term in curved.terms:
        bend, a = term.weight * term.atom.curvature(term.argument(x)), term.coefficients
        hessian[term.columns[:, None], term.columns] += bend * a[:, None] * a
    return hessian


def _worst(residuals: Vector, limits: Vector, labels: tuple[str, ...], text: str) -> Optimality:
    if not largest(residuals.clip(0)):
        return Optimality(0.0, "")
    ratios = residuals / np.maximum(limits, 1e-300)
    index = int(ratios.argmax())
    name, excess = labels[index], float(ratios[index])
    share = min(excess * TOLERANCE, 1.0)
    return Optimality(excess, f"{text.format(name)} by {share:.1%} of its terms.")
