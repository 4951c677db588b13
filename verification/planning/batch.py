"""Many drawn boards of one plan, each read and checked as `tpcert solve --seed` does it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from tpcert.cells.board import Board
from tpcert.topologies.interface import Step
from tpcert.topologies.readout import readout_nets
from tpcert.verification.checks.outcome import Outcome, assess
from tpcert.verification.planning.controllers import aimed
from tpcert.verification.planning.plan import Plan, Run, planning_run, within_ratings
from tpcert.verification.planning.result import Result
from tpcert.verification.planning.solving import board_result, feasibility_design, moved
from tpcert.verification.simulation.tolerances import draw_boards, noise_samples
from tpcert.verification.simulation.waveforms import SimulationFailed
from tpcert.verification.simulation.wideband import with_wideband_noise

if TYPE_CHECKING:
    from tpcert.verification.fast.simulator import Simulator

BATCH_SIZE = 64  # boards drawn at a time; with fewer, the cost of a draw starts to show


def run_boards(
    plan: Plan, seeds: Sequence[int], noise: bool = True, steps: Sequence[Step] = ()
) -> Iterator[Result]:
    """A result for every seed, in order, whichever engine made the plan.

    `steps` gives each board with inputs its own point. A board that the engine cannot finish is
    inconclusive. Only the readout's nets are kept, so there is no peak voltage or power, and the
    stability and the currents are those of the nominal board.
    """
    for first in range(0, len(seeds), BATCH_SIZE):
        some = seeds[first : first + BATCH_SIZE]
        plans = [moved(plan, step) for step in steps[first : first + BATCH_SIZE]]
        plans = plans or [plan] * len(some)
        mains = list(_runs(plans, plan.main, some, noise))
        rays = [place for place, main in enumerate(mains) if main.outcome.finding == "ray"]
        seconds: dict[int, Run] = {}
        if rays and (bare := plan.feasibility or _nominal_feasibility(plan)):
            again = _runs([plans[at] for at in rays], bare, [some[at] for at in rays], noise)
            seconds = dict(zip(rays, again, strict=True))
        for place, (own, seed, main) in enumerate(zip(plans, some, mains, strict=True)):
            yield board_result(own, seed, main, seconds.get(place), "fast")


@lru_cache(maxsize=1)
def _nominal_feasibility(plan: Plan) -> Run | None:
    """For a board that finds a ray where the nominal one did not."""
    bare = feasibility_design(plan)
    return planning_run(plan.reduction, bare, Board(), plan.options) if bare else None


def _runs(plans: list[Plan], nominal: Run, seeds: Sequence[int], noise: bool) -> Iterator[Run]:
    """The nominal run with the outcome of each board in its place."""
    options, designs = plans[0].options, [aimed(nominal.design, plan.reduction) for plan in plans]
    interval = options.tp / noise_samples(nominal.design.netlist) if noise else None
    temperatures = [options.temperature_of(seed) for seed in seeds]
    boards = draw_boards(nominal.design.netlist, seeds, temperatures, interval)
    runs = [design.transient() for design in designs if design.step]
    results = _simulator(nominal).run(boards, options.time_limit, runs)
    each = zip(plans, designs, results, boards.noises, temperatures, strict=True)
    for plan, design, waves, drawn, celsius in each:
        if isinstance(waves, SimulationFailed):
            outcome, kept = Outcome("inconclusive", f"{waves}."), None
        else:
            kept = with_wideband_noise(design, waves, drawn, celsius)
            outcome = assess(plan.reduction, design, kept, celsius)
        if nominal.outcome.oscillates:
            reason = nominal.outcome.reason
            outcome = replace(outcome, finding="inconclusive", reason=reason, oscillates=True)
        stress = nominal.stress and nominal.stress.at(celsius)
        outcome = within_ratings(outcome, stress)
        yield replace(nominal, design=design, outcome=outcome, waves=kept, stress=stress)


@lru_cache(maxsize=2)  # the two circuits of one plan
def _simulator(nominal: Run) -> "Simulator":
    from tpcert.verification.fast.simulator import Simulator

    design = nominal.design
    return Simulator(design.netlist, design.transient(), readout_nets(design))
