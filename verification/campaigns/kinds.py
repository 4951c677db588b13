"""What a campaign simulates. A run depends on its index alone, never on who runs it or when."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from tpcert.cells.board import Board
from tpcert.errors import InputError, ToolError
from tpcert.problems.problem import Problem
from tpcert.problems.standard import Reduction, reduce
from tpcert.topologies.inputs.projected import require_strictly_convex
from tpcert.topologies.interface import Step
from tpcert.verification.campaigns import provenance
from tpcert.verification.campaigns.box.points import Box, Point
from tpcert.verification.campaigns.problem_mix import Mix
from tpcert.verification.campaigns.records import Record, scored
from tpcert.verification.options import Options
from tpcert.verification.oracle.judge import Truth, judge
from tpcert.verification.oracle.outputs import point_margin
from tpcert.verification.planning.batch import BATCH_SIZE, run_boards
from tpcert.verification.planning.controllers import AtPoint, aimed, reduced
from tpcert.verification.planning.plan import Plan, first_design, planning_run, run_design
from tpcert.verification.planning.solving import moved, plan_to_solve, solve_plan
from tpcert.verification.simulation import ngspice

MOST_RUNS = 10**9
JUDGE = "ngspice"  # it checks the fast engine's results
_MOST_SIMULATIONS = 14  # of one random problem: two rounds of ranging, then two drawn boards
_SPARE_SECONDS = 120.0
_FAST_PROBLEMS = 8  # in one task


class Campaign(Protocol):
    """It is pickled once for each worker."""

    @property
    def batch_size(self) -> int:
        """Runs in one task."""

    @property
    def deadline(self) -> float:
        """Seconds after which a task is taken to hang. The simulator's own limit comes first."""

    def identity(self) -> dict[str, Any]:
        """Everything that decides the records."""

    def blank(self, index: int) -> Record:
        """The record of a run that gave no result."""

    def simulate(self, indices: Sequence[int]) -> list[Record]: ...


def board_seed(seed: int, index: int) -> int:
    """For `tpcert solve --seed`. Campaigns with different seeds share no board."""
    return seed * MOST_RUNS + index


@dataclass(frozen=True, eq=False)
class ManyBoards:
    """One design on many drawn boards, each at its own point if the problem has parameters."""

    plan: Plan
    truth: Truth  # of the plan's nominal run
    seed: int
    first: int = 0  # boards to skip, so that the stages of a certificate share none
    box: Box | None = None

    @staticmethod
    def of(plan: Plan, seed: int, first: int = 0) -> "ManyBoards":
        problem = plan.reduction.problem
        truth, pins = judge(problem), plan.main.design.pins
        if isinstance(plan.reduction, AtPoint) and pins:
            return ManyBoards(plan, truth, seed, first, Box.of(plan.reduction.source, pins))
        if truth.status == "unknown":
            raise InputError(
                f"the digital solver cannot tell the answer to {problem.name} (its optimum may not"
                " be attained), so boards cannot be judged against it"
            )
        return ManyBoards(plan, truth, seed, first)

    def in_engine(self, engine: str) -> "ManyBoards":
        """The same design and the same boards."""
        options = replace(self.plan.options, engine=engine)
        return replace(self, plan=replace(self.plan, options=options))

    def at_temperature(self, celsius: float) -> "ManyBoards":
        """The same design and the same boards."""
        options = replace(self.plan.options, temperature=celsius, temperature_range=None)
        return replace(self, plan=replace(self.plan, options=options))

    @property
    def problem(self) -> Problem:
        """With its parameters, if it has any."""
        reduction = self.plan.reduction
        return reduction.source if isinstance(reduction, AtPoint) else reduction.problem

    @property
    def is_fast(self) -> bool:
        return self.plan.options.engine == "fast"

    @property
    def batch_size(self) -> int:
        return BATCH_SIZE if self.is_fast else 1

    def check_simulator(self) -> None:
        """Raise InputError for a circuit that the fast engine refuses, before a board is blamed.

        It also compiles the engine once, where every worker would.
        """
        if self.is_fast:
            self.simulate([0])

    @property
    def deadline(self) -> float:
        return 2 * self.plan.options.time_limit * self.batch_size + _SPARE_SECONDS

    def identity(self) -> dict[str, Any]:
        plan = self.plan
        designs = [run.design for run in (plan.main, plan.feasibility) if run]
        ranged = any(design.ranged for design in designs) or plan.main.design.ranged
        return {
            **provenance.asked("montecarlo", self.problem, self.seed, plan.options),
            "first_board": self.first,
            **provenance.made("design_sha256", *designs, ranged=ranged),
        }

    def blank(self, index: int) -> Record:
        seed = board_seed(self.seed, self.first + index)
        return self.blank_at(index, seed, self.box.step(seed) if self.box else None)

    def blank_at(self, index: int, seed: int, step: Step | None) -> Record:
        truth, margin = self.judged(step)
        return Record(
            index=index,
            seed=seed,
            engine=self.plan.options.engine,
            temperature=self.plan.options.temperature_of(seed),
            truth=truth.status,
            margin=margin,
            point=list(step.point) if step else None,
            previous=list(step.previous) if step else None,
        )

    def judged(self, step: Step | None) -> tuple[Truth, float | None]:
        """The truth at the step's point, and that point's margin."""
        if step is None or self.box is None:
            return self.truth, None
        return _judged_at(self.problem, self.box.sizes, step.point)

    def simulate(self, indices: Sequence[int]) -> list[Record]:
        return self.filled([self.blank(index) for index in indices])

    def filled(self, blanks: list[Record]) -> list[Record]:
        if not self.is_fast:
            return [self._one(blank) for blank in blanks]
        steps = [step for blank in blanks if (step := blank.step)]
        results = run_boards(self.plan, [blank.seed for blank in blanks], steps=steps)
        return [
            scored(blank, result, self.judged(blank.step)[0])
            for blank, result in zip(blanks, results, strict=True)
        ]

    def plan_at(self, step: Step) -> Plan:
        """The same design, with its nominal run at this step."""
        there = moved(self.plan, step)
        main = planning_run(
            there.reduction, aimed(there.main.design, there.reduction), Board(), there.options
        )
        return replace(there, main=main)

    def with_nominal_parts(self, record: Record) -> Record:
        """The run again, at its point."""
        result = solve_plan(self.plan, step=record.step).result
        return scored(record, result, self.judged(record.step)[0])

    def _one(self, blank: Record) -> Record:
        try:
            result = solve_plan(self.plan, blank.seed, blank.step).result
        except ToolError as error:
            return _unfinished(blank, error)
        return scored(blank, result, self.judged(blank.step)[0])


