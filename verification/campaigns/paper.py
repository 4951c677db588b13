"""The paper's experiments, from the ODE and from a circuit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from tpcert.cells.board import Board
from tpcert.flows.homogeneous import homogeneous_flow
from tpcert.problems.arrays import Vector
from tpcert.problems.families import Family, authors_problem
from tpcert.problems.problem import Problem
from tpcert.problems.standard import reduce
from tpcert.topologies.registry import TOPOLOGIES
from tpcert.verification.campaigns import provenance
from tpcert.verification.campaigns.kinds import board_seed
from tpcert.verification.campaigns.records import Record
from tpcert.verification.checks.outcome import Outcome
from tpcert.verification.options import Options
from tpcert.verification.oracle.judge import judge
from tpcert.verification.planning.plan import first_design, make_plan, run_design
from tpcert.verification.planning.solving import board_for

PAPER_START = 5.0
TP_SHARES = (1.0, 0.8, 0.6, 0.4, 0.2, 0.1)
STARTS = (5.0, 10.0, 20.0, 40.0, 60.0, 80.0)  # the paper prints 2 for the third, out of order
_SAMPLES = 400


def start_volts(start: float) -> float:
    """The paper's starts span 16 to 1, which the multipliers cannot. The flow is homogeneous, so a
    start only scales the path; they are mapped in order onto 1 V to 2 V."""
    return float((start / PAPER_START) ** 0.25)


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    tp: float
    time: Vector
    values: Vector  # empty if the run did not finish
    settle_time: float | None


@dataclass(frozen=True)
class SideBySide:
    ode: list[Curve]
    circuit: list[Curve]


def verdict_curves(seed: int, options: Options) -> SideBySide:
    """Figure 3: τ and κ of the first infeasible LP, on the first drawn board."""
    experiment = Contradicted("lp", options, seed)
    tp, times = options.tp, np.linspace(0, 1.5 * options.tp, _SAMPLES)
    form = reduce(experiment.problem(0)).form
    flow = homogeneous_flow(form, PAPER_START, tp)
    states = flow.at(times)
    pair = {"τ": states[:, form.n + form.m], "κ": states[:, -1]}
    ode = [Curve(name, tp, times, values, flow.settle_time) for name, values in pair.items()]
    outcome = experiment.outcome(0)
    if (trace := outcome.trace) is None:
        return SideBySide(ode, [])
    volts = {"τ": 10 * trace.tau, "κ": 10 * trace.kappa}
    circuit = [Curve(name, tp, trace.time, v, outcome.settle_time) for name, v in volts.items()]
    return SideBySide(ode, circuit)


def convergence_curves(
    family: Family, seed: int, options: Options, step: int, tick: Callable[[], object]
) -> tuple[SideBySide, SideBySide]:
    """Figures 4 to 6: ‖x − x*‖ for each Tp, and for each start. The parts are nominal."""
    problem, optimum = _first_with_an_optimum(family, seed)
    plan = make_plan(problem, options)
    reduction, request = plan.reduction, plan.main.design.request

    def both(label: str, tp: float, start: float, level: float) -> tuple[Curve, Curve]:
        flow = homogeneous_flow(reduction.form, start, tp)
        times = np.linspace(0, 1.5 * tp, _SAMPLES)
        states, n, m = flow.at(times), reduction.form.n, reduction.form.m
        distance = np.linalg.norm(states[:, :n] / states[:, [n + m]] - optimum, axis=1)
        ode = Curve(label, tp, times, distance, flow.settle_time)
        changed = replace(request, tp=tp, ranging=replace(request.ranging, level=level))
        design = TOPOLOGIES[options.topology](changed)
        board = Board(temperature=options.temperature)
        outcome = run_design(reduction, design, board, options, every_net=False).outcome
        tick()
        if (trace := outcome.trace) is None:
            return ode, Curve(f"{label} (did not finish)", tp, np.zeros(0), np.zeros(0), None)
        distance = np.linalg.norm(trace.x - optimum, axis=1)
        return ode, Curve(label, tp, trace.time, distance, outcome.settle_time)

    def side_by_side(pairs: list[tuple[Curve, Curve]]) -> SideBySide:
        return SideBySide([ode for ode, _ in pairs], [circuit for _, circuit in pairs])

    tp, level = options.tp, request.ranging.level
    by_tp = [both(f"Tp = {s * tp:g} s", s * tp, PAPER_START, level) for s in TP_SHARES[::step]]
    by_start = [both(f"start {s:g}", tp, s, start_volts(s) / 10) for s in STARTS[::step]]
    return side_by_side(by_tp), side_by_side(by_start)


def _first_with_an_optimum(family: Family, seed: int) -> tuple[Problem, Vector]:
    """Some of the authors' 'feasible' problems are not, and a quarter have x* = 0."""
    truths = (judge(authors_problem(family, (seed, index, 3))) for index in count())
    solved = ((t.problem, t.x) for t in truths if t.status == "optimal" and t.x is not None)
    return next((problem, x) for problem, x in solved if x.max() > 1e-3)


@dataclass(frozen=True)
class Contradicted:
    """The infeasibility experiment, as a campaign. Each problem gets one drawn board, built from
    its data alone, and one run."""

    family: Family
    options: Options
    seed: int
    batch_size: int = 1

    @property
    def deadline(self) -> float:
        return 2 * self.options.time_limit + 120

    def asked(self) -> dict[str, Any]:
        return provenance.asked("paper", {"family": self.family}, self.seed, self.options)

    def identity(self) -> dict[str, Any]:
        sample = first_design(reduce(self.problem(0)), self.options)
        return self.asked() | provenance.made("first_design_sha256", sample)

    def blank(self, index: int) -> Record:
        seed = board_seed(self.seed, index)
        return Record(index=index, seed=seed, engine=self.options.engine, truth="infeasible")

    def simulate(self, indices: Sequence[int]) -> list[Record]:
        return [_scored(self.blank(index), self.outcome(index)) for index in indices]

    def problem(self, index: int) -> Problem:
        return authors_problem(self.family, (self.seed, index, 2), infeasible=True)

    def outcome(self, index: int) -> Outcome:
        reduction = reduce(self.problem(index))
        design = first_design(reduction, self.options)
        board = board_for(design, board_seed(self.seed, index), self.options)
        return run_design(reduction, design, board, self.options, every_net=False).outcome

    def ode_detects(self, index: int) -> bool:
        """The paper's own test: κ > τ at Tp, from its start, with no scaling."""
        flow = homogeneous_flow(reduce(self.problem(index)).form, PAPER_START, self.options.tp)
        arrived = flow.settle_time is not None and flow.settle_time <= self.options.tp
        return arrived and bool(flow.kappa[-1] > flow.tau[-1])


def _scored(blank: Record, outcome: Outcome) -> Record:
    found = outcome.finding == "infeasible"
    return replace(
        blank,
        status="inconclusive" if outcome.finding == "ray" else outcome.finding,
        reason="" if found else outcome.reason,
        raw_verdict=outcome.raw_verdict,
        verdict_held=found,
        settle_time=outcome.settle_time,
    )
