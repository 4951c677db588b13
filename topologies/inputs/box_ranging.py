"""One range for a whole box of inputs, from the ideal flow's answers at sample points.

The samples choose scales and nothing else: no answer is kept.
"""

import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from tpcert.errors import InputError
from tpcert.flows.ideal import solve_ideal
from tpcert.problems.arrays import Matrix, Vector
from tpcert.problems.atoms import Exp
from tpcert.problems.curved import Term
from tpcert.problems.scaling import Scaling, largest
from tpcert.problems.sizing import first_guess
from tpcert.problems.standard import StandardForm
from tpcert.topologies.inputs.folding import WIDEST, Folded, fold, widths
from tpcert.topologies.interface import Interface
from tpcert.topologies.ranging import Ranging, curved_parts, paired
from tpcert.topologies.windows import window

LEVEL = 0.3  # of 10 V: τ, and so the largest sampled value of every variable and multiplier
_MOST_CORNERS, _INNER_POINTS = 16, 16
_EDGES, _HALVINGS = 4, 4  # the multipliers are largest next to the infeasible points
_EDGE_HEADROOM = 3.0  # a multiplier stays in range up to this size
_IDLE_SHARE = 0.5  # a row that no sample prices is ranged for this share of the dearest one
_LEAST_SLACK = 0.1  # of the terms of its row
_WINDOW_MARGIN = 1.3
_MOST_HEADROOM = 100.0


class Sample(NamedTuple):
    position: Vector
    x: Vector
    y: Vector


