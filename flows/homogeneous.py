"""The homogeneous flow (11), and where it starts."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from tpcert.errors import InputError
from tpcert.flows.derivatives import all_terms, is_barrier
from tpcert.flows.embedding import Embedding, paired_entries
from tpcert.flows.integrator import integrate
from tpcert.flows.program import Program, start_vector
from tpcert.flows.schedule import Schedule, require_positive
from tpcert.flows.trajectory import HomogeneousTrajectory
from tpcert.problems.arrays import Vector
from tpcert.problems.curved import Curved, Term
from tpcert.problems.standard import StandardForm


def homogeneous_flow(
    problem: StandardForm | Program,
    start: float | tuple[ArrayLike, ArrayLike],
    tp: float,
    *,
    mu: float = 2.0,
    r0: float | None = None,
) -> HomogeneousTrajectory:
    """Integrate (11) on the problem as it is, with no scaling.

    `start` is (x̂, ŝ) = ((x, y, τ), (s, v, κ)), or a level a: x̂ = ŝ = a on the entries that have a
    pair, and 0 on free variables and equality rows. If a level lies outside an atom's domain, x
    starts inside it instead. With `r0`, z is rescaled so that ‖z(0)‖ = r0, which changes the
    timing and leaves the path alone.
    """
    schedule = Schedule(tp, mu)
    if isinstance(start, tuple | list):
        state = _given_start(problem, start)
    elif np.ndim(start) == 0:
        require_positive("the start level", start)
        state = start * _unit_start(problem)
    else:
        raise InputError("the start must be a level or a pair of vectors (x̂, ŝ)")
    path = integrate(Embedding(problem), state, schedule, r0)
    return HomogeneousTrajectory(n=problem.n, m=problem.m, **vars(path))


def _given_start(problem: StandardForm | Program, start: tuple[ArrayLike, ArrayLike]) -> Vector:
    if len(start) != 2:
        raise InputError("the start must be a level or a pair of vectors (x̂, ŝ)")
    paired = paired_entries(problem)
    primal, slack = (start_vector(half, len(paired)) for half in start)
    if min(primal[paired].min(), slack[paired].min()) <= 0:
        raise InputError("the start must be positive, except on free variables and equality rows")
    if slack[~paired].any():
        raise InputError("the start's ŝ must be 0 on free variables and equality rows")
    return np.concatenate([primal, slack])


def _unit_start(problem: StandardForm | Program) -> Vector:
    paired = paired_entries(problem)
    primal = paired.astype(float)
    if isinstance(problem, StandardForm):
        barriers = [term for _, term in all_terms(problem) if is_barrier(term)]
        if not _inside(barriers, primal[: problem.n]):
            moved = np.unique(np.concatenate([term.columns for term in barriers]))
            primal[moved] = _interior_point(problem, barriers)[moved]
    # Equal products x̂ ∘ ŝ keep the path central.
    return np.concatenate([primal, paired / np.where(paired, primal, 1.0)])


def _inside(barriers: list[Term], x: Vector) -> bool:
    return all(
        term.argument(x) > 1e-9 * (np.abs(term.coefficients) @ np.abs(x[term.columns]))
        for term in barriers
    )


def _interior_point(form: StandardForm, barriers: list[Term]) -> Vector:
    """With no objective, (11) ends in the relative interior of the feasible set."""
    domain = StandardForm(
        cost=np.zeros(form.n),
        curved=Curved.zero(form.n),
        matrix=-sparse.vstack([term.row(form.n) for term in barriers], format="csr"),
        offset=-np.array([term.offset for term in barriers]),
        curved_rows={},
        free=form.free,
        equality=np.zeros(len(barriers), dtype=bool),
    )
    path = homogeneous_flow(domain, 1.0, 1.0)
    point: Vector = path.x[-1] / path.tau[-1]
    slacks = path.final[-1 - domain.m : -1]
    if path.tau[-1] < path.kappa[-1] or (slacks < 1e-6 * path.y[-1]).any():
        names = ", ".join(term.text for term in barriers)
        raise InputError(f"no point lies strictly inside the domains of {names}")
    return point
