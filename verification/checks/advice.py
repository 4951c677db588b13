"""What in a problem's data is likely to have kept a circuit from an answer."""

import numpy as np

from tpcert.problems.balancing import balanced
from tpcert.problems.standard import Reduction

_NEARLY_PARALLEL = 0.01  # radians: ten times the tolerance of a good resistor
_PARALLEL = 1e-7  # such columns are one variable twice, which no offset explains


def parallel_columns(reduction: Reduction) -> str:
    """A sentence about the two free variables that the data tell apart least, if they barely do."""
    form = reduction.form
    scaled = balanced(form).apply(form)
    matrix = scaled.matrix.toarray()
    matrix = matrix[(matrix != 0).sum(axis=1) > 1]
    products = matrix.T @ matrix + scaled.curved.quadratic.toarray()
    lengths = np.sqrt(products.diagonal().clip(1e-300))
    angles = np.arccos(np.abs(products / np.outer(lengths, lengths)).clip(0, 1))
    angles[(angles < _PARALLEL) | ~np.outer(form.free, form.free)] = np.inf
    if angles.min(initial=np.inf) > _NEARLY_PARALLEL:
        return ""
    first, second = sorted(np.unravel_index(angles.argmin(), angles.shape))
    names = reduction.variable_labels
    return (
        f" The columns of {names[first]} and {names[second]} are nearly parallel: they differ by"
        f" {100 * angles.min():.2g} %. If one holds data that lie far from zero, such as years,"
        " centre those by subtracting their mean."
    )
