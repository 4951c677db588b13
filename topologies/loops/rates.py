"""How fast each integrator of the loop may run with the chosen parts."""

from dataclasses import dataclass
from decimal import ROUND_UP, Context

import numpy as np
from scipy import sparse

from tpcert.cells.amplifiers import UNIT_OHMS, stage_lag
from tpcert.cells.parts import PartSet
from tpcert.cells.products import multiplier_lag
from tpcert.errors import InputError
from tpcert.problems.arrays import Sparse, Vector
from tpcert.problems.scaling import row_norms
from tpcert.problems.standard import StandardForm
from tpcert.topologies.design import Request
from tpcert.topologies.loops.kkt import linear_part
from tpcert.topologies.ranging import OBJECTIVE, Ranging, curved_parts, ratio_range
from tpcert.topologies.windows import Windowed

_RADIANS_PER_LAG = 0.12  # the fastest mode, against the delay of one stage
_MOST_RADIANS = 1e5  # in Tp; a faster loop has capacitors so small that a held τ would droop
_FEWEST_RADIANS = 100.0
_QUALITY = 8.0  # of the fastest mode. Less damping speeds the slowest one.
_BORDER_SHARE = 0.3  # τ and θ touch every row and leave the answer, so they get less speed
_SLOW_PATH = 4.0  # a path through a multiplier counts this many times, for its delay
_GAIN_MARGIN = 4.0  # how much more gain than it was set for a row can take
_KINK_GAIN = 10.0  # a ratio's gain, which grows as its divisor falls
_SLOWEST_TAU = 0.006  # of the top speed; any slower and κ trails the clock
# Resistor mismatch between x and v enters a row with this weight, so slow rows get less damping.
_STRONGEST_PULL = 3.0
_WEAK_ROW_SPEED = 4.0  # of the top speed, for a row that a weight has made small
_SLOWEST_BORDER = 0.03  # the same for τ and θ beside such rows, which would starve them
_SIGN_CANCELLATION = 1.5  # the norm is taken of magnitudes, which overstates it
SHORTEST_TP, LONGEST_TP = 40e-6, 5.0


@dataclass(frozen=True, eq=False)
class Rates:
    """All in 1/s."""

    rows: Vector  # of v, for (x, y, τ), then of θ
    damping: float
    pulls: Vector  # β over each row's rate, capped: the weight of x − v in that row
    follow: float  # of u
    pair: float  # of δ
    lead: float  # seconds


def top_speed(parts: PartSet, tp: float, extra_lag: float = 0.0) -> float:
    """Of the loop, in radians a second."""
    return min(_RADIANS_PER_LAG / (stage_lag(parts) + extra_lag), _MOST_RADIANS / tp)


def fastest_mode(parts: PartSet, tp: float, extra_lag: float = 0.0) -> float:
    """The loop's top speed for this Tp. Refuses a Tp that the parts cannot reach."""
    limit = top_speed(parts, tp, extra_lag)
    if tp > LONGEST_TP:
        raise InputError(
            f"Tp = {tp:g} s is out of reach: above {LONGEST_TP:g} s the clock needs a larger"
            " capacitor than is made in a stable dielectric"
        )
    if limit * tp < _FEWEST_RADIANS:
        opamp = parts.opamp
        least = max(_FEWEST_RADIANS / limit, SHORTEST_TP)
        shortest = Context(prec=2, rounding=ROUND_UP).create_decimal(repr(least))
        raise InputError(
            f"Tp = {tp:g} s is out of reach: the loop must be {_FEWEST_RADIANS:g} times faster than"
            f" the clock, and the {opamp.gain_bandwidth / 1e6:g} MHz {opamp.part} keeps it stable"
            f" only up to {limit:.2g} rad/s. Use a Tp of at least {float(shortest):g} s,"
            " or a faster op-amp"
        )
    if tp < SHORTEST_TP:
        raise InputError(
            f"Tp = {tp:g} s is out of reach: below {SHORTEST_TP:g} s the clock's capacitor would be"
            " as small as the board's stray capacitance"
        )
    return limit


