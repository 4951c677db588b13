"""Runs a planned design on one board and reports in the user's terms."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from tpcert.cells.board import ROOM_TEMPERATURE, Board
from tpcert.cells.netlist import FULL_SCALE
from tpcert.problems.standard import Reduction
from tpcert.topologies.design import Design
from tpcert.topologies.interface import Pin, Step
from tpcert.topologies.programmable.codes import load_time
from tpcert.verification.options import Options
from tpcert.verification.planning import circuit_cost
from tpcert.verification.planning.controllers import AtPoint, aimed
from tpcert.verification.planning.plan import Plan, Run, run_design
from tpcert.verification.planning.result import PinVoltage, Result, Status, result_of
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


def moved(plan: Plan, step: Step | None) -> Plan:
    """The plan with its problem at another point. Its nominal run stays where it was."""
    if step is None:
        return plan
    assert isinstance(plan.reduction, AtPoint)
    return replace(plan, reduction=plan.reduction.moved(step))


def solve_plan(plan: Plan, seed: int | None = None, step: Step | None = None) -> Solution:
    """With a seed, the planned circuits run once more on a drawn board, with no re-ranging.

    `step` takes a board with inputs to another point than the plan's.
    """
    plan = moved(plan, step)
    options, main, feasibility, attempts = plan.options, plan.main, plan.feasibility, plan.attempts
    if seed is not None or step or options.temperature != ROOM_TEMPERATURE:

        def again(run: Run) -> Run:
            board = board_for(run.design, seed, options)
            design = aimed(run.design, plan.reduction)
            return run_design(plan.reduction, design, board, options, nominal=run)

        main, feasibility = again(main), feasibility and again(feasibility)
        attempts += 2 if feasibility else 1

    figures = {}
    if main.waves:
        figures["peak_voltage"] = circuit_cost.peak_voltage(main.design, main.waves)
        figures["supply_power"] = circuit_cost.supply_power(main.design, main.waves)
    result = board_result(plan, seed, main, feasibility, options.engine, attempts, **figures)
    return Solution(result, plan.reduction, main)


def board_result(
    plan: Plan,
    seed: int | None,
    main: Run,
    feasibility: Run | None,
    engine: str,
    attempts: int | None = None,
    **figures: Any,
) -> Result:
    """Of the planned circuits on one board. By default its runs add to the plan's attempts."""
    options, trace = plan.options, main.outcome.trace
    count, loading = _cost(plan.main)
    if trace:
        figures["residual"] = FULL_SCALE * float(np.interp(options.tp, trace.time, trace.residual))
    if (pins := main.design.pins) and main.waves:
        at_tp = partial(main.waves.at, time=main.design.release + options.tp)
        figures["outputs"] = _voltages(pins.outputs, [at_tp(pin.net) for pin in pins.outputs])
    if pins and (step := main.design.step):
        volts = [pin.volts(value) for pin, value in zip(pins.inputs, step.point, strict=True)]
        figures["inputs"] = _voltages(pins.inputs, volts)
    if pins and pins.inputs:
        attempts = 1  # its range was not chosen by running it
    return run_result(
        plan.reduction,
        main,
        feasibility,
        attempts or plan.attempts + (2 if feasibility else 1),
        load_time=loading,
        part_count=count,
        engine=engine,
        parts=options.parts.name,
        seed=seed,
        temperature=options.temperature,
        **figures,
    )


def _voltages(pins: tuple[Pin, ...], volts: list[float]) -> dict[str, PinVoltage]:
    return {
        pin.name: PinVoltage(pin.net, level, pin.value(level), pin.scale, pin.shift)
        for pin, level in zip(pins, volts, strict=True)
    }


@lru_cache(maxsize=1)  # a campaign asks for every board
def _cost(nominal: Run) -> tuple[circuit_cost.PartCount, float | None]:
    return circuit_cost.part_count(nominal.design.netlist), load_time(nominal.design.netlist)


def run_result(
    reduction: Reduction, main: Run, feasibility: Run | None, attempts: int, **figures: Any
) -> Result:
    """Of the runs of any circuit, on a board or on a machine."""
    status, reason = status_of(main, feasibility)
    outcome, request, n = main.outcome, main.design.request, reduction.form.n
    x = y = np.zeros(0)
    if reading := outcome.reading:
        state = reading.state[:-1] / (reading.tau if status == "optimal" else 1.0)
        x, y = request.ranging.scaling.primal(state[:n]), request.ranging.scaling.dual(state[n:])
        figures["overload"] = outcome.overload
    return result_of(
        reduction,
        status,
        (x, y),
        request.tp,
        attempts,
        reason=reason,
        raw_verdict=outcome.raw_verdict,
        valid=outcome.valid,
        settle_time=outcome.settle_time,
        topology=main.design.topology,
        trace=outcome.trace,
        **figures,
    )


def status_of(main: Run, feasibility: Run | None) -> tuple[Status, str]:
    finding, reason = main.outcome.finding, main.outcome.reason
    if finding == "optimal" and main.outcome.constraints_only:
        return "inconclusive", "This board meets constraints that the nominal one found infeasible."
    if finding != "ray":
        return finding, reason
    if feasibility and feasibility.outcome.finding == "optimal":
        return "unbounded", f"{reason} A second run, with no objective, found a feasible point."
    return "inconclusive", f"{reason} No feasible point was found, so it may be infeasible instead."
