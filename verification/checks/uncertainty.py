"""An optimum's error bars, and the same in the user's units.

A bar is the larger of two figures: how far the parts' tolerances move the optimum on 99 % of
boards, and how far this readout's own residuals put it from the optimum. The second covers what
the first leaves out: rounded or dropped coefficients, an atom outside its window, a loop that has
not settled, and a faulty part.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tpcert.problems.arrays import Mask, Vector
from tpcert.problems.scaling import Scaling, largest
from tpcert.problems.standard import Reduction
from tpcert.verification.checks.local_model import LocalModel
from tpcert.verification.checks.row_errors import ErrorBudget
from tpcert.verification.checks.spread import Spread, deviations, spread_of
from tpcert.verification.checks.witness import Witness

NOTABLE = 0.05  # of a value's own size: the reason names one with a wider bar
_MARGIN = 1.25  # on the residuals' figure, whose last step is only a linear one
_RAIL = 1.4  # of full scale
_LEAST = 1e-8  # of the circuit's unit: the witness is no more exact
_AT_ZERO = 1e-3  # of its bar: a value that is this small at the witness rests at zero
_MOST_NAMED = 20


@dataclass(frozen=True)
class Uncertainty:
    """Half-widths at 99 %, in the user's units."""

    x: Mapping[str, float]
    objective: float
    duals: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Bars:
    """In the scaled problem's units. Each figure is worked out only when it is asked for."""

    readout: LocalModel
    witness: Witness
    budget: ErrorBudget
    tau: float

    @cached_property
    def sizes(self) -> Vector:
        sizes: Vector = np.maximum(np.abs(self.readout.z), np.abs(self.witness.z))
        return sizes

    @cached_property
    def spread(self) -> Spread:
        sources = self.budget.sources(self.witness.model, self.sizes, self.tau)
        return spread_of(self.witness, sources, _RAIL / self.tau)

    @cached_property
    def reading(self) -> Vector:
        reading = self.budget.reading(self.sizes, self.tau)
        return deviations(len(reading)) * reading + _LEAST

    @cached_property
    def from_tolerances(self) -> Vector:
        widths: Vector = np.hypot(self.spread.widths, self.reading)
        return widths

    @cached_property
    def widths(self) -> Vector:
        """Of z = (x, y)."""
        miss = np.abs(self.readout.z - self.witness.z)
        widths: Vector = np.maximum(self.from_tolerances, _MARGIN * miss)
        return widths

    @cached_property
    def objectives(self) -> tuple[float, float]:
        """At the readout and at the witness."""
        form = self.readout.conditions.form
        read, exact = (
            (form.within_domains(x, np.inf) if form.curved.beyond_quadratic else form).objective(x)
            for x in (self.readout.z[: form.n], self.witness.z[: form.n])
        )
        return read, exact

    @cached_property
    def objective_from_tolerances(self) -> float:
        gradient = self.witness.model.gradient
        reading = np.linalg.norm(gradient * self.reading[: len(gradient)])
        return float(np.hypot(self.spread.objective, reading))

    def objective_terms(self, least_size: float = 0.0) -> float:
        model, n = self.witness.model, self.readout.conditions.form.n
        x = np.maximum(self.sizes[:n], least_size)
        return float((np.abs(model.gradient) + np.abs(model.matrix[:n, :n]) @ x) @ x)

    @property
    def objective(self) -> float:
        read, exact = self.objectives
        return max(self.objective_from_tolerances, _MARGIN * abs(read - exact))

    def peak(self) -> float:
        """The largest share of full scale to which tolerances could carry an entry of x."""
        n = self.readout.conditions.form.n
        return self.tau * float(np.abs(self.witness.z + self.spread.moves)[:, :n].max(initial=0.0))

    def width(self) -> float:
        """The bars of x against its size, and that of the objective against its terms.

        The second shows a small variable that matters beside a large one that does not.
        """
        model, n = self.witness.model, self.readout.conditions.form.n
        x, widths = np.abs(self.witness.z[:n]), self.widths[:n]
        if not (model.conditions.form.has_objective and (x > _AT_ZERO * widths).any()):
            return 0.0
        terms = self.objective_terms()
        shares = largest(widths) / largest(x), self.objective / terms if terms > _LEAST else 0.0
        return math.hypot(*(share / (1 + share) for share in shares))


