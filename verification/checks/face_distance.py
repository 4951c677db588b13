"""How far a readout lies from the best point on its own face of the feasible set.

Small residuals do not make a small error where the objective is nearly flat. This estimate can
only reject a readout. The step that it finds is never added to the answer.
"""

from typing import NamedTuple

import numpy as np

from tpcert.problems.arrays import Mask, Matrix, Vector

_ROUNDING = 1e-10
_FARTHEST = 1e3  # in the circuit's units


class LocalModel(NamedTuple):
    """The problem to second order at the readout."""

    x: Vector
    gradient: Vector
    hessian: Matrix  # of the Lagrangian
    constraints: Vector
    jacobian: Matrix


def step_on_face(model: LocalModel, moving: Mask, tight: Mask, free: Mask) -> tuple[Vector, float]:
    """The step that closes the tight rows and then descends, and what the descent would gain."""
    step, gain = np.zeros(len(model.x)), 0.0
    left, values, right = np.linalg.svd(model.jacobian[tight][:, moving])
    rank = int((values > _ROUNDING * values.max(initial=0.0)).sum())
    step[moving] = -right[:rank].T @ (left[:, :rank].T @ model.constraints[tight] / values[:rank])
    if rank == len(right):
        return step, gain

    basis = np.zeros((len(step), len(right) - rank))
    basis[moving] = right[rank:].T
    curvatures, axes = np.linalg.eigh(basis.T @ model.hessian @ basis)
    basis = basis @ axes
    slopes = basis.T @ (model.gradient + model.hessian @ step)
    slopes[np.abs(slopes) <= _ROUNDING * np.abs(model.gradient).max()] = 0.0
    along = -slopes / np.maximum(curvatures, np.abs(slopes) / _FARTHEST + 1e-300)
    direction = basis @ along

    # It stops at the first bound or slack row in its way.
    rates = np.concatenate([-direction[~free], model.jacobian[~tight] @ direction])
    rooms = np.concatenate([model.x[~free], -model.constraints[~tight]]).clip(0)
    blocking = rates > np.maximum(rooms, _ROUNDING)
    share = float((rooms[blocking] / rates[blocking]).min(initial=1.0))
    gain = -share * float(slopes @ along) - share**2 * float(curvatures @ along**2) / 2
    return step + share * direction, gain
