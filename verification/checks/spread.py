"""How far the parts' tolerances move an optimum, on 99 % of boards."""

from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from tpcert.problems.arrays import Matrix, Vector
from tpcert.verification.checks.complementarity import basis_of, followed, point_of
from tpcert.verification.checks.witness import Witness

CONFIDENCE = 0.99
_DRAWS, _PROBES = 24, 8
_REACH_OF_DRAWS = 2.15  # the median of the largest of that many normal deviates' sizes
_LARGE = 100  # entries of z; a pivot's cost grows as their cube
_FEW_DRAWS, _REACH_OF_FEW = 8, 1.73


@dataclass(frozen=True, eq=False)
class Spread:
    """In the scaled problem's units."""

    moves: Matrix  # changes of z; for each entry, one of the rows moves it as far as it goes
    objective: float

    @property
    def widths(self) -> Vector:
        widths: Vector = np.abs(self.moves).max(axis=0, initial=0.0)
        return widths


def deviations(count: int) -> float:
    """The half-width, in standard deviations, that holds so many normal errors all at once."""
    return NormalDist().inv_cdf(1 - (1 - CONFIDENCE) / (2 * max(count, 1)))


def spread_of(witness: Witness, sources: Matrix, farthest: float) -> Spread:
    """`sources` has a column for each error in φ. No entry of z can move beyond `farthest`.

    While the active set holds, z is linear in the errors. Where they could change it, the local
    model is solved again for some fixed draws, and for the errors that break each tie.
    """
    model, u = witness.model, witness.u
    paired, n = model.conditions.paired, model.conditions.form.n
    basic = (u > 0) | ~paired
    reach = deviations(int(basic[:n].sum()))
    responses = np.linalg.solve(basis_of(witness.matrix, basic), -sources)
    responses = np.vstack([responses, model.gradient * basic[:n] @ responses[:n]])
    sigmas = np.linalg.norm(responses, axis=1)
    # For each entry of u, and for the objective: the likeliest errors that raise it to its bar.
    worst = reach * responses / np.maximum(sigmas, 1e-300)[:, None]
    ties = np.flatnonzero(paired & (np.abs(u) < reach * sigmas[:-1]))
    if len(ties):
        # The draws seldom break the widest ties.
        ties = ties[np.argsort(-np.abs(u[ties]) / sigmas[ties])[:_PROBES]]
        probes = worst[ties] * np.where(basic[ties], -1.0, 1.0)[:, None]
        errors = np.vstack([reach * _draws(*sources.shape), probes])
        ends, _ = followed(witness.matrix, witness.constant + errors @ sources.T, paired, u)
        moves = point_of(ends, paired) - witness.z
    else:
        moves = worst @ responses[:-1].T * basic

    for part in (moves[:, :n], moves[:, n:]):
        part /= np.abs(part / farthest).max(axis=1, keepdims=True, initial=1.0)
    x = moves[:, :n]
    changes = np.abs(x @ model.gradient) + (x @ model.matrix[:n, :n] * x).sum(axis=1) / 2
    return Spread(moves, float(changes.max()))


@lru_cache(maxsize=8)
def _draws(size: int, sources: int) -> Matrix:
    """Normal errors, scaled so that in any direction the largest is about 1."""
    count, reach = (_DRAWS, _REACH_OF_DRAWS) if size < _LARGE else (_FEW_DRAWS, _REACH_OF_FEW)
    return np.random.default_rng(0).standard_normal((count, sources)) / reach
