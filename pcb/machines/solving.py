"""What the search for a range needs to know of a machine."""

from collections.abc import Callable
from dataclasses import dataclass, field

from tpcert.cells.parts import PartSet
from tpcert.errors import InputError
from tpcert.pcb.machines.analog_thing.sheet import Sheet
from tpcert.pcb.machines.fpaa.listing import Listing
from tpcert.pcb.machines.loop import require_linear_or_quadratic
from tpcert.pcb.machines.origins import restatements
from tpcert.pcb.machines.ranges import Ranges
from tpcert.problems.presolve import presolve
from tpcert.problems.problem import Problem
from tpcert.problems.standard import Reduction, StandardForm
from tpcert.problems.units import quantity
from tpcert.topologies.design import Request
from tpcert.topologies.ranging import Ranging
from tpcert.verification.planning.result import Result
from tpcert.verification.planning.search import Run, Search
from tpcert.verification.planning.solving import run_result

_RANGES = 4


@dataclass(frozen=True)
class Machine:
    """`write` gives a set-up, and `simulate` builds the circuit from its text alone."""

    name: str
    pieces: str  # what it is counted in
    engine: str
    parts: PartSet
    ranges: Ranges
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
    reduction: Reduction
    advice: str | None = None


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
    reduction = fitting_reduction(machine, problem, tp, count)
    search = _MachineSearch(reduction, machine, tp, count)
    best, second, attempts = search.best()
    if filled := search.run_if_it_fits(best.design.request.form, machine.ranges.last(best)):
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
    return Mapped(result, main, feasibility, reduction)


def fitting_reduction(machine: Machine, problem: Problem, tp: float, count: int) -> Reduction:
    """The most accurate restatement whose first set-up fits. Nothing is simulated."""
    presolved = presolve(problem)
    require_linear_or_quadratic(presolved, machine.name)
    machine.ranges.require(presolved, count)
    refusals: dict[int, InputError] = {}
    for available in dict.fromkeys((machine.ranges.aim or count, count)):
        refusals.clear()
        for reduction in restatements(presolved):
            form = reduction.form
            try:
                machine.ranges.require(reduction, available)
                request = _request(machine, reduction, form, machine.ranges.first(form), tp)
                machine.write(reduction, request, available)
            except InputError as refusal:
                refusals.setdefault(form.n + form.m, refusal)
            else:
                return reduction
    raise refusals[min(refusals)]


def _request(
    machine: Machine, reduction: Reduction, form: StandardForm, ranging: Ranging, tp: float
) -> Request:
    labels = reduction.variable_labels + reduction.row_labels
    return Request(form, ranging, machine.parts, tp, labels, reduction.problem.name, finish=False)


@dataclass
class _MachineSearch(Search):
    machine: Machine
    tp: float
    count: int
    _texts: dict[Run, str] = field(default_factory=dict)

    def first_run(self, form: StandardForm) -> Run:
        return self._run(form, self.machine.ranges.first(form))

    def next_run(self, runs: list[Run]) -> Run | None:
        if len(runs) == _RANGES:
            return None
        return self.run_if_it_fits(runs[-1].design.request.form, self.machine.ranges.next(runs[-1]))

    def rank(self, run: Run) -> tuple[float, bool, float]:
        outcome = run.outcome
        return outcome.finding == "inconclusive", outcome.overload, self.machine.ranges.doubt(run)

    def second_form(self, main: Run) -> StandardForm | None:
        needed = self.machine.ranges.needs_feasibility(main)
        return self.reduction.form.without_objective() if needed else None

    def setup(self, run: Run, seed: int | None) -> Setup:
        text = self._texts[run]
        if seed is not None:
            run = self.machine.simulate(text, self.reduction, run.design.request, seed)
        return Setup(text, run)

    def run_if_it_fits(self, form: StandardForm, ranging: Ranging | None) -> Run | None:
        try:
            return self._run(form, ranging) if ranging else None
        except InputError:
            return None  # this range needs more elements than there are, but an earlier one fits

    def _run(self, form: StandardForm, ranging: Ranging) -> Run:
        machine, reduction = self.machine, self.reduction
        request = _request(machine, reduction, form, ranging, self.tp)
        text = machine.write(reduction, request, self.count).text()
        run = machine.simulate(text, reduction, request, None)
        self._texts[run] = text
        return run
