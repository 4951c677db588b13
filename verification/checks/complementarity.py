"""Follows the solution of a linear complementarity problem as its constant changes.

The problem is w = M z + q. On a paired entry z ≥ 0, w ≥ 0 and z w = 0; on any other, w = 0.
One vector u = z − w holds both, and its signs are the active set.
"""

import numpy as np

from tpcert.problems.arrays import Mask, Matrix, Vector

_ZERO = 1e-14  # an entry that ends this close to a change of sign needs no pivot


def point_of(u: Matrix, paired: Mask) -> Matrix:
    """z, for one u or a row of them."""
    return np.where(paired, np.maximum(u, 0.0), u)


def basis_of(matrix: Matrix, basic: Mask) -> Matrix:
    """The B with B u + q = 0, while z is u on the `basic` entries and 0 on the rest."""
    return np.where(basic[..., None, :], matrix, np.eye(len(matrix)))


def followed(matrix: Matrix, constants: Matrix, paired: Mask, start: Vector) -> tuple[Matrix, Mask]:
    """A row of u for each row of `constants`, and which of them got there.

    Each moves in a straight line from the constant that `start` solves, and pivots where a sign
    changes. With M + Mᵀ positive definite there is exactly one such path.
    """
    u = np.tile(start, (len(constants), 1))
    basic, going = (u > 0) | ~paired, np.arange(len(u))
    for _ in range(20 + 10 * len(start)):
        now, signs = u[going], basic[going]
        ends = np.linalg.solve(basis_of(matrix, signs), -constants[going, :, None])[..., 0]
        crossing = paired & (np.where(signs, -ends, ends) > _ZERO)
        u[going] = ends
        blocked = crossing.any(axis=1)
        going = going[blocked]
        if not len(going):
            break
        now, ends, crossing = now[blocked], ends[blocked], crossing[blocked]
        shares = np.divide(abs(now), abs(now) + abs(ends), np.ones_like(now) * 2, where=crossing)
        u[going] = now + shares.min(axis=1, keepdims=True) * (ends - now)
        basic[going, shares.argmin(axis=1)] ^= True
    arrived = np.ones(len(u), dtype=bool)
    arrived[going] = False
    return u, arrived
