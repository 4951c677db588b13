"""Ranging on a programmable board, where only the codes can change between runs."""

from dataclasses import replace

import numpy as np

from tpcert.errors import InputError
from tpcert.problems.scaling import largest
from tpcert.problems.standard import Reduction
from tpcert.topologies.design import Design, Request
from tpcert.topologies.programmable.codes import channels
from tpcert.topologies.programmable.fitting import check_pattern, fitted, weakened
from tpcert.topologies.programmable.loop import programmed
from tpcert.topologies.programmable_board import new_board
from tpcert.topologies.readout import Reading
from tpcert.verification.options import Options

_FURTHEST = 30.0  # how far beyond the range one reading is believed
_CALMER = 2.0  # a loop that oscillates gets this much less gain


def first_codes(reduction: Reduction, request: Request, options: Options) -> Design:
    """On the given board, or on one made for this problem's size and pattern."""
    board = options.board or new_board(
        reduction.form, options.vary, options.parts, options.tp, options.topology
    )
    check_pattern(board, reduction)
    ranging = fitted(board, request.form, request.ranging)
    return programmed(replace(request, ranging=ranging, board=board))


def next_codes(last: Design, wanted: Request, reading: Reading | None) -> Design | None:
    """The nearest that codes come to `wanted`, or None if they can change nothing."""
    old, board = last.request, last.request.board
    assert board is not None
    if wanted.ranging.scaling is old.ranging.scaling or reading is None:
        # The rates and the start level are soldered. Less gain slows the loop and shrinks s.
        ranging = weakened(board, old.ranging, _CALMER)
    else:
        scaling, state, n = old.ranging.scaling, reading.state[:-1], old.form.n
        point = state / max(reading.tau, largest(state) / _FURTHEST, 1e-9)
        guess = np.concatenate([scaling.primal(point[:n]), scaling.dual(point[n:])])
        ranging = fitted(board, old.form, wanted.ranging, guess)
    if ranging is None:
        return None
    try:
        design = programmed(replace(old, ranging=ranging))
    except InputError:  # the problem fitted before, so it is this range that does not
        return None
    return None if channels(design.netlist) == channels(last.netlist) else design