def in_user_units(reduction: Reduction, scaling: Scaling, bars: Bars) -> tuple[Uncertainty, str]:
    """The bars, and the sentences that name the wide ones."""
    problem, n, columns = reduction.problem, reduction.form.n, abs(reduction.columns)
    read, exact = bars.readout.z, bars.witness.z
    x_bars = columns @ scaling.primal(bars.widths[:n])
    sizes = scaling.primal(np.full(n, max(largest(bars.sizes[:n]), 1.0)))
    reach = columns @ sizes
    x, exact_x = (reduction.point(scaling.primal(z[:n])) for z in (read, exact))
    # With no objective any feasible value will do, and none has a size of its own.
    wide = _wide(x, exact_x * reduction.form.has_objective, x_bars, reach)

    def duals(z: Vector) -> Vector:
        return reduction.duals(scaling.dual(z[n:]), scaling.primal(z[:n]))

    prices, exact_prices, moves = duals(read), duals(exact), bars.spread.moves
    dual_bars = _MARGIN * np.abs(prices - exact_prices)
    # A price is one of y, or the slope that is left on a variable at its bound.
    changes = np.abs(np.hstack([moves[:, n:], moves @ bars.witness.matrix[:n].T]))
    used = np.concatenate([changes[:, : len(read) - n].any(axis=0), bars.witness.u[:n] <= 0])
    for move in (*moves[np.unique(changes.argmax(axis=0)[used])], bars.reading):
        dual_bars = np.maximum(dual_bars, np.abs(duals(exact + move) - exact_prices))
    # The price at which a row would weigh as much as the objective's largest term.
    swing = largest(bars.readout.terms()[:n]) * max(largest(bars.sizes[:n]), 1.0)
    lifted = reduction.lifted or reduction
    spans = abs(lifted.problem.matrix) @ (abs(lifted.columns) @ sizes)
    usual = swing / scaling.objective / np.maximum(spans[: len(problem.rows)], 1e-30)
    wide_prices = _wide(prices, exact_prices, dual_bars, usual) & reduction.form.has_objective

    objective_bar = bars.objective / scaling.objective
    if reduction.lifted:  # the value that is given out is not that of the helper variables
        given, best = (reduction.objective(scaling.primal(z[:n])) for z in (read, exact))
        objective_bar = max(objective_bar, _MARGIN * abs(given - best))
    uncertainty = Uncertainty(
        dict(zip(problem.variables, x_bars.tolist(), strict=True)),
        objective_bar,
        dict(zip(problem.rows, dual_bars.tolist(), strict=True)),
    )
    caveats = _naming("Uncertain", problem.variables, wide)
    # Terms that cancel, as in a thin profit, can leave the objective far less certain than x.
    own = abs(bars.objectives[1])
    if not caveats and NOTABLE * own < bars.objective < own / _AT_ZERO:
        caveats = f" The objective is uncertain by over {NOTABLE:.0%}."
    return uncertainty, caveats + _naming("Prices uncertain", problem.rows, wide_prices)


def _wide(values: Vector, exact: Vector, bars: Vector, usual: Vector) -> Mask:
    """A value that rests at zero has no size of its own, and is held against `usual`."""
    sizes = np.where(np.abs(exact) <= _AT_ZERO * bars, usual, np.abs(values))
    wide: Mask = bars > NOTABLE * sizes
    return wide


def _naming(subject: str, names: Sequence[str], wide: Mask) -> str:
    chosen = [names[index] for index in np.flatnonzero(wide).tolist()]
    if not chosen:
        return ""
    more = f" and {len(chosen) - _MOST_NAMED} more" * (len(chosen) > _MOST_NAMED)
    return f" {subject} by over {NOTABLE:.0%}: {', '.join(chosen[:_MOST_NAMED])}{more}."
