"""A change of the units of a problem's variables, rows and objective."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from tpcert.problems.arrays import Sparse, Vector
from tpcert.problems.standard import StandardForm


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


def largest(values: Vector) -> float:
    return float(np.abs(values).max(initial=0.0))


def row_norms(matrix: Sparse) -> Vector:
    norms: Vector = np.sqrt(matrix.multiply(matrix).sum(axis=1))
    return norms


def row_peaks(matrix: Sparse) -> Vector:
    entries, peaks = sparse.coo_array(matrix), np.zeros(matrix.shape[0])
    np.maximum.at(peaks, entries.row, np.abs(entries.data))
    return peaks
