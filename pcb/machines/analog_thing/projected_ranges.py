"""Ranges for `projected` that keep signals within ±10 V and spend few potentiometers."""

from collections import Counter
from dataclasses import replace

import numpy as np

from tpcert.errors import InputError
from tpcert.pcb.machines.analog_thing.panel import Element
from tpcert.pcb.machines.analog_thing.placement import require_room, units_needed
from tpcert.pcb.machines.analog_thing.projected import PLAIN_WEIGHTS, UNIT, draft_projected
from tpcert.pcb.machines.ranges import Ranges
from tpcert.problems.arrays import Vector
from tpcert.problems.scaling import Scaling, row_peaks
from tpcert.problems.standard import Reduction, StandardForm
from tpcert.topologies.inputs.projected import require_strictly_convex
from tpcert.topologies.ranging import Ranging, first_ranging
from tpcert.verification.checks.outcome import SMALLEST_SIGNAL
from tpcert.verification.planning.search import Run

_FILL = 0.7  # of 10 V, for a signal whose size is known
_FIRST_ROOM = 2.0  # times the size that the data suggest
_CLIPPED, _BEYOND = 1.05, 4.0  # a signal above the first is taken to want the second times as much
_MOST_SHRINK = 20.0  # in one run, since a small reading may be an offset
_MOST_STRETCH = 3.2  # of a range, for the sake of a plain weight
_MOST_APART = 10.0  # the variables' ranges, each against its curvature
# The first range decides what fits, so it keeps the rows that a later one might need.
_FIRST_HEADROOM, _HEADROOM = 10.0, 1.5
_LEAST_TERMS = 0.02  # of 10 V
_WORTH_A_RUN = 1.5
_MOST_SPARED = 24  # potentiometers: with more, the few that can be spared are not worth the search
_PLAIN_BOUNDS = (0.5, 2.0, 10.0)  # 2x ≤ 1, x ≤ 2 and x ≤ 10; a bound of 1 would light the lamp


class ProjectedRanges(Ranges):
    aim = 1

    def require(self, reduction: Reduction, available: int) -> None:
        form = reduction.form
        if not form.n:
            name = reduction.problem.name
            raise InputError(f"the bounds of {name} fix every variable. Use --topology path")
        least = Counter({Element.INT: form.n, Element.CAP: form.m})
        require_room(reduction.problem.name, least, available)
        require_strictly_convex(form)

    def first(self, form: StandardForm) -> Ranging:
        sizes = _FIRST_ROOM * _FILL * first_ranging(form).scaling.columns
        return _fitted(form, sizes, np.zeros(form.m), _FIRST_HEADROOM)

    def next(self, run: Run) -> Ranging | None:
        request, outcome = run.design.request, run.outcome
        if outcome.reading is None or outcome.finding == "infeasible":
            return None
        form, old, n = request.scaled, request.ranging.scaling, request.form.n
        z = outcome.reading.state[:-1] / outcome.reading.tau
        # At its bound, a variable's integrator holds the force against the bound.
        force = (form.gradient(z[:n]) + form.matrix.T @ z[n:]) / form.curved.quadratic.diagonal()
        sizes = np.abs(z) * np.where(np.abs(z) * UNIT > _CLIPPED, _BEYOND, 1.0)
        sizes[:n] = np.maximum(np.maximum(sizes[:n], np.abs(force)), 1 / _MOST_SHRINK)
        ranging = _fitted(request.form, old.primal(sizes[:n]), old.dual(sizes[n:]), _HEADROOM)
        gain = (old.columns / ranging.scaling.columns).max()
        return None if self.is_comfortable(run) and gain < _WORTH_A_RUN else ranging

    def doubt(self, run: Run) -> float:
        return max(run.outcome.excess, self.COMFORTABLE_EXCESS) + run.outcome.width


