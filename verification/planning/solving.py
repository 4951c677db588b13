"""Runs a planned design on one board and reports in the user's terms."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tpcert.cells.board import ROOM_TEMPERATURE, Board
from tpcert.problems.arrays import Vector
from tpcert.problems.scaling import largest
from tpcert.problems.standard import Reduction
from tpcert.topologies.design import Design
from tpcert.topologies.programmable.codes import load_time
from tpcert.verification.options import Options
from tpcert.verification.planning.circuit_cost import part_count, peak_voltage, supply_power
from tpcert.verification.planning.plan import Plan, Run, run_design
from tpcert.verification.planning.result import Certificate, Result, Status
from tpcert.verification.simulation.tolerances import NOISE_SAMPLES, draw_board


@dataclass(frozen=True, eq=False)
class Solution:
    result: Result
    reduction: Reduction
    run: Run | None = None  # None where no circuit was simulated


def board_for(design: Design, seed: int | None, options: Options) -> Board:
    if seed is None:
        return Board(temperature=options.temperature)
    interval = design.request.tp / NOISE_SAMPLES
    return draw_board(design.netlist, seed, options.temperature, interval)


def solve_plan(plan: Plan, seed: int | None = None) -> Solution:
    """With a seed, the planned circuits run once more on a drawn board, with no re-ranging."""
    options, main, feasibility, attempts = plan.options, plan.main, plan.feasibility, plan.attempts
    if seed is not None or options.temperature != ROOM_TEMPERATURE:

        def again(run: Run) -> Run:
            board = board_for(run.design, seed, options)
            return run_design(plan.reduction, run.design, board, options, nominal=run)

        main, feasibility = again(main), feasibility and again(feasibility)
        attempts += 2 if feasibility else 1

    status, reason = status_of(main, feasibility)
    outcome, design, waves = main.outcome, main.design, main.waves
    measured: dict[str, Any] = {}
    if waves and outcome.trace and outcome.reading:
        scaling, n, reading = design.request.ranging.scaling, design.request.form.n, outcome.reading
        state = reading.state[:-1] / (reading.tau if status == "optimal" else 1.0)
        measured = {
            **answer(plan.reduction, status, scaling.primal(state[:n]), scaling.dual(state[n:])),
            "overload": outcome.overload,
            "residual": 10
            * float(np.interp(options.tp, outcome.trace.time, outcome.trace.residual)),
            "peak_voltage": peak_voltage(design, waves),
            "supply_power": supply_power(design, waves),
        }
    loading = load_time(design.netlist)
    result = Result(
        status=status,
        reason=reason,
        raw_verdict=outcome.raw_verdict,
        tp=options.tp,
        settle_time=outcome.settle_time,
        attempts=attempts,
        load_time=loading,
        total_time=attempts * (options.tp + (loading or 0.0)),
        part_count=part_count(design.netlist),
        engine=options.engine,
        topology=options.topology,
        parts=options.parts.name,
        seed=seed,
        temperature=options.temperature,
        variables=plan.reduction.problem.variables,
        trace=outcome.trace,
        **measured,
    )
    return Solution(result, plan.reduction, main)


def status_of(main: Run, feasibility: Run | None) -> tuple[Status, str]:
    finding, reason = main.outcome.finding, main.outcome.reason
    if finding == "optimal" and main.outcome.constraints_only:
        return "inconclusive", "This board meets constraints that the nominal one found infeasible."
    if finding != "ray":
        return finding, reason
    if feasibility and feasibility.outcome.finding == "optimal":
        return "unbounded", f"{reason} A second run, with no objective, found a feasible point."
    return "inconclusive", f"{reason} No feasible point was found, so it may be infeasible instead."


def answer(reduction: Reduction, status: Status, x: Vector, y: Vector) -> dict[str, Any]:
    """The fields of a Result that come from x and y of the standard form."""
    problem = reduction.problem
    if status == "optimal":
        return {
            "x": _named(problem.variables, reduction.point(x)),
            "objective": reduction.objective(x),
            "duals": _named(problem.rows, reduction.duals(y)),
        }
    if status == "infeasible":
        return {
            "certificate": Certificate("multipliers", _named(reduction.row_labels, y / largest(y)))
        }
    if status == "unbounded":
        ray = reduction.direction(x)
        return {"certificate": Certificate("ray", _named(problem.variables, ray / largest(ray)))}
    return {}


def _named(names: tuple[str, ...], values: Vector) -> dict[str, float]:
    return dict(zip(names, (values + 0.0).tolist(), strict=True))
