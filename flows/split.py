"""The reduction of the paper's appendix A.4 to its problem (7)."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from scipy import sparse

from tpcert.flows.embedding import paired_entries
from tpcert.flows.program import Program, shaped
from tpcert.problems.arrays import Mask, Sparse, Vector
from tpcert.problems.curved import Curved
from tpcert.problems.standard import StandardForm

Kind = TypeVar("Kind", StandardForm, Program)


@dataclass(frozen=True, eq=False)
class Split(Generic[Kind]):
    """A problem with only x ≥ 0 and inequalities, and the way back from it."""

    problem: Kind
    columns: Sparse
    rows: Sparse

    def point(self, x: Vector) -> Vector:
        """x⁺ − x⁻, for one point or for one a row."""
        return np.asarray(x @ self.columns.T, dtype=float)

    def duals(self, y: Vector) -> Vector:
        return np.asarray(y @ self.rows.T, dtype=float)


def split_free(problem: Kind) -> Split[Kind]:
    """Write each free variable as x⁺ − x⁻ and each equality as two inequalities.

    The negated copies come after the originals.
    """
    unpaired = ~paired_entries(problem)
    columns, rows = _doubling(unpaired[: problem.n]), _doubling(unpaired[problem.n : -1])
    if isinstance(problem, StandardForm):
        return Split(_split_form(problem, columns, rows), columns, rows)
    return Split(_split_program(problem, columns.toarray(), rows.toarray()), columns, rows)


def _doubling(chosen: Mask) -> Sparse:
    identity = sparse.eye_array(len(chosen), format="csc")
    return sparse.hstack([identity, -identity[:, np.flatnonzero(chosen)]], format="csr")


def _split_form(form: StandardForm, columns: Sparse, rows: Sparse) -> StandardForm:
    def substituted(curved: Curved) -> Curved:
        return curved.substituted(columns, np.zeros(form.n))[0]

    return StandardForm(
        cost=form.cost @ columns,
        curved=substituted(form.curved),
        matrix=sparse.csr_array(rows.T @ form.matrix @ columns),
        offset=form.offset @ rows,
        curved_rows={row: substituted(curved) for row, curved in form.curved_rows.items()},
        free=np.zeros(columns.shape[1], dtype=bool),
        equality=np.zeros(rows.shape[1], dtype=bool),
    )


def _split_program(program: Program, columns: Vector, rows: Vector) -> Program:
    n, m, values, slopes = program.n, program.m, program.constraints, program.jacobian

    def hessian(w: Vector, y: Vector) -> Vector:
        original = shaped("the hessian", program.hessian(columns @ w, rows @ y), n, n)
        return columns.T @ original @ columns

    return Program(
        n=columns.shape[1],
        m=rows.shape[1],
        gradient=lambda w: shaped("the gradient", program.gradient(columns @ w), n) @ columns,
        hessian=hessian,
        constraints=values
        and (lambda w: shaped("the constraints' value", values(columns @ w), m) @ rows),
        jacobian=slopes
        and (lambda w: rows.T @ shaped("the jacobian", slopes(columns @ w), m, n) @ columns),
    )
