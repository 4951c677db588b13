"""Names for the array types used throughout, and sparse matrices to and from their entries."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Sparse: TypeAlias = Any  # scipy.sparse.csr_array; SciPy ships no types

ROUNDING = 1e-12  # of the terms that cancel


def from_entries(entries: Mapping[tuple[int, int], float], shape: tuple[int, int]) -> Sparse:
    rows, columns = np.array(list(entries), dtype=np.intp).reshape(-1, 2).T
    values = np.array(list(entries.values()), dtype=float)
    matrix = sparse.csr_array((values, (rows, columns)), shape=shape)
    matrix.eliminate_zeros()
    return matrix


def row_entries(matrix: Sparse, row: int) -> list[tuple[int, float]]:
    """The columns and values that a row stores."""
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return list(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))
