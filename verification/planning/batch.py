"""Many drawn boards of one plan, each read and checked as `tpcert solve --seed` does it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from tpcert.topologies.readout import readout_nets
from tpcert.verification.checks.outcome import Outcome, assess
from tpcert.verification.planning.plan import Plan, Run
from tpcert.verification.planning.result import Result
from tpcert.verification.planning.solving import board_result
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
            yield board_result(plan, seed, main, next(seconds) if seconds else None, "fast")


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
