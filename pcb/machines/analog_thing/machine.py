"""Solves a problem on a simulated chain of units."""

from dataclasses import replace
from functools import partial

from tpcert.pcb.machines.analog_thing.circuit import RELEASE, machine_parts, rebuild
from tpcert.pcb.machines.analog_thing.panel import RATE, Element, Jack, parse_jack
from tpcert.pcb.machines.analog_thing.placement import patch_sheet
from tpcert.pcb.machines.analog_thing.sheet import read_sheet
from tpcert.pcb.machines.analog_thing.wiring import checked_wiring
from tpcert.pcb.machines.readings import with_monitors
from tpcert.pcb.machines.solving import Machine, Mapped, solve_on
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
_OVERLOAD_VOLTS = 10.3
_AMPLIFIERS = (Element.INT, Element.SUM, Element.INV, Element.MUL)


def solve_on_analog_thing(
    problem: Problem, tp: float, units: int, seed: int | None = None
) -> Mapped:
    """`units` is how many there are. The patch takes as few of them as it can."""
    parts, limits = machine_parts(), (_MOST_GAIN, _SHORTEST, _LONGEST)
    machine = Machine(NAME, "units", "ngspice", parts, *limits, patch_sheet, simulate_sheet)
    return solve_on(machine, problem, tp, units, seed)


def simulate_sheet(text: str, reduction: Reduction, request: Request, seed: int | None) -> Run:
    """The circuit comes from `text`. The problem serves only to check what is read from it."""
    sheet = read_sheet(text)
    wiring, netlist = checked_wiring(sheet), rebuild(sheet, seed)
    probes = sheet.readings.probes(request, lambda at: wiring.net(parse_jack(at, sheet.units)))
    design = Design(replace(request, tp=sheet.tp), "path", netlist, probes, RELEASE)
    options = Options(parts=netlist.parts)
    lamp = [wiring.net(Jack(part, "OUT")) for part in wiring.parts() if part.element in _AMPLIFIERS]
    monitors = partial(with_monitors, watched=lamp, limit=_OVERLOAD_VOLTS)
    board = board_for(design, seed, options)
    return run_design(reduction, design, board, options, add_monitors=monitors)
