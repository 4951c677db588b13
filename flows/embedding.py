"""The right-hand side of flow (11): the residual z of the homogeneous model, and −J⁻¹z."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from tpcert.flows.derivatives import Derivatives, differentiator
from tpcert.flows.integrator import ROUNDING, Reading
from tpcert.flows.program import Program
from tpcert.problems.arrays import Mask, Sparse, Vector
from tpcert.problems.standard import StandardForm

_LAST_PRODUCT = 1e-15  # x ∘ s at the end, as a share of the state's size squared
# Dependent equalities and idle free variables make J singular all along the path. This much on
# their diagonal, relative to the row, picks one of the equally valid velocities.
_REGULARISATION = 1e-13


def paired_entries(problem: StandardForm | Program) -> Mask:
    """Which entries of (x, y, τ) have a partner in (s, v, κ)."""
    if isinstance(problem, StandardForm):
        return np.concatenate([~problem.free, ~problem.equality, [True]])
    paired = np.ones(problem.n + problem.m + 1, dtype=bool)
    paired[[*problem.free, *(problem.n + row for row in problem.equality)]] = False
    return paired


class Embedding:
    """Reads the flow at a state (x̂, ŝ) = (x, y, τ, s, v, κ)."""

    def __init__(self, problem: StandardForm | Program) -> None:
        self._n = problem.n
        self._paired = paired_entries(problem)
        self._differentiate = differentiator(problem)

    def __call__(self, state: Vector) -> Reading | None:
        paired, n = self._paired, self._n
        primal, slack = state[: len(paired)], state[len(paired) :]
        products = (primal * slack)[paired]
        if not (primal[paired].min() > 0 and products.min() > 0):
            return None
        x, y, tau = primal[:n], primal[n:-1], primal[-1]
        local = self._differentiate(x / tau, y / tau)
        psi_x = tau * local.gradient + y @ local.jacobian
        psi_y = -(local.jacobian @ x) - tau * local.intercept
        psi = np.concatenate([psi_x, psi_y, [y @ local.intercept - x @ local.gradient]])
        mismatch = psi - slack
        matrix = _psi_jacobian(local, x / tau)
        sizes = abs(matrix)
        noise = sizes @ np.abs(primal) + slack
        noise[n:-1] += tau * local.intercept_size
        noise[-1] += np.abs(y) @ local.intercept_size
        noise[-1] += np.abs(x) @ (abs(local.hessian) @ np.abs(x)) / tau
        if not np.isfinite(noise + mismatch).all():
            return None

        # The rows of x̂ ∘ ŝ give dŝ = −ŝ − (ŝ/x̂) dx̂, which leaves a system in dx̂ alone.
        ratio = slack / np.where(paired, primal, 1.0)
        row_sums = sizes @ np.append(np.ones(len(paired) - 1), 0.0)
        padding = _REGULARISATION * np.where(row_sums > 0, row_sums, 1.0)
        change = _solve(matrix, np.where(paired, ratio, padding), -psi)
        if change is None:
            return None
        size = np.abs(state).max()
        return Reading(
            residual=np.concatenate([mismatch, products]),
            velocity=np.concatenate([change, -slack - ratio * change]),
            scale=np.concatenate([np.full(len(paired), np.abs(mismatch).max()), products]),
            noise=ROUNDING * np.concatenate([noise, products]),
            remaining=float(products.max() / (_LAST_PRODUCT * size * np.abs(primal).max())),
        )


def _psi_jacobian(local: Derivatives, point: Vector) -> Sparse:
    hessian, jacobian, intercept = local.hessian, local.jacobian, local.intercept
    bend = hessian @ point
    column = np.concatenate([local.gradient - bend, -intercept])
    row = np.concatenate([-local.gradient - bend, intercept, [point @ bend]])
    n, last = len(point), len(column)
    if isinstance(hessian, np.ndarray):
        matrix = np.zeros((last + 1, last + 1))
        matrix[:n, :n], matrix[:n, n:last], matrix[n:last, :n] = hessian, jacobian.T, -jacobian
        matrix[:last, last], matrix[last] = column, row
        return matrix
    h, g = hessian.tocoo(), jacobian.tocoo()
    down, across = np.flatnonzero(column), np.flatnonzero(row)
    values = np.concatenate([h.data, g.data, -g.data, column[down], row[across]])
    rows = np.concatenate([h.row, g.col, n + g.row, down, np.full(len(across), last)])
    columns = np.concatenate([h.col, n + g.row, g.col, np.full(len(down), last), across])
    return sparse.csc_array((values, (rows, columns)), shape=(last + 1, last + 1))


def _solve(matrix: Sparse, diagonal: Vector, right: Vector) -> Vector | None:
    """Solve (matrix + diag(diagonal)) d = right, or None if that is singular."""
    # The diagonal spans thirty decades at the end. Scaling it down keeps small entries of d exact.
    scale = 1 / np.sqrt(np.maximum(1.0, diagonal + matrix.diagonal()))
    solve: Callable[[Vector], Vector]
    if isinstance(matrix, np.ndarray):
        system = matrix * scale * scale[:, None]
        system[np.diag_indices(len(scale))] += diagonal * scale**2
        factors, pivots, _ = lapack.dgetrf(system)

        def solve(vector: Vector) -> Vector:
            return np.asarray(lapack.dgetrs(factors, pivots, vector)[0])
    else:
        system = sparse.csc_array(matrix + sparse.diags_array(diagonal))
        system.data *= scale[system.indices] * np.repeat(scale, np.diff(system.indptr))
        try:
            solve = splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve
        except RuntimeError:  # SuperLU's way to report a singular matrix
            return None
    target = scale * right
    scaled = solve(target)
    scaled = scaled + solve(target - system @ scaled)
    return scale * scaled if np.isfinite(scaled).all() else None