@lru_cache(maxsize=4096)  # every Tp that a certificate tries has the same points
def _judged_at(
    problem: Problem, sizes: tuple[float, ...], point: Point
) -> tuple[Truth, float | None]:
    there = problem.at(np.array(point))
    return replace(judge(there), sizes=np.array(sizes)), point_margin(there)


@dataclass(frozen=True)
class ManyProblems:
    """Random problems, each solved on one drawn board as `tpcert solve --seed` does it."""

    mix: Mix
    options: Options
    seed: int

    @property
    def batch_size(self) -> int:
        return _FAST_PROBLEMS if self.options.engine == "fast" else 1

    def in_engine(self, engine: str) -> "ManyProblems":
        return replace(self, options=replace(self.options, engine=engine))

    @property
    def deadline(self) -> float:
        return _MOST_SIMULATIONS * self.options.time_limit * self.batch_size + _SPARE_SECONDS

    def asked(self) -> dict[str, Any]:
        return provenance.asked("verify", self.mix.identity(), self.seed, self.options)

    def identity(self) -> dict[str, Any]:
        # The first problem's circuit stands for all: if the compiler changes, so does its hash.
        sample = first_design(self._first(), self.options)
        return self.asked() | provenance.made(
            "first_design_sha256", sample, ranged=self.options.ranging
        )

    def check_simulator(self) -> None:
        """Raise ToolError for a simulator that can run nothing, before any run is blamed."""
        reduction = self._first()
        design = first_design(reduction, self.options)
        if self.options.ranging:  # this compiles the fast engine once, where every worker would
            planning_run(reduction, design, Board(), self.options, every_net=False)
        run_design(reduction, design, Board(), self.options, every_net=False)

    def check_problems(self, runs: int) -> None:
        """Raise InputError for a problem that the topology refuses, before any is simulated."""
        for index in range(runs if self.options.topology == "projected" else 0):
            drawn = self.mix.draw(self.seed, index)
            try:
                require_strictly_convex(reduce(drawn.problem()).form)
            except InputError as error:
                raise InputError(f"random problem {index} ({drawn.case}): {error}") from None

    def blank(self, index: int) -> Record:
        return self._judged(index)[0]

    def simulate(self, indices: Sequence[int]) -> list[Record]:
        return [self._one(*self._judged(index)) for index in indices]

    def _first(self) -> Reduction:
        return reduced(self.mix.draw(self.seed, 0).problem(), self.options)

    def _judged(self, index: int) -> tuple[Record, Truth]:
        drawn = self.mix.draw(self.seed, index)
        truth, margin = drawn.judged()
        seed = board_seed(self.seed, index)
        celsius = self.options.temperature_of(seed)
        blank = Record(index=index, seed=seed, engine=self.options.engine, temperature=celsius)
        return replace(blank, truth=truth.status, case=drawn.case, margin=margin), truth

    def _one(self, blank: Record, truth: Truth) -> Record:
        try:
            plan = plan_to_solve(truth.problem, self.options, blank.seed)
            result = solve_plan(plan, blank.seed).result
        except (InputError, ToolError) as error:
            return _unfinished(blank, error)
        return scored(blank, result, truth)


def _unfinished(blank: Record, error: Exception) -> Record:
    ngspice.program()  # a simulator that has gone missing ends the campaign, and fails no board
    return replace(blank, reason=f"{error}.")
