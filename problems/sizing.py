"""Units in which, with luck, a problem's answer is near 1: a guess from the data alone.

At the origin some rows are broken and some variables are pulled by their cost. Each of those is
weighed against one variable or one row at a time, as in bound tightening, and only sizes are kept.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tpcert.problems.arrays import Indices, Mask, Sparse, Vector
from tpcert.problems.atoms import Exp
from tpcert.problems.balancing import balanced
from tpcert.problems.curved import Curved, Term
from tpcert.problems.intervals import implied_bounds
from tpcert.problems.ratios import with_level_ratios, with_tangents
from tpcert.problems.scaling import Scaling, largest, row_peaks
from tpcert.problems.standard import StandardForm

_LOOSE = 1.5  # a constant or a cost above this is scaled down: its row or variable is probably idle
_STIFF = 2.0  # likewise for a variable's curvature
_PRICE_ROOM = 2.0  # rows that work against each other raise each other's prices
_BLOCKED_PRICE = 4.0  # the most that is allowed for a cheap variable that another row stops
_FAINTEST_COST = 0.2  # of the stake: not even the cheapest variable needs to weigh more
_STEEPEST_EXP, _LARGEST_EXPONENT = 8.0, 200.0
_TIE = 1 + 1e-6  # rounding must not choose between equals


class FirstGuess(NamedTuple):
    scaling: Scaling
    needs: Vector  # the scaled size to which the rows seem to force each variable, up to 1


def first_guess(form: StandardForm) -> FirstGuess:
    """The scaled form does not depend on the units of the variables, the rows or the objective."""
    if form.ratios:
        return _guess_with_ratios(form)
    start = balanced(form)
    form = start.apply(form)
    hints = _Hints(form)
    columns = hints.sizes()
    worth = hints.worth(columns)

    costs = np.abs(form.cost) * columns / worth
    bends = _steepness(form, form.curved, columns) * columns / worth
    excess = np.maximum(1.0, np.maximum(costs / _LOOSE, np.sqrt(bends / _STIFF)))
    columns = np.maximum(columns / excess, np.minimum(hints.needs, columns))
    rows = np.maximum(hints.peaks_at(columns), np.abs(form.offset) / _LOOSE)
    for row, curved in form.curved_rows.items():
        rows[row] = max(rows[row], largest(curved.quadratic.diagonal() * columns**2))
    scaling = Scaling(start.columns * columns, start.rows / rows, start.objective / worth)
    return FirstGuess(scaling, np.minimum(hints.needs / columns, 1.0))


def _guess_with_ratios(form: StandardForm) -> FirstGuess:
    """From the form that has a slope in place of each ratio: first for r = 1, then as found."""
    scaling = Scaling(np.ones(form.n), np.ones(form.m), 1.0)
    for _ in range(2):
        slopes = [
            ratio.reach or scaling.columns[ratio.top] / scaling.columns[ratio.bottom]
            for _, ratio in form.ratios
        ]
        scaling, needs = first_guess(with_tangents(form, [r / 2 for r in slopes]))
    return FirstGuess(replace(scaling, columns=with_level_ratios(form, scaling.columns)), needs)


def expected_argument(term: Term, argument: float, move: float) -> float:
    """`argument`, but no nearer to the zero of a log or a power than half of what x can `move`."""
    if term.expected is not None:
        return term.expected
    if isinstance(term.atom, Exp):
        return min(max(argument, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    return max(argument if term.atom.half_line else abs(argument), move / 2)


class _Hints:
    """What a balanced form suggests."""

    def __init__(self, form: StandardForm) -> None:
        self.form = form
        self.matrix, self.offset = _tangent_rows(form)
        entries = self.matrix.tocoo()
        self.rows, self.columns, self.slopes = entries.row, entries.col, entries.data

        self.links = _links(form)
        self.peaks = _or_one(row_peaks(self.links))
        self.distances = np.abs(self.offset) / self.peaks
        self.broken = (self.offset > 0) | (form.equality & (self.offset != 0))
        self.pulls = np.where(form.free, np.abs(form.cost), np.maximum(-form.cost, 0.0))
        self.needs, self.prices = self._repairs()

    def sizes(self) -> Vector:
        """One size for all, which a variable exceeds only if its own rows or cost say so."""
        form, usual, stops = self.form, _typical(self.distances), self._stops()
        forced, drawn = largest(self.distances[self.broken]), _typical(stops, 0.0)
        terms = [t for curved in (form.curved, *form.curved_rows.values()) for t in curved.terms]
        if terms or form.curved_rows:
            # Curvature may stop a variable before any row does. Only exp says how soon.
            exps = (t for t in terms if isinstance(t.atom, Exp))
            own = [max(1.0, abs(t.offset)) / largest(t.coefficients) for t in exps]
            drawn = min(*own, max(drawn, usual)) if own else min(drawn or usual, usual)
            stops = np.zeros(form.n)
        elif not (forced or drawn):
            bend = form.curved.quadratic.diagonal()
            drawn = min(usual, _typical(form.cost[bend > 0] / bend[bend > 0], usual))
        sizes = np.maximum(max(forced, drawn), np.maximum(self.needs, stops))
        return np.minimum(sizes, self._ceilings)

    def peaks_at(self, sizes: Vector) -> Vector:
        return _or_one(row_peaks(self.links @ sparse.diags_array(sizes)))

    def worth(self, sizes: Vector) -> float:
        """How much of the objective is at stake."""
        bends = _steepness(self.form, self.form.curved, sizes) * sizes
        spans = np.abs(self.form.cost) * sizes + bends
        return max(
            _PRICE_ROOM * largest(self.prices * self.peaks_at(sizes)),
            largest(self.pulls * sizes),
            _typical(bends, 0.0) / _STIFF,
            _FAINTEST_COST * spans[spans > 0].min() if spans.any() else 1.0,
        )

    def _repairs(self) -> tuple[Vector, Vector]:
        """How far the cheapest variable must go to mend each broken row, and at what price."""
        form = self.form
        helps = form.free[self.columns] | (self.slopes * self.offset[self.rows] < 0)
        helps &= self.broken[self.rows]
        rows, columns, slopes = self.rows[helps], self.columns[helps], np.abs(self.slopes[helps])
        gaps = np.abs(self.offset[rows])
        # Variables whose cost bends share the work.
        bent = (_steepness(form, form.curved, np.ones(form.n)) > 0)[columns]
        moves = gaps * slopes / np.where(bent, np.bincount(rows, bent * slopes**2)[rows], slopes**2)
        costs = np.abs(form.cost) + _steepness(form, form.curved, _most(columns, moves, form.n))
        prices = np.where(costs > 0, costs, _typical(form.cost))[columns] / slopes

        # A cost that draws its variable past the repair mends the row for nothing.
        drawn = -form.cost[columns] * np.sign(-self.slopes[helps] * self.offset[rows])
        bend = form.curved.quadratic.diagonal()[columns]
        prices[((bend > 0) | ~bent) & (drawn > bend * moves)] = 0.0

        cheapest = _least(rows, prices, form.m)
        used = bent | (prices <= _TIE * cheapest[rows])
        needs = np.minimum(_most(columns[used], moves[used], form.n), self._ceilings)
        in_way = (self.slopes > 0) & ~form.equality[self.rows] & ~form.free[self.columns]
        fits = moves <= _TIE * self._rooms(in_way, (-self.offset).clip(0))[columns]
        unblocked = _least(rows[fits], prices[fits], form.m)
        cheapest[np.isinf(cheapest)] = 0.0
        return needs, np.minimum(unblocked, _BLOCKED_PRICE * cheapest)

    def _stops(self) -> Vector:
        """How far its cost draws each variable, or 0."""
        form, bend = self.form, self.form.curved.quadratic.diagonal()
        in_way = form.equality[self.rows] | (self.slopes * form.cost[self.columns] < 0)
        # A row with no constant passes the push on to the others.
        gaps = np.where(self.offset, np.abs(self.offset), _typical(self.distances) * self.peaks)
        stops = self._rooms(in_way, gaps)
        stops[bend > 0] = np.minimum(stops[bend > 0], self.pulls[bend > 0] / bend[bend > 0])
        return np.where((self.pulls > 0) & np.isfinite(stops), stops, 0.0)

    def _rooms(self, in_way: Mask, gaps: Vector) -> Vector:
        """How far each variable can go by itself before it closes the gap of a row in its way."""
        rooms = gaps[self.rows[in_way]] / np.abs(self.slopes[in_way])
        return np.minimum(_least(self.columns[in_way], rooms, self.form.n), self._ceilings)

    @cached_property
    def _ceilings(self) -> Vector:
        """The largest size that the rows leave each variable."""
        form = self.form
        limits = np.where(form.equality, -self.offset, -np.inf), -self.offset
        own = np.where(form.free, -np.inf, 0.0), np.full(form.n, np.inf)
        lower, upper = implied_bounds(self.matrix, *limits, *own)
        sizes = np.maximum(np.abs(lower), np.abs(upper))
        if (lower > upper).any():
            return own[1]
        return np.where(sizes > 1e-6 * _typical(self.distances), sizes, np.inf)


def _links(form: StandardForm) -> Sparse:
    """The size of each row's slopes near x = 1."""
    if not form.curved_rows:
        return abs(form.matrix)
    links = abs(form.matrix).tolil()
    for row, curved in form.curved_rows.items():
        links[[row], :] = links[[row], :].toarray() + _steepness(form, curved, np.ones(form.n))
    return links.tocsr()


