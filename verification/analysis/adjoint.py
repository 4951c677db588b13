"""The derivative of the readout by every parameter of every component, from one factorisation.

A parameter's change injects a current. The transposed system gives the readout's response to a
current at every net at once.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse.linalg import splu

from tpcert.cells.board import Board
from tpcert.cells.netlist import FULL_SCALE, Netlist
from tpcert.problems.arrays import Vector
from tpcert.topologies.signals import Sum
from tpcert.verification.simulation.small_signal import LinearSystem


def derivatives(
    netlist: Netlist, board: Board, volts: Mapping[str, float], probes: Sequence[Sum], span: float
) -> dict[str, dict[str, Vector]]:
    """By ref and parameter: the change of each probe, in fractions of 10 V, for a unit change.

    It is the response about `span` seconds after the change. A held integrator has no steady one.
    Capacitors, speeds and injected charge are left out: they do not move a settled answer.
    """
    parts = netlist.parts
    system = LinearSystem(netlist.components(), parts, board, volts)
    conductance, capacitance = system.matrices()
    weights = np.zeros((conductance.shape[0], len(probes)))
    for column, probe in enumerate(probes):
        for term in probe.terms:
            if (row := system.row(term.net)) is not None:
                weights[row, column] += term.weight / FULL_SCALE
    responses = splu(conductance + capacitance / span).solve(weights, trans="T")

    def response(net: str) -> Vector:
        row = system.row(net)
        return np.zeros(len(probes)) if row is None else np.asarray(responses[row])

    specs = {component.ref: parts.of(component.kind) for component in netlist.components()}
    found: dict[str, dict[str, Vector]] = {ref: {} for ref in specs}
    for ref, name, source, sink, amperes in system.injections:
        if name not in specs[ref].cancelling:
            change = amperes * (response(sink) - response(source))
            found[ref][name] = found[ref].get(name, 0.0) + change
    return found