def with_rows_resolved(run: Run) -> Run:
    """Vetoes an optimum at which a row acts with terms too small to be told from offsets.

    That happens where the objective is so nearly linear that c, and not x, sets the range.
    """
    request, reading = run.design.request, run.outcome.reading
    if run.outcome.finding != "optimal" or reading is None:
        return run
    form = request.scaled
    x, y = np.split(reading.state[:-1] / reading.tau, [form.n])
    acts = (UNIT * np.abs(y) > SMALLEST_SIGNAL) | (form.constraints(x) > 0)
    terms = UNIT * (abs(form.matrix) @ np.abs(x) + np.abs(form.offset))
    lost = acts & (form.offset != 0) & (terms < _LEAST_TERMS * row_peaks(form.matrix))
    if not lost.any():
        return run
    name = request.labels[form.n + int(lost.argmax())]
    reason = f"The terms of {name} are too small for the range that the objective needs."
    return replace(run, outcome=replace(run.outcome, finding="inconclusive", reason=reason))


def _fitted(form: StandardForm, x: Vector, y: Vector, headroom: float) -> Ranging:
    """For variables and prices of about these sizes."""
    curvature, matrix = form.curved.quadratic.diagonal(), np.abs(form.matrix.toarray())
    pulls, most = np.abs(form.cost) / curvature, PLAIN_WEIGHTS[-1]
    pushes = (matrix * y[:, None]).max(axis=0, initial=0.0) / curvature
    spans = np.max([x / _FILL, pulls / most, pushes / most / _FILL], axis=0)  # the x of 10 V
    spans = _coupled(form, spans)
    # A weight a little above 1 is the coarsest to set, so c takes a plain one if that is near.
    for weight in PLAIN_WEIGHTS[:2]:
        plain = pulls / weight
        spans = np.where((plain > spans) & (plain < _MOST_STRETCH * spans), plain, spans)
    spans = _coupled(form, spans)

    def cost(trial: Vector) -> tuple[int, int]:
        """The units, and the potentiometers if one unit fewer lacks only those."""
        scaled = _scaling(form, trial, y).apply(form)
        counts = draft_projected(scaled, [""] * (form.n + form.m), headroom).counts()
        units, pots = units_needed(counts), counts.pop(Element.POT, 0)
        return units, pots if units_needed(counts) < units and pots <= _MOST_SPARED else 0

    for column in range(form.n):
        if cost(spans)[1]:
            spans = min((spans, *_with_plain_weights(form, spans, column)), key=cost)
    return Ranging(_scaling(form, spans, y), {}, headroom, final_tau=UNIT)


def _coupled(form: StandardForm, spans: Vector) -> Vector:
    """Widened until no variable weighs more than 1 in another's row."""
    quadratic = np.abs(form.curved.quadratic.toarray())
    root = np.sqrt(quadratic.diagonal())
    wider: Vector = np.maximum(spans, (spans * root).max() / root / _MOST_APART)
    for _ in range(form.n):
        wider = (quadratic * wider).max(axis=1) / quadratic.diagonal()
    return wider


def _with_plain_weights(form: StandardForm, spans: Vector, column: int) -> list[Vector]:
    """Nearby ranges at which one of a variable's coefficients needs no potentiometer."""
    quadratic, matrix = np.abs(form.curved.quadratic.toarray()), np.abs(form.matrix.toarray())
    forces = np.append(quadratic[column] * spans, abs(form.cost[column]))
    choices = list(np.outer(forces / quadratic[column, column], 1 / np.array(PLAIN_WEIGHTS)).flat)
    for row in np.flatnonzero(matrix[:, column]):
        slope = matrix[row, column]
        choices += [abs(form.offset[row]) / slope / bound for bound in _PLAIN_BOUNDS]
        choices += list(matrix[row] * spans / slope)
    near = sorted(span for span in choices if 0.8 < span / spans[column] < _MOST_STRETCH)
    return [np.where(np.arange(form.n) == column, span, spans) for span in near]


def _scaling(form: StandardForm, spans: Vector, y: Vector) -> Scaling:
    """Each price takes the least plain weight that keeps it in range."""
    curvature, columns = form.curved.quadratic.diagonal(), UNIT * spans
    objective = 1 / float((curvature * columns**2).max())
    weights = (np.abs(form.matrix.toarray()) / (curvature * spans)).max(axis=1)
    weights[weights == 0] = 1.0
    plain = np.array(PLAIN_WEIGHTS)
    chosen = plain[np.searchsorted(plain[:-1], weights * y / _FILL)]
    return Scaling(columns, UNIT * objective * chosen / weights, objective)