def _tangent_rows(form: StandardForm) -> tuple[Sparse, Vector]:
    """The rows, each curved one as its tangent where the bounded variables are 1."""
    if not form.curved_rows:
        return form.matrix, form.offset
    matrix, offset, point = form.matrix.tolil(), form.offset.copy(), (~form.free).astype(float)
    for row, curved in form.curved_rows.items():
        slopes = curved.quadratic @ point
        offset[row] -= slopes @ point / 2
        for term in curved.terms:
            at = expected_argument(term, term.argument(point), np.abs(term.coefficients).sum())
            slope = term.weight * term.atom.slope(at)
            slopes[term.columns] += slope * term.coefficients
            offset[row] += term.weight * term.atom.value(at) + slope * (term.offset - at)
        matrix[[row], :] = matrix[[row], :].toarray() + slopes
    matrix = matrix.tocsr()
    matrix.eliminate_zeros()
    return matrix, offset


def _steepness(form: StandardForm, curved: Curved, x: Vector) -> Vector:
    """The size of each variable's slope when it alone has moved by x."""
    slopes: Vector = np.abs(curved.quadratic.diagonal()) * x
    for term in curved.terms:
        for column, a in zip(term.columns.tolist(), term.coefficients.tolist(), strict=True):
            move = 0.0 if form.free[column] else a * x[column]
            move = min(move, _STEEPEST_EXP) if isinstance(term.atom, Exp) else move
            argument = expected_argument(term, term.offset + move, abs(a) * (x[column] or 1.0))
            slopes[column] += abs(term.weight * a * term.atom.slope(argument))
    return slopes


def _least(places: Indices, values: Vector, size: int) -> Vector:
    found = np.full(size, np.inf)
    np.minimum.at(found, places, values)
    return found


def _most(places: Indices, values: Vector, size: int) -> Vector:
    found = np.zeros(size)
    np.maximum.at(found, places, values)
    return found


def _typical(values: Vector, default: float = 1.0) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.exp(np.median(np.log(sizes)))) if len(sizes) else default


def _or_one(values: Vector) -> Vector:
    return np.where(values > 0, values, 1.0)
