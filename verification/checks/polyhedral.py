"""Moving a noisy vector onto a polyhedral cone, and telling whether it is there to rounding."""

from dataclasses import dataclass

import numpy as np

from tpcert.problems.arrays import Mask, Matrix, Vector

ROUNDING = 1e-13  # of the sum of the sizes of the terms that cancel
_RIDGE = 1e-7
NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class PolyhedralCone:
    """The w with faces·w ≥ 0 (= 0 where `level`), and signs∘w ≥ 0."""

    faces: Matrix
    level: Mask
    signs: Vector  # 0 where an entry may have either sign

    def contains(self, w: Vector) -> bool:
        """Each face is judged against its own terms, so a tiny coefficient still counts."""
        values, allowed = self.faces @ w, ROUNDING * (np.abs(self.faces) @ np.abs(w))
        shortfall = np.where(self.level, np.abs(values), -values)
        return bool(np.all(shortfall <= allowed) and np.all(self.signs * w >= 0))

    def nearest(self, w: Vector, cuts: Matrix) -> Vector:
        """The point nearest to w, whose size is about 1, that also has cuts·w ≥ 0.

        This is a proposal: only `contains` vouches for it.
        """
        from scipy.optimize import nnls

        faces = _unit_rows(self.faces)
        bounds = np.diag(self.signs)[self.signs != 0]
        normals = np.vstack([faces, -faces[self.level], bounds, _unit_rows(cuts)])
        # The correction is a nonnegative sum of normals. The ridge stops the solver from taking
        # the rounding error between two opposite normals for a new direction.
        system = np.vstack([normals.T, _RIDGE * np.eye(len(normals))])
        target = np.concatenate([-w, np.zeros(len(normals))])
        try:
            weights, _ = nnls(system, target, maxiter=30 * len(normals))
        except RuntimeError:
            return np.zeros_like(w)
        w = w + weights @ normals
        w[(np.abs(w) < NEGLIGIBLE) | (self.signs * w < 0)] = 0.0

        # Relative corrections bring the tight faces to rounding level and keep zeros at zero.
        terms = _unit_rows(faces[self.level | (faces @ w < NEGLIGIBLE)] * w)
        if len(terms):
            w *= 1 - np.linalg.lstsq(terms, terms.sum(axis=1), rcond=ROUNDING / 10)[0]
        return w


def _unit_rows(matrix: Matrix) -> Matrix:
    sizes = np.abs(matrix).max(axis=1, keepdims=True, initial=0.0)
    return matrix / np.where(sizes > 0, sizes, 1.0)
