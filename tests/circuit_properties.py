"""What every board must do, on a problem whose truth is known. Each property asserts."""

import shlex
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from pathlib import Path
from zlib import crc32

import numpy as np

from tpcert.cells.netlist import Kind
from tpcert.problems.planted import KnownProblem
from tpcert.problems.problem import Problem
from tpcert.problems.readers.toml_reader import parse_problem_toml
from tpcert.problems.readers.toml_writer import to_toml
from tpcert.topologies.ranging import paired
from tpcert.topologies.readout import measure
from tpcert.topologies.registry import TOPOLOGIES
from tpcert.verification.campaigns.records import Record, scored
from tpcert.verification.options import make_options
from tpcert.verification.oracle.judge import Truth
from tpcert.verification.planning.controllers import step_to
from tpcert.verification.planning.decks import standalone_deck
from tpcert.verification.planning.plan import run_design
from tpcert.verification.planning.solving import board_for, plan_to_solve, solve_plan

FAILURES = Path(__file__).parents[1] / "out" / "failures"
CLEAR = 0.05  # the margin from which a pin is trusted
BARS = 2.0  # x* is always within so many error bars; within one it is only a rate
OFFSET = 0.025  # volts
MISMATCH = 0.005  # of x: each s is the difference of x and another net, through 0.1 % resistors
CERTIFICATE_SLACK = 0.02
DRIFT = 0.025  # of x: Tp and any later time are each within 1 % of the last value


@dataclass(frozen=True)
class Subject:
    """A problem on one drawn board, with noise, as `tpcert solve --seed` runs it."""

    known: KnownProblem
    seed: int
    circuit: dict = field(default_factory=dict)  # keywords of `tpcert.solve`
    with_inputs: Problem | None = None  # which is the known problem at the point `at`
    at: dict | None = None
    fault: object = None  # gives a part of a netlist, its parameter, and a factor on that
    start: float = 1.0  # times the level from which the design starts

    @staticmethod
    def of(known, **circuit):
        """The board follows from the problem, so that every example is another problem."""
        return Subject(known, crc32(to_toml(known.problem).encode()), circuit)

    @staticmethod
    def at_point(point, **circuit):
        return replace(Subject.of(point.known, **circuit), with_inputs=point.problem, at=point.at)

    def restated(self, units):
        known = self.known
        x = None if known.x is None else units.scales * known.x + units.shifts
        objective = known.objective and units.cost * known.objective
        known = replace(known, problem=units.restated(known.problem), x=x, objective=objective)
        inputs = self.with_inputs and units.restated(self.with_inputs)
        return replace(self, known=known, with_inputs=inputs)

    @cached_property
    def text(self):
        return to_toml(self.with_inputs or self.known.problem)

    @cached_property
    def solution(self):
        problem = parse_problem_toml(self.text)  # so that a replay from the file has the same bits
        options = make_options(**self.circuit, step=step_to(problem, self.at))
        plan = plan_to_solve(problem, options, self.seed)
        if not self.fault and self.start == 1:
            return solve_plan(plan, self.seed)
        design = plan.main.design
        if self.start != 1:
            ranging = design.request.ranging
            moved = replace(ranging, level=self.start * ranging.level)
            design = TOPOLOGIES[options.topology](replace(design.request, ranging=moved))
        board = board_for(design, self.seed, options)
        if self.fault:
            part, name, factor = self.fault(design.netlist)
            faulty = board.changes[part.ref] | {name: factor * board.changes[part.ref][name]}
            board = replace(board, changes={**board.changes, part.ref: faulty})
        run = run_design(plan.reduction, design, board, options)
        return solve_plan(replace(plan, main=run, feasibility=None, seed=self.seed), self.seed)

    @property
    def result(self):
        return self.solution.result

    @cached_property
    def record(self):
        known = self.known
        truth = Truth(known.problem, known.status, known.x, known.objective, unique=True)
        return scored(Record(index=10**6, seed=self.seed, engine=""), self.result, truth)

    @property
    def x(self):
        return np.array(list(self.result.x.values()))

    @property
    def bars(self):
        return np.array(list(self.result.uncertainty.x.values()))

    def saved(self, name, folder=FAILURES):
        """Write the problem and the board's deck, and say how to run them again."""
        stem, run = folder / f"{name}-{self.known.problem.kind}", self.solution.run
        folder.mkdir(parents=True, exist_ok=True)
        stem.with_suffix(".toml").write_text(self.text, encoding="utf-8")
        deck = standalone_deck(self.solution.reduction, run.design, run.board)
        stem.with_suffix(".cir").write_text(deck, encoding="ascii")
        words = ["tpcert", "solve", f"{stem}.toml", "--seed", str(self.seed)]
        for key, value in self.circuit.items():
            words += ["--no-ranging"] * (not value) if key == "ranging" else [f"--{key}", value]
        if self.at:
            words += ["--at", ",".join(f"{name}={value}" for name, value in self.at.items())]
        return f"Saved {stem}.cir. Replay: {shlex.join(words)}"


