"""The random problems of the paper, and a harder QP over the same constraints."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy import sparse

from tpcert.errors import InputError
from tpcert.problems.arrays import Matrix, Vector
from tpcert.problems.atoms import Exp
from tpcert.problems.curved import Curved, Term
from tpcert.problems.problem import Problem

Family = Literal["lp", "qp", "nlp"]
Seed = int | Sequence[int]
FAMILIES: tuple[Family, ...] = ("lp", "qp", "nlp")


def authors_problem(
    family: Family, seed: Seed, *, infeasible: bool = False, n: int = 5, m: int = 2
) -> Problem:
    """A problem over Ax ≥ b, x ≥ 0, with A and b uniform in ±1, as the paper draws it.

    Nothing is filtered, so about 6 % of the default size are infeasible without being asked to
    be. `infeasible` adds the row Σx ≤ −1 to the problem that the seed gives without it.
    """
    check_family(family)
    rng = np.random.default_rng(seed)
    matrix, rhs = rng.uniform(-1, 1, (m, n)), rng.uniform(-1, 1, m)
    if infeasible:
        matrix, rhs = np.vstack([matrix, -np.ones(n)]), np.append(rhs, 1.0)
    if family == "lp":
        cost, curved = rng.uniform(0, 2, n), Curved.zero(n)
    elif family == "qp":
        curved = random_quadratic(rng, rng.integers(1, 1001, n).astype(float))
        cost = rng.uniform(-10, 10, n)
    else:
        cost, curved = np.zeros(n), exponentials(np.ones(n))
    return nonnegative_problem(f"authors-{family}", cost, curved, matrix, rhs)


def near_singular_qp(seed: Seed, *, infeasible: bool = False, n: int = 5, m: int = 2) -> Problem:
    """A QP over the authors' constraints with Q = LLᵀ, and L and c uniform in ±1.

    Q's condition number has a median near 300 and passes 5,000 one time in ten. b and c are
    stretched 1 to 10 times, log-uniformly, so ‖x*‖∞ reaches 30 and sometimes more.
    """
    constraints = authors_problem("lp", seed, infeasible=infeasible, n=n, m=m)
    rng = np.random.default_rng(seed).spawn(1)[0]
    root, cost, stretch = rng.uniform(-1, 1, (n, n)), rng.uniform(-1, 1, n), 10 ** rng.uniform()
    curved = Curved(sparse.csr_array(root @ root.T))
    matrix, rhs = constraints.matrix.toarray(), stretch * constraints.row_lower
    return nonnegative_problem("near-singular-qp", stretch * cost, curved, matrix, rhs)


def flat_qp(
    seed: Seed, *, infeasible: bool = False, n: int = 5, m: int = 2, reach: float = 30.0
) -> Problem:
    """A QP that resistors cannot pin down: Q's condition number is 1e3 to 1e4, and no bound
    holds x* in the flat direction.

    The objective's own minimum has a norm drawn log-uniformly from 1 to `reach`. It lies inside
    x ≥ 0, and the constraints that cut it off move x*, so ‖x*‖∞ passes `reach` now and then.
    """
    constraints = authors_problem("lp", seed, infeasible=infeasible, n=n, m=m)
    rng = np.random.default_rng(seed).spawn(1)[0]
    curved = random_quadratic(rng, np.geomspace(1, 10 ** -rng.uniform(3, 4), n))
    centre = rng.uniform(0, 1, n)
    centre *= reach ** rng.uniform() / centre.max()
    matrix, rhs = constraints.matrix.toarray(), constraints.row_lower
    return nonnegative_problem("flat-qp", -curved.gradient(centre), curved, matrix, rhs)


def check_family(family: str) -> None:
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}; choose from {', '.join(FAMILIES)}")


def random_quadratic(rng: np.random.Generator, eigenvalues: Vector) -> Curved:
    """½ xᵀQx with these eigenvalues and uniformly random eigenvectors."""
    basis, _ = np.linalg.qr(rng.standard_normal((len(eigenvalues),) * 2))
    quadratic = (basis * eigenvalues) @ basis.T
    return Curved(sparse.csr_array((quadratic + quadratic.T) / 2))


def exponentials(weights: Vector) -> Curved:
    """Σ weightⱼ exp(xⱼ), leaving out the zero weights."""
    terms = tuple(
        Term(float(weights[j]), Exp(), np.array([j]), np.ones(1), 0.0, f"exp(x{j + 1})")
        for j in np.flatnonzero(weights)
    )
    return Curved(sparse.csr_array((len(weights),) * 2), terms)


def nonnegative_problem(
    name: str, cost: Vector, curved: Curved, matrix: Matrix, rhs: Vector
) -> Problem:
    """Minimise cost·x + curved(x) with matrix x ≥ rhs and x ≥ 0."""
    m, n = matrix.shape
    return Problem(
        variables=tuple(f"x{j + 1}" for j in range(n)),
        lower=np.zeros(n),
        upper=np.full(n, np.inf),
        cost=cost,
        curved=curved,
        rows=tuple(f"c{i + 1}" for i in range(m)),
        matrix=sparse.csr_array(matrix),
        row_lower=rhs,
        row_upper=np.full(m, np.inf),
        name=name,
    )
