"""A controller board as its user reads it: the verdict and the outputs come from its pins."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tpcert.cells.netlist import LOGIC_THRESHOLD
from tpcert.problems.arrays import Indices, Vector
from tpcert.problems.standard import Reduction, StandardForm
from tpcert.topologies.design import Design
from tpcert.topologies.interface import output_of
from tpcert.topologies.readout import Reading, read
from tpcert.topologies.signals import VERDICT
from tpcert.verification.checks.no_optimum import check_infeasible, leading_weights
from tpcert.verification.checks.tangents import Tangents

_AT_BOUND = 0.02  # in scaled units, in which a box is 2 wide


def pin_reading(
    reduction: Reduction, design: Design, form: StandardForm, volts: Callable[[str], float]
) -> Reading:
    """`form` is the scaled problem at the inputs. The margin is ±τ of the last stage."""
    assert design.pins is not None
    reading, ranging = read(design, volts), design.request.ranging
    x, y, tau = reading.state[: form.n], reading.state[form.n : -1], ranging.final_tau
    # A box has no net for the multipliers of its bounds, which follow from the rest.
    bounds = np.flatnonzero([not probe.terms for probe in design.probes.state[form.n : -1]])
    if volts(VERDICT) < LOGIC_THRESHOLD:
        y = _certificate(form, bounds, y, reading)
        return replace(reading, state=np.concatenate([x, y, [reading.tau]]), margin=-tau)

    x = x / tau
    for pin in design.pins.outputs:
        output = output_of(reduction, reduction.problem.variables.index(pin.name))
        if (column := output.column) is not None:
            value = output.sign * (pin.value(volts(pin.net)) - output.shift)
            x[column] = value / ranging.scaling.columns[column]
    with np.errstate(all="ignore"):  # outside an atom's domain, which the check then reports
        inside = form.within_domains(x, _AT_BOUND)
        slopes = inside.gradient(x) + inside.jacobian(x).T @ y / tau
        y = _with_bounds(form, bounds, y / tau, np.nan_to_num(slopes), x)
    return replace(reading, state=tau * np.concatenate([x, y, [1.0]]), margin=tau)


def _certificate(form: StandardForm, bounds: Indices, y: Vector, reading: Reading) -> Vector:
    points = Tangents(reading.quotients, reading.arguments)
    with np.errstate(all="ignore"):
        jacobian = form.within_domains(reading.quotients, np.inf).jacobian(reading.quotients)
    for kept in (y, *leading_weights(y)):
        weights = _with_bounds(form, bounds, kept, np.nan_to_num(jacobian.T @ kept))
        if check_infeasible(form, weights, points).passed:
            return weights
    return y


def _with_bounds(
    form: StandardForm, bounds: Indices, y: Vector, slopes: Vector, x: Vector | None = None
) -> Vector:
    """y, with each variable's slope taken up by its nearest bound, if x is at that bound."""
    y, slopes, matrix = y.copy(), slopes.copy(), form.matrix
    columns = matrix.indices[matrix.indptr[bounds]]
    sides = matrix.data[matrix.indptr[bounds]]
    rooms = -form.offset[bounds] / np.abs(sides) - (0 if x is None else np.sign(sides) * x[columns])
    for index in np.argsort(rooms):
        column, side = columns[index], sides[index]
        if slopes[column] * side < 0 and (x is None or rooms[index] < _AT_BOUND):
            y[bounds[index]], slopes[column] = -slopes[column] / side, 0.0
    return y
