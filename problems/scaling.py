"""Units in which a problem's data, and with luck its answer, are near 1."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from tpcert.problems.arrays import Sparse, Vector
from tpcert.problems.atoms import Exp
from tpcert.problems.standard import StandardForm

_LOOSE = 1.5  # a row whose constant is larger than this is scaled down: it is probably slack


@dataclass(frozen=True, eq=False)
class Scaling:
    """x = columns · ξ; each row is multiplied by `rows` and the objective by `objective`."""

    columns: Vector
    rows: Vector
    objective: float

    def apply(self, form: StandardForm) -> StandardForm:
        columns, origin = sparse.diags_array(self.columns, format="csr"), np.zeros(form.n)
        return replace(
            form,
            cost=self.objective * self.columns * form.cost,
            curved=form.curved.substituted(columns, origin)[0].times(self.objective),
            matrix=sparse.csr_array(sparse.diags_array(self.rows) @ form.matrix @ columns),
            offset=self.rows * form.offset,
            curved_rows={
                row: curved.substituted(columns, origin)[0].times(self.rows[row])
                for row, curved in form.curved_rows.items()
            },
        )

    def primal(self, scaled: Vector) -> Vector:
        return self.columns * scaled

    def dual(self, scaled: Vector) -> Vector:
        return self.rows * scaled / self.objective


def first_scaling(form: StandardForm) -> Scaling:
    """A guess from the data alone: balance the matrix, then pick sizes for x and the objective."""
    scaling = _balanced(form)
    size = _primal_size(scaling.apply(form))
    scaling = Scaling(scaling.columns * size, scaling.rows / size, 1.0)

    scaled = scaling.apply(form)
    loose = np.maximum(1.0, np.abs(scaled.offset) / _LOOSE)
    for row, curved in scaled.curved_rows.items():
        loose[row] = max(loose[row], largest(row_norms(curved.quadratic)))
    steepness = max(largest(scaled.cost), largest(row_norms(scaled.curved.quadratic)))
    return Scaling(scaling.columns, scaling.rows / loose, 1 / steepness if steepness else 1.0)


def largest(values: Vector) -> float:
    return float(np.abs(values).max(initial=0.0))


def row_norms(matrix: Sparse) -> Vector:
    norms: Vector = np.sqrt(matrix.multiply(matrix).sum(axis=1))
    return norms


def _balanced(form: StandardForm) -> Scaling:
    """Ruiz equilibration of the constraints beside the objective's curvature."""
    links = abs(form.matrix).tolil() if form.curved_rows else abs(form.matrix)
    for row, curved in form.curved_rows.items():
        reach = np.sqrt(curved.quadratic.diagonal().clip(0))
        for term in curved.terms:
            reach[term.columns] += np.abs(term.weight * term.coefficients)
        links[[row], :] = links[[row], :].toarray() + reach
    links = sparse.csr_array(links)
    # A bound can be scaled to suit any column, so it has no say in the column's scale.
    shared = sparse.csr_array(links.multiply((np.diff(links.indptr) > 1)[:, None]))
    bend = form.curved.quadratic.diagonal().clip(0)
    for term in form.curved.terms:
        bend[term.columns] += abs(term.weight) * term.coefficients**2

    columns, rows = np.ones(form.n), np.ones(form.m)
    for _ in range(12):
        scaled = sparse.diags_array(rows) @ shared @ sparse.diags_array(columns)
        diagonal = bend * columns**2
        if diagonal.any():
            diagonal /= np.exp(np.log(diagonal[diagonal > 0]).mean())
        columns /= np.sqrt(_or_one(np.maximum(row_peaks(scaled.T), diagonal)))
        rows /= np.sqrt(_or_one(row_peaks(scaled)))
    return Scaling(columns, 1 / _or_one(row_peaks(links @ sparse.diags_array(columns))), 1.0)


def _primal_size(form: StandardForm) -> float:
    """How far the constraints push x from the origin, or else how far the objective can pull it."""
    offset = form.offset
    pushed = largest(offset[(offset > 0) | form.equality])
    walls = -offset[(offset < 0) & ~form.equality]
    limits = [float(np.median(walls))] if len(walls) else []
    pull = np.where(form.free, np.abs(form.cost), np.maximum(-form.cost, 0.0))
    bend = form.curved.quadratic.diagonal()
    if (bend > 0).any() and not (pull[bend <= 0] > 0).any():
        limits.append(largest(pull[bend > 0] / bend[bend > 0]))
    terms = [t for curved in (form.curved, *form.curved_rows.values()) for t in curved.terms]
    # exp has a scale of its own. A power or a log has none, beyond its offset.
    own = [
        max(1.0, abs(t.offset)) / largest(t.coefficients)
        for t in terms
        if isinstance(t.atom, Exp) or not (limits or pushed)
    ]
    if not terms and not pull.any() and pushed:
        return pushed
    return max(pushed, min([*limits, *own], default=0.0)) or 1.0


def row_peaks(matrix: Sparse) -> Vector:
    entries, peaks = sparse.coo_array(matrix), np.zeros(matrix.shape[0])
    np.maximum.at(peaks, entries.row, np.abs(entries.data))
    return peaks


def _or_one(values: Vector) -> Vector:
    return np.where(values > 0, values, 1.0)
