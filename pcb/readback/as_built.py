"""Plans for the circuit as it stands on a board: edited, or with its traces."""

from dataclasses import replace
from pathlib import Path

from tpcert.cells.board import Board
from tpcert.pcb.layout.parasitics import with_parasitics
from tpcert.pcb.parts.catalogue import require_buyable
from tpcert.pcb.readback.design_file import recorded_design
from tpcert.pcb.readback.to_netlist import changes, with_schematic
from tpcert.problems.problem import Problem
from tpcert.problems.standard import reduce
from tpcert.verification.options import Options
from tpcert.verification.planning.plan import Plan, make_plan, run_design


def schematic_plan(
    problem: Problem, options: Options, folder: Path, parasitics: bool = False
) -> tuple[Plan, list[str]]:
    """The circuit in `folder`, never re-ranged, and how it differs from what was drawn."""
    reduction = reduce(problem)
    drawn = recorded_design(folder, reduction, options)
    edited = with_schematic(drawn, folder)
    main = run_design(
        reduction, with_parasitics(edited) if parasitics else edited, Board(), options
    )
    plan = Plan(reduction, options, main, None, 1)
    if main.outcome.finding == "ray":
        # Unbounded also needs a feasible point, which is the work of a second circuit.
        second = make_plan(problem, options)
        plan = replace(plan, feasibility=second.feasibility, attempts=1 + second.attempts)
    return plan, changes(drawn.netlist, edited.netlist)


def parasitic_plan(problem: Problem, options: Options) -> Plan:
    """The circuit that is chosen without traces, run once more with them."""
    require_buyable(options.parts)
    plan = make_plan(problem, options)
    main = run_design(plan.reduction, with_parasitics(plan.main.design), Board(), options)
    return replace(plan, main=main, attempts=plan.attempts + 1)
