"""Solves a problem on a simulated set of chips."""

from dataclasses import replace

from tpcert.cells.board import Board
from tpcert.cells.netlist import FULL_SCALE, Netlist
from tpcert.cells.part_files import load_parts
from tpcert.pcb.machines.fpaa import chip
from tpcert.pcb.machines.fpaa.limits import check_holds
from tpcert.pcb.machines.fpaa.listing import Listing, read_listing
from tpcert.pcb.machines.fpaa.mapping import STEP
from tpcert.pcb.machines.fpaa.placement import module_list
from tpcert.pcb.machines.fpaa.sampling import run_listing
from tpcert.pcb.machines.ranges import PathRanges
from tpcert.pcb.machines.readings import with_monitors
from tpcert.pcb.machines.solving import Machine, Mapped, solve_on
from tpcert.problems.problem import Problem
from tpcert.problems.standard import Reduction
from tpcert.topologies.design import RUN_LENGTH, Design, Request
from tpcert.verification.checks.outcome import assess
from tpcert.verification.planning.plan import Run

NAME = "the AN231E04"
_SHORTEST = (
    round(120 / (STEP * chip.CLOCK_HERTZ), 6),
    "the multipliers hold the clock to 250 kHz, and the loop needs ten thousand clocks",
)
_LONGEST = (0.3, "the clock would need a gain below the least that a module has")
_MOST_GAIN = 4.0  # above this, a row's four clocks of delay undamp the loop


def solve_on_fpaa(problem: Problem, tp: float, chips: int, seed: int | None = None) -> Mapped:
    """`chips` is how many there are. The mapping takes the fewest that its search finds."""
    parts = load_parts("ideal")  # a request must name a set, but no netlist is built from it
    limits = PathRanges(_MOST_GAIN), _SHORTEST, _LONGEST
    machine = Machine(NAME, "chips", "sampled", parts, *limits, module_list, simulate_listing)
    return solve_on(machine, problem, tp, chips, seed)


def simulate_listing(text: str, reduction: Reduction, request: Request, seed: int | None) -> Run:
    """The system comes from `text`. The problem serves only to check what is read from it."""
    listing = read_listing(text)
    check_holds(listing)
    samples = run_listing(listing, RUN_LENGTH * listing.tp, seed)
    # The readout check takes full scale to be 10 V.
    volts = {name: wave * FULL_SCALE / chip.LIMIT_VOLTS for name, wave in samples.volts.items()}
    waves, probes = replace(samples, volts=volts), listing.readings.probes(request, str)
    netlist = Netlist(listing.title, request.parts, ())
    design = Design(replace(request, tp=listing.tp), "path", netlist, probes, 0.0)
    watched = with_monitors(waves, _must_not_clip(listing), 0.999 * FULL_SCALE)
    return Run(design, Board(), assess(reduction, design, watched), waves)


def _must_not_clip(listing: Listing) -> list[str]:
    """All but the integrators behind δ's floor, which end on the negative limit by design."""
    origin = {cell.name: cell.source for cell in listing.cells}
    floored = set()
    for module in listing.modules:
        if module.kind == chip.RECTIFIER and module.feeds[0].gain > 0:
            source = module.feeds[0].source
            floored.add(origin[origin[source]] if source in origin else source)
    return [module.name for module in listing.modules if module.name not in floored]