def loop_rates(
    request: Request,
    form: StandardForm,
    rho: Vector,
    extra_lag: float = 0.0,
    weights: Vector | None = None,
    more: Sparse | None = None,
) -> Rates:
    """Give each row the speed that equilibrates the loop, whatever the ranging did to its size.

    The rows may be divided by `weights`, and have `more` coupling than `form` shows.
    """
    parts, tp, ranging = request.parts, request.tp, request.ranging
    top = fastest_mode(parts, tp, extra_lag)
    # With speed to spare, a multiplier's delay is no constraint.
    slow = max(1.0, _SLOW_PATH * top * multiplier_lag(parts) / 0.3)
    coupling = abs(linear_part(form)) + slow * _curved_coupling(form, ranging)
    border = sparse.csr_array(np.abs(rho)[:, None])
    coupling = sparse.block_array([[coupling, border], [border.T, None]], format="csr")
    ceiling = 1.0
    if weights is not None:
        root = sparse.diags_array(np.append(weights, weights[-1]) ** -0.5)
        coupling, ceiling = root @ (coupling + more) @ root, _WEAK_ROW_SPEED
    squares = coupling.multiply(coupling)
    share = np.append(np.ones(len(rho) - 1), [_BORDER_SHARE] * 2)
    speed = np.ones(len(share))
    for _ in range(20):
        load = np.maximum(squares @ speed, 1e-12)
        speed = np.minimum(np.sqrt(speed * share / load), ceiling)
    root = sparse.diags_array(np.sqrt(speed))
    speed /= max(1.0, _spectral_norm(root @ coupling @ root) / _SIGN_CANCELLATION)
    damping = min(top / 2, max(top / _QUALITY, 300 / tp))
    pair = min(top, 0.2 / (multiplier_lag(parts) + stage_lag(parts)))
    speed[-2] = max(speed[-2], _SLOWEST_TAU)
    if weights is not None:
        speed[-2:] = np.maximum(speed[-2:], _SLOWEST_BORDER)
    rows = request.speed * top * speed
    pulls = np.minimum(damping / rows, _STRONGEST_PULL)
    # A rectifier's diode adds to its delay, but has well under its full capacitance when blocking.
    lead = stage_lag(parts) + UNIT_OHMS * parts.diode.capacitance / 2
    return Rates(rows, damping, pulls, damping / 2, pair, lead)


def jacobian_size(form: StandardForm, ranging: Ranging) -> float:
    """A bound on the gain of ψ, at least 1."""
    return max(1.0, _spectral_norm(abs(linear_part(form)) + _curved_coupling(form, ranging)))


def jacobian_rows(form: StandardForm, ranging: Ranging) -> list[float]:
    """The same for each row."""
    sums = (abs(linear_part(form)) + _curved_coupling(form, ranging)).sum(axis=1)
    return [max(1.0, float(size)) for size in sums]


def _curved_coupling(form: StandardForm, ranging: Ranging) -> Sparse:
    """The Jacobian's entries that pass through multipliers, roughly, for ξ and y near 1."""
    tau = form.n + form.m
    entries: list[tuple[int, int, float]] = []

    def link(first: int, second: int, weight: float) -> None:
        entries.extend({(first, second, weight), (second, first, weight)})

    for row, curved in curved_parts(form).items():
        entry = tau if row == OBJECTIVE else form.n + row
        pulls = row_norms(curved.quadratic)
        for column in np.flatnonzero(pulls).tolist():
            link(column, entry, pulls[column] / (2 if row == OBJECTIVE else 1))
            if row != OBJECTIVE:
                link(column, column, pulls[column])
                link(column, tau, pulls[column])
        link(tau, tau, float(np.linalg.norm(pulls)) / 2)
        for ratio in curved.ratios:
            r = ratio_range(ratio, ranging.quotient)  # a slack row lets r wander to its limit
            link(ratio.top, entry, ratio.weight * r)
            link(ratio.bottom, entry, ratio.weight * r * r)
            link(ratio.top, ratio.top, _KINK_GAIN * ratio.weight)
            link(ratio.bottom, ratio.bottom, _KINK_GAIN * ratio.weight * r)
        for term in curved.terms:
            atom, sizes = term.atom, np.abs(term.coefficients)
            assert isinstance(atom, Windowed)
            # The argument may sit off-centre, and a logarithm's stages add their own delay.
            weight = abs(term.weight) * ranging.headroom**0.25 * (3 if atom.inner.half_line else 1)
            if term.expected is not None:  # one share of a log-sum-exp may be the whole sum
                weight *= 3
            slope, bend = (weight * abs(f(atom.centre)) for f in (atom.slope, atom.curvature))
            # A root or a log bends hundreds of times more at the steep end of its window.
            steepest = max(abs(atom.curvature(end)) for end in (atom.low, atom.high))
            bend = max(bend, abs(term.weight) * steepest / _GAIN_MARGIN)
            reach = float(sizes.sum())
            for column, a in zip(term.columns.tolist(), sizes, strict=True):
                link(column, entry, slope * a)
                link(column, column, bend * a * reach)
                link(column, tau, bend * a * reach)
            link(entry, tau, slope * reach)
            link(tau, tau, bend * reach**2)
    rows, columns, weights = zip(*entries, strict=True)
    return sparse.csr_array((weights, (rows, columns)), shape=(tau + 1, tau + 1), dtype=float)


def _spectral_norm(matrix: Sparse) -> float:
    vector, norm = np.ones(matrix.shape[0]), 0.0
    for _ in range(15):
        vector = matrix.T @ (matrix @ vector)
        norm = float(np.linalg.norm(vector))
        if not norm:
            break
        vector /= norm
    return float(np.sqrt(norm))