def samples(form: StandardForm, interface: Interface) -> list[Sample]:
    """The optima at the corners, at points spread through the box, and near its infeasible part."""
    found: list[Sample] = []

    def solved(position: Vector) -> bool:
        answer = solve_ideal(interface.form_at(form, position), 1.0)
        if answer.x is not None and answer.y is not None:
            found.append(Sample(position, answer.x, answer.y))
        return answer.x is not None

    infeasible = [
        position for position in _spread(len(interface.parameters)) if not solved(position)
    ]
    if not found:
        raise InputError(
            f"the problem has an optimum at none of {len(infeasible)} points spread over the"
            " parameters' ranges, so there is nothing to scale a board by. Narrow the ranges"
        )
    feasible = np.array([sample.position for sample in found])
    for outside in infeasible[:: max(1, len(infeasible) // _EDGES)]:
        inside = feasible[np.linalg.norm(feasible - outside, axis=1).argmin()]
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if solved(middle) else (inside, middle)
    return found


def box_ranging(form: StandardForm, interface: Interface, found: list[Sample]) -> Ranging:
    """Scales that bring the largest sampled x and y to 1, and a box's bounds to ±1."""
    x, y = np.array([s.x for s in found]), np.array([s.y for s in found]).reshape(len(found), -1)
    reach, radii = _rounded(np.abs(x).max(axis=0)), widths(form, interface.directions.toarray()) / 2
    guess = first_guess(form).scaling.columns
    unused = reach <= 1e-6 * guess
    boxed = np.isfinite(radii) & (radii > 0) & (unused | (radii <= WIDEST * reach))
    columns = np.where(boxed, radii, np.where(unused, guess, reach))

    # A row's price times its largest slope is a force on x, and forces compare across rows.
    forms = [interface.form_at(form, sample.position) for sample in found]
    slopes = np.array([_peaks(form.jacobian(point).toarray() * columns) for point in x]).max(axis=0)
    slopes = np.where(slopes > 0, _rounded(slopes), 1.0)
    prices = np.abs(y).max(axis=0)
    if form.curved_rows:  # there they grow without limit towards the edge of feasibility
        prices = np.maximum(np.quantile(np.abs(y), 0.8, axis=0), prices / _EDGE_HEADROOM)
    forces = _rounded(prices * slopes)
    pull = max(largest(at.gradient(point) * columns) for at, point in zip(forms, x, strict=True))
    scale = Scaling(columns, 1 / slopes, 1.0)
    folded = fold(scale.apply(form), interface.scaled_directions(scale))
    shares: Matrix = (np.abs(folded.prices) > 0).astype(float)
    by_channel = (shares * forces[:, None]).max(axis=0, initial=0.0)
    pull = float(_rounded(np.array([pull or largest(forces) or 1.0]))[0])
    dearest = largest(by_channel) if largest(by_channel) > 1e-3 * pull else pull
    forces = shares @ np.maximum(by_channel, _IDLE_SHARE * dearest)
    scaling = Scaling(columns, np.where(forces > 0, forces, pull) / slopes / pull, 1 / pull)

    centres, headroom = _windows(scaling.apply(form), x / columns)
    ranging = Ranging(scaling, centres, headroom, quotient=1.5, level=LEVEL, final_tau=LEVEL)
    folded = fold(ranging.circuit_form(form), interface.scaled_directions(scaling))
    states = np.hstack(
        [
            x / columns - folded.centres,
            _channel_prices(folded, y * scaling.objective / scaling.rows),
        ]
    )
    return replace(ranging, weights=_weights(folded, states, [s.position for s in found]))


def _spread(count: int) -> Matrix:
    from scipy.stats import qmc

    inner = 2 * qmc.Halton(count, scramble=False).random(_INNER_POINTS + _MOST_CORNERS + 1)[1:] - 1
    if 2**count <= _MOST_CORNERS:
        corners = np.array(list(product((-1.0, 1.0), repeat=count)))
    else:
        half = np.random.default_rng(0).choice((-1.0, 1.0), (_MOST_CORNERS // 2, count))
        corners = np.vstack([half, -half])
    return np.vstack([corners, inner[: len(inner) - len(corners)]])


def _rounded(values: Vector) -> Vector:
    """To two digits, so that the flow's last digits do not choose the resistors."""
    return np.array([float(f"{value:.2g}") for value in values])


def _peaks(matrix: Matrix) -> Vector:
    peaks: Vector = np.abs(matrix).max(axis=1, initial=0.0)
    return peaks


def _channel_prices(folded: Folded, y: Matrix) -> Matrix:
    prices = folded.prices
    return y @ np.divide(1.0, prices, out=np.zeros_like(prices), where=prices != 0)


def _windows(form: StandardForm, x: Matrix) -> tuple[dict[int, tuple[float, ...]], float]:
    """The least headroom with which each atom's window holds all its sampled arguments."""
    spans = {
        row: [(term, [term.argument(point) for point in x]) for term in curved.terms]
        for row, curved in curved_parts(form).items()
    }
    headroom = 3.0
    while True:
        fits = {row: [_window(*span, headroom) for span in each] for row, each in spans.items()}
        if headroom >= _MOST_HEADROOM or all(fit for each in fits.values() for _, fit in each):
            return {
                row: tuple(centre for centre, _ in each) for row, each in fits.items()
            }, headroom
        headroom *= 1.2


def _window(term: Term, arguments: list[float], headroom: float) -> tuple[float, bool]:
    """The centre that puts the window's top just above the arguments, and whether all fit."""
    unit = window(term.atom, 1.0, headroom)
    if isinstance(term.atom, Exp):
        return round(max(arguments), 2) + math.log(_WINDOW_MARGIN) - (unit.high - 1.0), True
    sizes = np.abs(arguments)
    size = float(f"{max(sizes.max(), 1e-3 * largest(term.coefficients)):.2g}")
    centre = size * _WINDOW_MARGIN / unit.high
    # A slope that vanishes at zero needs no window there.
    steep = abs(term.atom.slope(unit.low)) > abs(term.atom.slope(unit.high))
    return centre, not steep or centre * unit.low * _WINDOW_MARGIN <= sizes.min()


def _weights(folded: Folded, states: Matrix, positions: list[Vector]) -> tuple[float, ...]:
    """The largest slack of each channel, and last the weight of κ that keeps τ in range."""
    form, n = folded.form, folded.form.n
    slacks, terms = [], []
    for state, position in zip(states, positions, strict=True):
        x, y, moved = state[:n], state[n:], folded.directions @ position
        jacobian = form.jacobian(x).toarray()
        slacks.append(np.append(form.gradient(x) + jacobian.T @ y, -form.constraints(x)) + moved)
        sizes = np.append(
            abs(form.hessian(x, y)).sum(axis=1) + abs(jacobian).sum(axis=0),
            abs(jacobian).sum(axis=1),
        )
        terms.append(sizes + np.abs(moved + np.append(form.cost, -form.offset)))
    sizes = np.abs(slacks)
    least = _LEAST_SLACK * np.max(terms, axis=0)
    weights = np.maximum(sizes.max(axis=0), np.where(least > 0, least, 1.0))
    weights = _rounded(weights)
    weights[n:] = np.where(folded.radii[n:] > 0, folded.radii[n:], weights[n:])

    # The scale row shares a fixed sum between τ and these distances from the start.
    pairs, is_row = paired(form)[:-1], np.arange(len(weights)) >= n
    distances = np.where(is_row, np.abs(states), sizes) @ folded.radii
    distances += (np.abs(states) * weights + sizes) @ pairs
    kappa = _rounded(np.array([max(distances.max() / 2, weights.max())]))
    return (*weights.tolist(), *kappa.tolist())
