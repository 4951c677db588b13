"""What the search for a range needs to know of a machine."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from tpcert.cells.parts import PartSet
from tpcert.errors import InputError
from tpcert.pcb.machines.analog_thing.sheet import Sheet
from tpcert.pcb.machines.fpaa.listing import Listing
from tpcert.pcb.machines.loop import LEVELS, require_linear_or_quadratic, softened
from tpcert.problems.problem import Problem
from tpcert.problems.scaling import largest
from tpcert.problems.standard import Reduction, StandardForm, reduce
from tpcert.problems.units import quantity
from tpcert.topologies.design import Request
from tpcert.topologies.ranging import Ranging, first_ranging
from tpcert.topologies.reranging import reranged
from tpcert.verification.checks.outcome import SMALLEST_SIGNAL
from tpcert.verification.planning.result import Result
from tpcert.verification.planning.search import Run, Search
from tpcert.verification.planning.solving import run_result

_RANGES = 4
_DIVIDER_HEADROOM = 1.4
_COMFORTABLE_EXCESS = 0.4  # nominal parts must leave this much room for tolerances


@dataclass(frozen=True)
class Machine:
    """`write` gives a set-up, and `simulate` builds the circuit from its text alone."""

    name: str
    pieces: str  # what it is counted in
    engine: str
    parts: PartSet
    most_gain: float  # of a row of ψ
    shortest: tuple[float, str]  # Tp, and the cause of that limit
    longest: tuple[float, str]
    write: Callable[[Reduction, Request, int], Sheet | Listing]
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


def solve_on(machine: Machine, problem: Problem, tp: float, count: int, seed: int | None) -> Mapped:
    """With a seed, the chosen set-ups run once more with drawn parts, and are not re-ranged."""
    if not machine.shortest[0] <= tp <= machine.longest[0]:
        short = tp < machine.shortest[0]
        limit, why = machine.shortest if short else machine.longest
        raise InputError(
            f"Tp = {quantity(tp, 's')} is out of reach: {why}."
            f" Use a Tp of at {'least' if short else 'most'} {quantity(limit, 's')}"
        )
    if count < 1:
        raise InputError(f"--{machine.pieces} must be 1 or more, not {count}")
    reduction = reduce(problem)
    require_linear_or_quadratic(reduction, machine.name)
    search = _MachineSearch(reduction, machine, tp, count)
    best, second, attempts = search.best()
    if filled := search.with_full_dividers(best):
        attempts += 1
        if filled.outcome.finding == "optimal" and not filled.outcome.overload:
            best = filled
    main, feasibility = search.setup(best, seed), search.setup(second, seed) if second else None
    attempts += 0 if seed is None else 2 if second else 1
    result = run_result(
        reduction,
        main.run,
        feasibility.run if feasibility else None,
        attempts,
        engine=machine.engine,
        parts=machine.name,
        ranged=True,
        seed=seed,
    )
    return Mapped(result, main, feasibility)


@dataclass
class _MachineSearch(Search):
    machine: Machine
    tp: float
    count: int
    _texts: dict[Run, str] = field(default_factory=dict)

    def first_run(self, form: StandardForm) -> Run:
        return self._run(form, first_ranging(form))

    def next_run(self, runs: list[Run]) -> Run | None:
        outcome, request = runs[-1].outcome, runs[-1].design.request
        clean = not (outcome.overload or outcome.oscillates)
        comfortable = clean and outcome.excess <= _COMFORTABLE_EXCESS
        certified = outcome.finding in ("infeasible", "ray")
        if outcome.reading is None or comfortable or certified or len(runs) == _RANGES:
            return None
        found = outcome.reading.margin > SMALLEST_SIGNAL
        ranging = reranged(request.form, request.ranging, outcome.reading, found)
        return self._run_if_it_fits(request.form, ranging)

    def rank(self, run: Run) -> tuple[float, bool, float]:
        return run.outcome.finding == "inconclusive", run.outcome.overload, run.outcome.excess

    def second_form(self, main: Run) -> StandardForm | None:
        # At τ = 0 a QP's dividers form 0 / 0 and may oscillate. With no objective there are none.
        form, finding = self.reduction.form, main.outcome.finding
        sure = finding == "optimal" or (finding == "infeasible" and not form.curved)
        return None if sure else form.without_objective()

    def with_full_dividers(self, run: Run) -> Run | None:
        """A solved QP with larger signals at its multipliers, whose offsets stay in the answer."""
        request, reading = run.design.request, run.outcome.reading
        if not (reading and run.outcome.finding == "optimal" and request.form.curved):
            return None
        size = max(1.0, largest(reading.state[: request.form.n]) / reading.tau)
        ranging = replace(request.ranging, quotient=_DIVIDER_HEADROOM * size, level=LEVELS[1])
        return self._run_if_it_fits(request.form, ranging)

    def setup(self, run: Run, seed: int | None) -> Setup:
        text = self._texts[run]
        if seed is not None:
            run = self.machine.simulate(text, self.reduction, run.design.request, seed)
        return Setup(text, run)

    def _run_if_it_fits(self, form: StandardForm, ranging: Ranging) -> Run | None:
        try:
            return self._run(form, ranging)
        except InputError:
            return None  # this range needs more elements than there are, but an earlier one fits

    def _run(self, form: StandardForm, ranging: Ranging) -> Run:
        machine, reduction = self.machine, self.reduction
        ranging, title = softened(form, ranging, machine.most_gain), reduction.problem.name
        labels = reduction.variable_labels + reduction.row_labels
        request = Request(form, ranging, machine.parts, self.tp, labels, title, finish=False)
        text = machine.write(reduction, request, self.count).text()
        run = machine.simulate(text, reduction, request, None)
        self._texts[run] = text
        return run
