"""The form that the flows and circuits solve, and the way back to the user's problem."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from tpcert.errors import InputError
from tpcert.problems.arrays import Mask, Sparse, Vector
from tpcert.problems.curved import Curved
from tpcert.problems.problem import Problem


@dataclass(frozen=True, eq=False, kw_only=True)
class StandardForm:
    """Minimise f(x) = cost·x + curved(x) with g(x) = matrix x + offset + curved_rows(x) ≤ 0.

    Rows marked `equality` hold with =. Variables not marked `free` are ≥ 0.
    """

    cost: Vector
    curved: Curved
    matrix: Sparse
    offset: Vector
    curved_rows: Mapping[int, Curved]
    free: Mask
    equality: Mask

    @property
    def n(self) -> int:
        return len(self.cost)

    @property
    def m(self) -> int:
        return len(self.offset)

    @property
    def has_objective(self) -> bool:
        return bool(self.cost.any() or self.curved)

    def objective(self, x: Vector) -> float:
        return float(self.cost @ x) + self.curved.value(x)

    def gradient(self, x: Vector) -> Vector:
        return self.cost + self.curved.gradient(x)

    def constraints(self, x: Vector) -> Vector:
        values: Vector = self.matrix @ x + self.offset
        for row, curved in self.curved_rows.items():
            values[row] += curved.value(x)
        return values

    def jacobian(self, x: Vector) -> Sparse:
        if not self.curved_rows:
            return self.matrix
        extra = sparse.lil_array(self.matrix.shape)
        for row, curved in self.curved_rows.items():
            extra[[row], :] = curved.gradient(x)
        return sparse.csr_array(self.matrix + extra)

    def hessian(self, x: Vector, y: Vector) -> Sparse:
        """Of the Lagrangian f + yᵀg."""
        total = self.curved.hessian(x)
        for row, curved in self.curved_rows.items():
            total = total + y[row] * curved.hessian(x)
        return total

    def within_domains(self, x: Vector, slack: float) -> StandardForm:
        """With each atom shifted to be defined at x, if that takes under `slack` of its size."""
        rows = {row: curved.within_domains(x, slack) for row, curved in self.curved_rows.items()}
        return replace(self, curved=self.curved.within_domains(x, slack), curved_rows=rows)

    def without_objective(self) -> StandardForm:
        """The feasibility problem, which tells unbounded from infeasible."""
        return replace(self, cost=np.zeros(self.n), curved=Curved.zero(self.n))


@dataclass(frozen=True, eq=False)
class Reduction:
    """A problem, its standard form, and the maps between them."""

    problem: Problem
    form: StandardForm
    columns: Sparse  # the user's x = columns · x + shift
    shift: Vector
    constant: float  # the user's objective, as one to minimise, less the form's
    sides: Sparse  # each row of the form is ±1 times a user's row, a bound or an atom's argument
    variable_labels: tuple[str, ...]
    row_labels: tuple[str, ...]

    def point(self, x: Vector) -> Vector:
        return self.direction(x) + self.shift

    def direction(self, x: Vector) -> Vector:
        return np.asarray(self.columns @ x, dtype=float)

    def objective(self, x: Vector) -> float:
        """In the user's sense. An argument that rounding puts below its domain counts as zero."""
        value = self.form.within_domains(x, np.inf).objective(x) + self.constant
        return -value if self.problem.maximize else value

    def duals(self, y: Vector) -> Vector:
        """For each of the user's rows, the objective's change per unit of right-hand side."""
        multipliers: Vector = (self.sides.T @ y)[: len(self.problem.rows)]
        return multipliers if self.problem.maximize else -multipliers


