"""Many drawn boards of one plan, each read and checked as `tpcert solve --seed` does it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from tpcert.cells.netlist import FULL_SCALE
from tpcert.topologies.programmable.codes import load_time
from tpcert.topologies.readout import readout_nets
from tpcert.verification.checks.outcome import Outcome, assess
from tpcert.verification.planning.circuit_cost import PartCount, part_count
from tpcert.verification.planning.plan import Plan, Run
from tpcert.verification.planning.result import Result, Status
from tpcert.verification.planning.solving import answer, status_of
from tpcert.verification.simulation.tolerances import NOISE_SAMPLES, draw_boards
from tpcert.verification.simulation.waveforms import SimulationFailed

if TYPE_CHECKING:
    from tpcert.verification.fast.simulator import Simulator

BATCH_SIZE = 64  # boards drawn at a time; with fewer, the cost of a draw starts to show


def run_boards(plan: Plan, seeds: Sequence[int], noise: bool = True) -> Iterator[Result]:
    """A result for every seed, in order, whichever engine made the plan.

    A board that the engine cannot finish is inconclusive. Only the readout's nets are kept, so
    there is no peak voltage or power, and the stability check is that of the nominal board.
    """
    for first in range(0, len(seeds), BATCH_SIZE):
        some = seeds[first : first + BATCH_SIZE]
        mains = _runs(plan, plan.main, some, noise)
        seconds = _runs(plan, plan.feasibility, some, noise) if plan.feasibility else None
        for seed, main in zip(some, mains, strict=True):
            yield readout_result(plan, seed, main, next(seconds) if seconds else None, "fast")


def readout_result(
    plan: Plan, seed: int, main: Run, feasibility: Run | None, engine: str
) -> Result:
    """What `solve_plan` reports for a board, less the figures that need every net."""
    options, attempts = plan.options, plan.attempts + (2 if feasibility else 1)
    status, reason = status_of(main, feasibility)
    return Result(
        status=status,
        reason=reason,
        raw_verdict=main.outcome.raw_verdict,
        tp=options.tp,
        settle_time=main.outcome.settle_time,
        attempts=attempts,
        load_time=_load_time(plan.main),
        total_time=attempts * (options.tp + (_load_time(plan.main) or 0.0)),
        part_count=_part_count(plan.main),
        engine=engine,
        topology=options.topology,
        parts=options.parts.name,
        seed=seed,
        temperature=options.temperature,
        variables=plan.reduction.problem.variables,
        trace=main.outcome.trace,
        **_measured(plan, status, main.outcome),
    )


def _runs(plan: Plan, nominal: Run, seeds: Sequence[int], noise: bool) -> Iterator[Run]:
    """The nominal run with the outcome of each board in its place."""
    design, options = nominal.design, plan.options
    interval = design.request.tp / NOISE_SAMPLES if noise else None
    boards = draw_boards(design.netlist, seeds, options.temperature, interval)
    for waves in _simulator(nominal).run(boards, options.time_limit):
        if isinstance(waves, SimulationFailed):
            outcome = Outcome("inconclusive", f"{waves}.")
        else:
            outcome = assess(plan.reduction, design, waves)
        if nominal.outcome.oscillates:
            reason = nominal.outcome.reason
            outcome = replace(outcome, finding="inconclusive", reason=reason, oscillates=True)
        yield replace(nominal, outcome=outcome)


@lru_cache(maxsize=2)  # the two circuits of one plan
def _simulator(nominal: Run) -> "Simulator":
    from tpcert.verification.fast.simulator import Simulator

    design = nominal.design
    return Simulator(design.netlist, design.transient(), readout_nets(design))


@lru_cache(maxsize=1)
def _part_count(nominal: Run) -> PartCount:
    return part_count(nominal.design.netlist)


@lru_cache(maxsize=1)
def _load_time(nominal: Run) -> float | None:
    return load_time(nominal.design.netlist)


def _measured(plan: Plan, status: Status, outcome: Outcome) -> dict[str, Any]:
    reading, trace, request = outcome.reading, outcome.trace, plan.main.design.request
    if reading is None or trace is None:
        return {}
    scaling, n = request.ranging.scaling, request.form.n
    state = reading.state[:-1] / (reading.tau if status == "optimal" else 1.0)
    return {
        **answer(plan.reduction, status, scaling.primal(state[:n]), scaling.dual(state[n:])),
        "overload": outcome.overload,
        "residual": FULL_SCALE * float(np.interp(request.tp, trace.time, trace.residual)),
    }
