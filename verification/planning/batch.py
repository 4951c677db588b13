"""Many drawn boards of one plan, each read and checked as `tpcert solve --seed` does it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from tpcert.topologies.interface import Step
from tpcert.topologies.readout import readout_nets
from tpcert.verification.checks.outcome import Outcome, assess
from tpcert.verification.planning.controllers import aimed
from tpcert.verification.planning.plan import Plan, Run
from tpcert.verification.planning.result import Result
from tpcert.verification.planning.solving import board_result, moved
from tpcert.verification.simulation.tolerances import NOISE_SAMPLES, draw_boards
from tpcert.verification.simulation.waveforms import SimulationFailed

if TYPE_CHECKING:
    from tpcert.verification.fast.simulator import Simulator

BATCH_SIZE = 64  # boards drawn at a time; with fewer, the cost of a draw starts to show


def run_boards(
    plan: Plan, seeds: Sequence[int], noise: bool = True, steps: Sequence[Step] = ()
) -> Iterator[Result]:
    """A result for every seed, in order, whichever engine made the plan.

    `steps` gives each board with inputs its own point. A board that the engine cannot finish is
    inconclusive. Only the readout's nets are kept, so there is no peak voltage or power, and the
    stability check is that of the nominal board.
    """
    for first in range(0, len(seeds), BATCH_SIZE):
        some = seeds[first : first + BATCH_SIZE]
        plans = [moved(plan, step) for step in steps[first : first + BATCH_SIZE]]
        plans = plans or [plan] * len(some)
        mains = _runs(plans, plan.main, some, noise)
        seconds = _runs(plans, plan.feasibility, some, noise) if plan.feasibility else None
        for own, seed, main in zip(plans, some, mains, strict=True):
            yield board_result(own, seed, main, next(seconds) if seconds else None, "fast")


def _runs(plans: list[Plan], nominal: Run, seeds: Sequence[int], noise: bool) -> Iterator[Run]:
    """The nominal run with the outcome of each board in its place."""
    options, designs = plans[0].options, [aimed(nominal.design, plan.reduction) for plan in plans]
    interval = options.tp / NOISE_SAMPLES if noise else None
    boards = draw_boards(nominal.design.netlist, seeds, options.temperature, interval)
    runs = [design.transient() for design in designs if design.step]
    results = _simulator(nominal).run(boards, options.time_limit, runs)
    for plan, design, waves in zip(plans, designs, results, strict=True):
        if isinstance(waves, SimulationFailed):
            outcome, kept = Outcome("inconclusive", f"{waves}."), None
        else:
            outcome, kept = assess(plan.reduction, design, waves), waves
        if nominal.outcome.oscillates:
            reason = nominal.outcome.reason
            outcome = replace(outcome, finding="inconclusive", reason=reason, oscillates=True)
        yield replace(nominal, design=design, outcome=outcome, waves=kept)


@lru_cache(maxsize=2)  # the two circuits of one plan
def _simulator(nominal: Run) -> "Simulator":
    from tpcert.verification.fast.simulator import Simulator

    design = nominal.design
    return Simulator(design.netlist, design.transient(), readout_nets(design))
