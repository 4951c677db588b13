"""Solves a problem on a simulated chain of units."""

from dataclasses import replace
from functools import partial

from tpcert.cells.devices.spec import Figure
from tpcert.cells.parts import PartSet
from tpcert.errors import InputError
from tpcert.pcb.machines.analog_thing.circuit import RELEASE, machine_parts, rebuild
from tpcert.pcb.machines.analog_thing.panel import MULTIPLIER_GAIN, RATE, Element, Jack, parse_jack
from tpcert.pcb.machines.analog_thing.placement import path_sheet, projected_sheet
from tpcert.pcb.machines.analog_thing.projected_ranges import ProjectedRanges, with_rows_resolved
from tpcert.pcb.machines.analog_thing.sheet import read_sheet
from tpcert.pcb.machines.analog_thing.wiring import checked_wiring
from tpcert.pcb.machines.ranges import PathRanges
from tpcert.pcb.machines.readings import with_monitors
from tpcert.pcb.machines.solving import Machine, Mapped, fitting_reduction, solve_on
from tpcert.problems.problem import Problem
from tpcert.problems.standard import Reduction
from tpcert.topologies.design import Design, Request
from tpcert.verification.options import Options
from tpcert.verification.planning.plan import Run, run_design
from tpcert.verification.planning.solving import board_for

NAME = "The Analog Thing"
_SHORTEST = (100 / RATE, "the loop needs a hundred of the integrators' 1 ms time constants")
_LONGEST = (5.0, "the clock's potentiometer would be too near zero to set")
_MOST_GAIN = 9.0  # so that ρ, which may be 1 larger, still fits a ×10 jack
# The multipliers' offsets end the pairs at different times, and if τ's is first, κ slides to zero.
# A large μ = a² R keeps those times close.
_LEVEL = 0.3
_OVERLOAD_VOLTS = 10.3
_AMPLIFIERS = (Element.INT, Element.SUM, Element.INV, Element.MUL)
_TRY_PROJECTED = "With --topology projected this problem fits one unit"
_TRY_PATH = "Try --topology path, which takes more units and suits more problems"


def solve_on_analog_thing(
    problem: Problem, tp: float, units: int, seed: int | None = None, topology: str = "path"
) -> Mapped:
    """`units` is how many there are. The patch takes as few of them as it can."""
    machine = _machine(topology)
    try:
        mapped = solve_on(machine, problem, tp, units, seed)
    except InputError as refusal:
        in_reach = units > 0 and _SHORTEST[0] <= tp <= _LONGEST[0]
        if topology == "path" and in_reach and _projected_fits_one(problem, tp):
            raise InputError(f"{refusal}. {_TRY_PROJECTED}") from None
        raise
    if topology == "projected":
        return replace(mapped, advice=_TRY_PATH if mapped.result.status == "inconclusive" else None)
    several = read_sheet(mapped.main.text).units > 1
    fits = several and mapped.result.status != "infeasible" and _projected_fits_one(problem, tp)
    return replace(mapped, advice=_TRY_PROJECTED if fits else None)


def _machine(topology: str) -> Machine:
    if topology not in ("path", "projected"):
        raise InputError(f"--topology must be path or projected on {NAME}, not {topology!r}")
    path = topology == "path"
    return Machine(
        NAME,
        "units",
        "ngspice",
        _parts_at_the_jacks(),
        PathRanges(_MOST_GAIN, _LEVEL) if path else ProjectedRanges(),
        _SHORTEST,
        _LONGEST if path else (_LONGEST[0], "`projected` has long settled by then"),
        path_sheet if path else projected_sheet,
        simulate_sheet,
    )


def _parts_at_the_jacks() -> PartSet:
    """For the error bars, which know a multiplier only by what it does between its jacks."""
    parts = machine_parts()

    def times(figure: Figure, gain: float) -> Figure:
        return Figure(gain * figure.typical, gain * figure.maximum)

    chip = parts.multiplier
    multiplier = replace(
        chip,
        input_offset=times(chip.input_offset, MULTIPLIER_GAIN**0.5),
        output_offset=times(chip.output_offset, MULTIPLIER_GAIN),
    )
    return replace(parts, multiplier=multiplier)


def _projected_fits_one(problem: Problem, tp: float) -> bool:
    try:
        fitting_reduction(_machine("projected"), problem, tp, 1)
    except InputError:
        return False
    return True


def simulate_sheet(text: str, reduction: Reduction, request: Request, seed: int | None) -> Run:
    """The circuit comes from `text`. The problem serves only to check what is read from it."""
    sheet = read_sheet(text)
    wiring, netlist = checked_wiring(sheet), rebuild(sheet, seed)
    probes = sheet.readings.probes(request, lambda at: wiring.net(parse_jack(at, sheet.units)))
    design = Design(replace(request, tp=sheet.tp), sheet.topology, netlist, probes, RELEASE)
    options = Options(parts=netlist.parts)
    lamp = [wiring.net(Jack(part, "OUT")) for part in wiring.parts() if part.element in _AMPLIFIERS]
    # `projected` reaches the same point however it is clipped on the way.
    since = RELEASE + sheet.tp / 2 if sheet.topology == "projected" else 0.0
    monitors = partial(with_monitors, watched=lamp, limit=_OVERLOAD_VOLTS, since=since)
    board = board_for(design, seed, options)
    run = run_design(reduction, design, board, options, add_monitors=monitors)
    return with_rows_resolved(run) if sheet.topology == "projected" else run
