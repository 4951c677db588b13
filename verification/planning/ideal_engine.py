"""The ideal engine's answer, in the same form as a circuit's."""

import numpy as np

from tpcert.flows.ideal import IdealAnswer, solve_ideal
from tpcert.problems.problem import Problem
from tpcert.problems.standard import Reduction
from tpcert.topologies.design import RUN_LENGTH
from tpcert.verification.checks.outcome import Trace
from tpcert.verification.options import Options
from tpcert.verification.planning.controllers import reduced
from tpcert.verification.planning.result import result_of
from tpcert.verification.planning.solving import Solution

_SAMPLES = 301


def solve_with_flow(problem: Problem, options: Options) -> Solution:
    reduction = reduced(problem, options)
    found = solve_ideal(reduction.form, options.tp)
    x, y = (
        next((v for v in (part, found.certificate) if v is not None), np.zeros(0))
        for part in (found.x, found.y)
    )
    result = result_of(
        reduction,
        found.status,
        (x, y),
        options.tp,
        found.attempts,
        reason=found.reason,
        raw_verdict=found.raw_verdict,
        settle_time=found.settle_time,
        engine="ideal",
        trace=_trace(reduction, found, options.tp),
    )
    return Solution(result, reduction)


def _trace(reduction: Reduction, found: IdealAnswer, tp: float) -> Trace | None:
    """The run that gave the answer. One that stalled is shown as far as it got."""
    path, scaling = found.trajectory, found.scaling
    if path is None or scaling is None:
        return None
    end = path.times[-1] if path.settle_time is None else RUN_LENGTH * tp
    # The integrator's own steps crowd into the last moments, which an even grid would miss.
    time = np.union1d(np.linspace(0.0, end, _SAMPLES), path.times)
    states = path.at(time)
    tau, kappa = states[:, path.n + path.m], states[:, -1]
    x = scaling.primal(states[:, : path.n] / tau[:, None]) @ reduction.columns.T + reduction.shift
    return Trace(time, x, tau, kappa, np.interp(time, path.times, path.residual_norms))
