"""A problem given as Python functions, and checks on what they and their starts hold."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tpcert.errors import InputError
from tpcert.problems.arrays import Vector

Function = Callable[[Vector], ArrayLike]


@dataclass(frozen=True, eq=False, kw_only=True)
class Program:
    """Minimise f(x) with g(x) ≤ 0, and x ≥ 0 except where `free`. Convexity is not checked."""

    n: int
    gradient: Function  # ∇f(x)
    hessian: Callable[[Vector, Vector], ArrayLike]  # of f(x) + yᵀg(x), given x and y
    m: int = 0
    constraints: Function | None = None  # g(x)
    jacobian: Function | None = None  # ∇g(x), m × n
    free: tuple[int, ...] = ()  # indices of variables
    equality: tuple[int, ...] = ()  # indices of affine rows that hold with =

    def __post_init__(self) -> None:
        if self.n < 1 or self.m < 0:
            raise InputError(f"a program needs n ≥ 1 and m ≥ 0, not n = {self.n}, m = {self.m}")
        if len({self.m > 0, self.constraints is not None, self.jacobian is not None}) > 1:
            raise InputError("give m, constraints and jacobian together, or none of them")
        for name, indices, size in ("free", self.free, self.n), ("equality", self.equality, self.m):
            if any(isinstance(index, bool) or index not in range(size) for index in indices):
                raise InputError(f"{name} must hold indices below {size}, not {indices}")


def shaped(name: str, values: ArrayLike, *shape: int) -> Vector:
    """A dense array of the given shape. Axes of length 1 may be missing."""
    from scipy import sparse

    dense = values.toarray() if sparse.issparse(values) else values  # type: ignore[union-attr]
    try:
        array = np.asarray(dense, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from error
    if array.squeeze().shape != tuple(length for length in shape if length != 1):
        raise InputError(f"{name} has shape {array.shape}, but {shape} is needed")
    return array.reshape(shape)


def start_vector(start: ArrayLike, size: int | None = None) -> Vector:
    vector = shaped("the start", start, int(np.size(start)) if size is None else size)
    if not vector.size or not np.isfinite(vector).all():
        raise InputError("the start must hold one or more numbers, all finite")
    return vector
