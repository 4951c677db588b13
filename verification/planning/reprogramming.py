"""Ranging on a programmable board, where only the codes can change between runs."""

import warnings
from dataclasses import replace

import numpy as np

from tpcert.errors import InputError, InputWarning
from tpcert.problems.scaling import largest
from tpcert.problems.standard import Reduction
from tpcert.topologies.design import Design, ProgrammableCircuit, Request
from tpcert.topologies.pattern import new_pattern
from tpcert.topologies.programmable.codes import channels, is_as_built
from tpcert.topologies.programmable.fitting import check_pattern, fitted, weakened
from tpcert.topologies.programmable.loading import programmed
from tpcert.topologies.programmable.loop import programmable_circuit
from tpcert.topologies.readout import Reading
from tpcert.verification.options import Options

_FURTHEST = 30.0  # how far beyond the range one reading is believed
_CALMER = 2.0  # a loop that oscillates gets this much less gain


def first_codes(reduction: Reduction, request: Request, options: Options) -> Design:
    """In the given circuit, or in one made for this problem's size and pattern."""
    circuit = options.board or programmable_circuit(
        new_pattern(reduction.form, options.vary, options.parts, options.tp, options.topology)
    )
    check_pattern(circuit, reduction)
    ranging = fitted(circuit, request.form, request.ranging)
    return programmed(replace(request, ranging=ranging, programmable=circuit))


def warn_of_newer_circuit(circuit: ProgrammableCircuit | None) -> None:
    if circuit and not is_as_built(circuit):
        message = (
            "this board was first described without its netlist, and its description now gives"
            " another circuit. Unless the file or its parts were edited, the codes suit the board,"
            " but it is simulated with that newer circuit"
        )
        warnings.warn(message, InputWarning, stacklevel=3)


def next_codes(last: Design, wanted: Request, reading: Reading | None) -> Design | None:
    """The nearest that codes come to `wanted`, or None if they can change nothing."""
    old, circuit = last.request, last.request.programmable
    assert circuit is not None
    if wanted.ranging.scaling is old.ranging.scaling or reading is None:
        # The rates and the start level are soldered. Less gain slows the loop and shrinks s.
        ranging = weakened(circuit, old.ranging, _CALMER)
    else:
        scaling, state, n = old.ranging.scaling, reading.state[:-1], old.form.n
        point = state / max(reading.tau, largest(state) / _FURTHEST, 1e-9)
        guess = np.concatenate([scaling.primal(point[:n]), scaling.dual(point[n:])])
        ranging = fitted(circuit, old.form, wanted.ranging, guess)
    if ranging is None:
        return None
    try:
        design = programmed(replace(old, ranging=ranging))
    except InputError:  # the problem fitted before, so it is this range that does not
        return None
    return None if channels(design.netlist) == channels(last.netlist) else design