def part_of(netlist, output, kind, note=""):
    cell = next(cell for cell in netlist.cells if cell.output == output)
    return next(c for c in cell.components if c.kind is kind and c.note.startswith(note))


def slow_clock(netlist):
    return part_of(netlist, "r", Kind.CAPACITOR), "value", 1.8


def check(subject, *properties, folder=FAILURES):
    """Hypothesis runs the smallest failure last, so that is the one left in the folder."""
    for holds in properties:
        try:
            holds(subject)
        except AssertionError as failure:
            failure.add_note(subject.saved(holds.__name__, folder))
            raise


def has_no_wrong_status(subject):
    assert subject.result.status in (subject.known.status, "inconclusive")


def misleads(subject):
    """A board with no `valid` pin vouches only for a high verdict."""
    result = subject.result
    vouches = result.raw_verdict == "optimum" if result.valid is None else result.valid
    return vouches and subject.record.has_wrong_verdict


def has_pins_that_can_be_trusted(subject):
    """On a first run, a ray beside a curved row is seen only at a rate: see test_rates.py."""
    known, first_run = subject.known, subject.circuit.get("ranging") is False
    curved_ray = known.status == "unbounded" and known.problem.curved_rows
    if known.margin >= CLEAR and not (first_run and curved_ray):
        assert not misleads(subject)


def is_within_its_bars(subject):
    if subject.result.status == "optimal":
        assert (abs(subject.x - subject.known.x) <= BARS * subject.bars).all()


def has_settled_by_tp(subject):
    """What it reports at Tp stays true to the end of the run, unless the result warns of motion."""
    result = subject.result
    if result.status != "inconclusive":
        assert subject.record.verdict_held
    if result.status == "optimal" and "still moving" not in result.reason:
        later = result.trace.x[result.trace.time >= result.tp]
        assert abs(later - subject.x).max() <= DRIFT * max(1.0, subject.x.max())


def has_a_valid_certificate(subject):
    """Checked from scratch, for linear rows A x ≥ b over x ≥ 0."""
    problem, result = subject.known.problem, subject.result
    assert (result.certificate is not None) == (result.status in ("infeasible", "unbounded"))
    if result.certificate is None or problem.curved_rows:
        return
    names = problem.rows if result.status == "infeasible" else problem.variables
    values = np.array([result.certificate.values.get(name, 0.0) for name in names])
    matrix = problem.matrix.toarray()
    if result.status == "infeasible":
        assert values.min() >= 0 and problem.row_lower @ values > 0
        assert (values @ matrix).max() <= CERTIFICATE_SLACK * (values @ abs(matrix)).max()
    else:
        assert values.min() >= -CERTIFICATE_SLACK and problem.cost @ values < 0
        assert (matrix @ values).min() >= -CERTIFICATE_SLACK * (abs(matrix) @ values).max()
        curvature = abs(problem.curved.quadratic @ values).max()
        assert curvature <= CERTIFICATE_SLACK * abs(problem.curved.quadratic).max()


def keeps_its_signs(subject):
    """From Tp on. As the clock ends, a state can dip by a volt before its floor catches it."""
    design, waves = subject.solution.run.design, subject.solution.run.waves
    result = subject.result
    if subject.known.status != "optimal" or result.overload or result.settle_time > result.tp:
        return  # a latch can hold such a dip, ringing repeats it, and saturation rectifies nothing
    pairs = paired(design.request.form)
    x, s = (
        np.array(
            [10 * measure(probe, waves.volts.__getitem__) for probe in compress(probes, pairs)]
        )
        for probes in (design.probes.state, design.probes.slack)
    )
    lowest = np.vstack([x, s + MISMATCH * x.max(axis=0)]).min(axis=0)
    assert lowest[waves.time >= design.release + subject.result.tp].min() >= -OFFSET


# These hold in any units.
IS_NEVER_WRONG = (has_no_wrong_status, has_pins_that_can_be_trusted, is_within_its_bars)