def reduce(problem: Problem) -> Reduction:
    """Bring a problem to standard form without splitting free variables or equalities.

    A variable is shifted only to a bound on its own side of zero. Shifting to a distant bound
    would spend the circuit's accuracy on the distance, so such a bound becomes a row.
    """
    problem.require_point()
    lower, upper = problem.lower, problem.upper
    fixed = lower == upper
    above = (lower >= 0) & ~fixed
    below = (upper <= 0) & ~above & ~fixed
    shift = np.where(above | fixed, lower, np.where(below, upper, 0.0))
    kept = np.flatnonzero(~fixed)
    flips = np.where(below, -1.0, 1.0)[kept]
    columns = sparse.csr_array((flips, (kept, np.arange(len(kept)))), (len(lower), len(kept)))

    domain_rows, domain_lower, domain_labels = _domains(problem)
    stacked = sparse.vstack([problem.matrix, sparse.eye_array(len(lower)), *domain_rows], "csr")
    low = np.concatenate([problem.row_lower, np.where(above | fixed, -np.inf, lower), domain_lower])
    ceilings = np.where(below | fixed, np.inf, upper)
    high = np.concatenate([problem.row_upper, ceilings, [np.inf] * len(domain_lower)])
    labels = [*problem.rows, *(f"bound on {name}" for name in problem.variables), *domain_labels]

    matrix = sparse.csr_array(stacked @ columns)
    constant = stacked @ shift
    rounding = 1e-12 * (1 + abs(stacked) @ np.abs(shift))
    curved_rows = {}
    if problem.curved_rows:
        matrix = matrix.tolil()
        for row, original in problem.curved_rows.items():
            curved, linear, extra = _substituted(original, columns, shift, labels[row])
            matrix[[row], :] = matrix[[row], :].toarray() + linear
            constant[row] += extra
            rounding[row] += 1e-12 * abs(extra)
            if curved:
                curved_rows[row] = curved
        matrix = matrix.tocsr()
    matrix.eliminate_zeros()

    # A row with no variable left says nothing unless it is false, which the circuit must see.
    empty = np.diff(matrix.indptr) == 0
    empty[list(curved_rows)] = False
    needed = ~(empty & (low <= constant + rounding) & (constant - rounding <= high))
    picks = [
        (row, sign)
        for row in np.flatnonzero(needed).tolist()
        for sign, limit in ((-1.0, low[row]), (1.0, high[row]))
        if np.isfinite(limit) and not (sign < 0 and low[row] == high[row])
    ]
    source = np.array([row for row, _ in picks], dtype=np.intp)
    signs = np.array([sign for _, sign in picks])
    sides = sparse.csr_array((signs, (np.arange(len(picks)), source)), (len(picks), len(low)))

    sense = -1.0 if problem.maximize else 1.0
    curved, linear, extra = _substituted(problem.curved, columns, shift, "the objective")
    form = StandardForm(
        cost=sense * (columns.T @ problem.cost + linear),
        curved=curved.times(sense),
        matrix=sparse.csr_array(sides @ matrix),
        offset=signs * (constant[source] - np.where(signs > 0, high[source], low[source])),
        curved_rows={
            index: curved_rows[row].times(sign)
            for index, (row, sign) in enumerate(picks)
            if row in curved_rows
        },
        free=~(above | below)[kept],
        equality=low[source] == high[source],
    )
    two_sided = np.bincount(source, minlength=len(low)) > 1
    row_labels = tuple(
        labels[row] + ((" (upper)" if sign > 0 else " (lower)") if two_sided[row] else "")
        for row, sign in picks
    )
    variable_labels = tuple(problem.variables[j] for j in kept)
    dropped = sense * (float(problem.cost @ shift) + extra + problem.constant)
    return Reduction(problem, form, columns, shift, dropped, sides, variable_labels, row_labels)


def _substituted(
    curved: Curved, columns: Sparse, shift: Vector, place: str
) -> tuple[Curved, Vector, float]:
    result = curved.substituted(columns, shift)
    if not np.isfinite(result[2]):
        raise InputError(f"{place} has no finite value at the variables that the bounds fix")
    return result


def _domains(problem: Problem) -> tuple[list[Sparse], list[float], list[str]]:
    """A row 'argument ≥ 0' for each half-line atom whose variables' bounds do not imply it."""
    rows, limits, labels = [], [], []
    for curved in (problem.curved, *problem.curved_rows.values()):
        for term in curved.terms:
            lower, upper = problem.lower[term.columns], problem.upper[term.columns]
            nearest = np.where(term.coefficients > 0, lower, upper)
            if term.atom.half_line and term.coefficients @ nearest + term.offset < 0:
                rows.append(term.row(len(problem.variables)))
                limits.append(-term.offset)
                labels.append(f"domain of {term.text}")
    return rows, limits, labels
