"""Names for the array types used throughout, and sparse matrices from their entries."""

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


def from_entries(entries: Mapping[tuple[int, int], float], shape: tuple[int, int]) -> Sparse:
    rows, columns = np.array(list(entries), dtype=np.intp).reshape(-1, 2).T
    values = np.array(list(entries.values()), dtype=float)
    matrix = sparse.csr_array((values, (rows, columns)), shape=shape)
    matrix.eliminate_zeros()
    return matrix
