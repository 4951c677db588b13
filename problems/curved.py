"""The nonlinear part of an objective or a constraint: a quadratic form plus weighted atoms."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from tpcert.problems.arrays import ROUNDING, Indices, Sparse, Vector
from tpcert.problems.atoms import Atom


@dataclass(frozen=True, eq=False)
class Term:
    """weight · atom(coefficients · x[columns] + offset)."""

    weight: float
    atom: Atom
    columns: Indices
    coefficients: Vector
    offset: float
    text: str  # as the user wrote it, for messages

    def argument(self, x: Vector) -> float:
        return float(self.coefficients @ x[self.columns]) + self.offset

    def offset_from(self, origin: Vector) -> float:
        """The argument at another origin, without what rounding leaves of terms that cancel."""
        argument = self.argument(origin)
        return 0.0 if abs(argument) <= ROUNDING * abs(self.offset) else argument

    def row(self, size: int) -> Sparse:
        """The argument's coefficients as a 1 × size matrix."""
        starts = [0, len(self.columns)]
        return sparse.csr_array((self.coefficients, self.columns, starts), shape=(1, size))


@dataclass(frozen=True, eq=False)
class Curved:
    """½ xᵀ quadratic x + Σ terms. The matrix is symmetric and stores no zeros."""

    quadratic: Sparse
    terms: tuple[Term, ...] = ()

    @staticmethod
    def zero(size: int) -> Curved:
        return Curved(sparse.csr_array((size, size)))

    def __bool__(self) -> bool:
        return bool(self.quadratic.nnz or self.terms)

    def value(self, x: Vector) -> float:
        atoms = sum(t.weight * t.atom.value(t.argument(x)) for t in self.terms)
        return float(x @ (self.quadratic @ x)) / 2 + atoms

    def gradient(self, x: Vector) -> Vector:
        gradient: Vector = self.quadratic @ x
        for t in self.terms:
            gradient[t.columns] += t.weight * t.atom.slope(t.argument(x)) * t.coefficients
        return gradient

    def hessian(self, x: Vector) -> Sparse:
        if not self.terms:
            return self.quadratic
        rows = sparse.vstack([t.row(len(x)) for t in self.terms], format="csr")
        weights = [t.weight * t.atom.curvature(t.argument(x)) for t in self.terms]
        return self.quadratic + rows.T @ sparse.diags_array(weights) @ rows

    def within_domains(self, x: Vector, slack: float) -> Curved:
        terms = []
        for t in self.terms:
            argument, size = t.argument(x), float(np.abs(t.coefficients).sum()) + abs(t.offset)
            outside = t.atom.half_line and -slack * size < argument <= 0
            terms.append(replace(t, offset=t.offset - argument + 1e-9 * size) if outside else t)
        return Curved(self.quadratic, tuple(terms))

    def times(self, factor: float) -> Curved:
        terms = tuple(replace(t, weight=t.weight * factor) for t in self.terms)
        return Curved(self.quadratic * factor, terms)

    def substituted(self, matrix: Sparse, shift: Vector) -> tuple[Curved, Vector, float]:
        """The same function of w, where x = matrix w + shift: (curved, linear, constant)."""
        pull = self.quadratic @ shift
        constant = float(shift @ pull) / 2
        terms = []
        for t in self.terms:
            row = sparse.csr_array(t.row(len(shift)) @ matrix)
            offset = t.offset_from(shift)
            if row.nnz:
                columns = row.indices.astype(np.intp)
                terms.append(replace(t, columns=columns, coefficients=row.data, offset=offset))
            else:
                constant += t.weight * t.atom.value(offset)
        quadratic = sparse.csr_array(matrix.T @ self.quadratic @ matrix)
        quadratic.eliminate_zeros()
        return Curved(quadratic, tuple(terms)), matrix.T @ pull, constant
