"""Ranges a problem for a machine by simulating it, and reports in the user's terms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from tpcert.cells.parts import PartSet
from tpcert.errors import InputError
from tpcert.pcb.machines.loop import LEVELS, require_linear_or_quadratic, softened
from tpcert.problems.problem import Problem
from tpcert.problems.scaling import largest
from tpcert.problems.standard import Reduction, StandardForm, reduce
from tpcert.topologies.design import Request
from tpcert.topologies.ranging import Ranging, first_ranging
from tpcert.topologies.reranging import reranged
from tpcert.verification.checks.outcome import SMALLEST_SIGNAL
from tpcert.verification.planning.plan import Run
from tpcert.verification.planning.result import Result
from tpcert.verification.planning.solving import answer, status_of

_RANGES = 4
_DIVIDER_HEADROOM = 1.4
_COMFORTABLE_EXCESS = 0.4  # nominal parts must leave this much room for tolerances


@dataclass(frozen=True)
class Machine:
    """`write` gives the text of a set-up, and `simulate` builds its circuit from that alone."""

    name: str
    engine: str
    parts: PartSet
    most_gain: float  # of a row of ψ
    write: Callable[[Reduction, Request], str]
    simulate: Callable[[str, Reduction, Request, int | None], Run]


@dataclass(frozen=True, eq=False)
class Setup:
    text: str
    run: Run


@dataclass(frozen=True, eq=False)
class Mapped:
    result: Result
    main: Setup
    feasibility: Setup | None  # the same constraints with no objective, where `main` finds a ray


def solve_on(machine: Machine, problem: Problem, tp: float, seed: int | None = None) -> Mapped:
    """With a seed, the chosen set-ups run once more with drawn parts, and are not re-ranged."""
    reduction = reduce(problem)
    require_linear_or_quadratic(reduction, machine.name)
    form = reduction.form
    setups = _ranged(machine, reduction, form, tp)
    main, feasibility = min(setups, key=_rank), None
    finding = main.run.outcome.finding
    if finding == "optimal" and form.curved and (filled := _filled(machine, reduction, main)):
        setups.append(filled)
        if filled.run.outcome.finding == "optimal" and not filled.run.outcome.overload:
            main = filled
    # At τ = 0 a QP's dividers form 0 / 0 and may oscillate. With no objective there are none.
    doubtful = finding in ("ray", "inconclusive") or (finding == "infeasible" and form.curved)
    if doubtful and form.has_objective:
        more = _ranged(machine, reduction, form.without_objective(), tp)
        setups += more
        second = min(more, key=_rank)
        if second.run.outcome.finding == "infeasible":
            main = second
        elif finding == "ray":
            feasibility = second
    attempts = len(setups)
    if seed is not None:

        def again(setup: Setup) -> Setup:
            run = machine.simulate(setup.text, reduction, setup.run.design.request, seed)
            return replace(setup, run=run)

        main, feasibility = again(main), feasibility and again(feasibility)
        attempts += 2 if feasibility else 1

    status, reason = status_of(main.run, feasibility.run if feasibility else None)
    outcome, scaling = main.run.outcome, main.run.design.request.ranging.scaling
    measured: Mapping[str, Any] = {}
    if reading := outcome.reading:
        state = reading.state[:-1] / (reading.tau if status == "optimal" else 1.0)
        x, y = scaling.primal(state[: form.n]), scaling.dual(state[form.n :])
        measured = answer(reduction, status, x, y)
    result = Result(
        status=status,
        reason=reason,
        raw_verdict=outcome.raw_verdict,
        tp=tp,
        settle_time=outcome.settle_time,
        attempts=attempts,
        total_time=attempts * tp,
        overload=outcome.overload,
        engine=machine.engine,
        topology="path",
        parts=machine.name,
        seed=seed,
        variables=problem.variables,
        trace=outcome.trace,
        **measured,
    )
    return Mapped(result, main, feasibility)


def _ranged(machine: Machine, reduction: Reduction, form: StandardForm, tp: float) -> list[Setup]:
    setups = [_tried(machine, reduction, form, first_ranging(form), tp)]
    while len(setups) < _RANGES:
        outcome, ranging = setups[-1].run.outcome, setups[-1].run.design.request.ranging
        passes = sum(setup.run.outcome.finding != "inconclusive" for setup in setups)
        clean = not (outcome.overload or outcome.oscillates)
        comfortable = clean and outcome.excess <= _COMFORTABLE_EXCESS
        certified = outcome.finding in ("infeasible", "ray")
        if outcome.reading is None or comfortable or certified or passes == 2:
            break
        ranging = reranged(form, ranging, outcome.reading, outcome.reading.margin > SMALLEST_SIGNAL)
        try:
            setups.append(_tried(machine, reduction, form, ranging, tp))
        except InputError:
            break  # the new range needs more elements than there are, but an earlier one fits
    return setups


def _filled(machine: Machine, reduction: Reduction, setup: Setup) -> Setup | None:
    """The same QP with larger signals at its multipliers, whose offsets stay in the answer."""
    request, reading = setup.run.design.request, setup.run.outcome.reading
    assert reading is not None
    size = max(1.0, largest(reading.state[: request.form.n]) / reading.tau)
    ranging = replace(request.ranging, quotient=_DIVIDER_HEADROOM * size, level=LEVELS[1])
    try:
        return _tried(machine, reduction, request.form, ranging, request.tp)
    except InputError:
        return None


def _tried(
    machine: Machine, reduction: Reduction, form: StandardForm, ranging: Ranging, tp: float
) -> Setup:
    ranging = softened(form, ranging, machine.most_gain)
    labels = reduction.variable_labels + reduction.row_labels
    request = Request(form, ranging, machine.parts, tp, labels, reduction.problem.name, False)
    text = machine.write(reduction, request)
    return Setup(text, machine.simulate(text, reduction, request, None))


def _rank(setup: Setup) -> tuple[bool, bool, float]:
    outcome = setup.run.outcome
    return outcome.finding == "inconclusive", outcome.overload, outcome.excess
