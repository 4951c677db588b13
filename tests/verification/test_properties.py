"""Properties of the circuit on problems with a known truth: in ngspice, with tolerances and noise.

A failure saves its problem and its deck under out/failures. Each property is also shown to fail
on a board with a planted fault.
"""

import os
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tpcert.cells.netlist import Kind
from tpcert.problems.families import FAMILIES
from tpcert.problems.planted import KnownProblem, planted_problem
from tpcert.problems.readers.toml_writer import to_toml
from tpcert.topologies.readout import measure
from tpcert.topologies.registry import TOPOLOGIES
from tpcert.verification.campaigns.records import Record, scored
from tpcert.verification.checks import outcome
from tpcert.verification.options import make_options
from tpcert.verification.oracle.judge import Truth
from tpcert.verification.planning.decks import standalone_deck
from tpcert.verification.planning.plan import Plan, make_plan, run_design
from tpcert.verification.planning.solving import board_for, solve_plan
from tpcert.verification.strategies import feasible_problems, known_problems

EXAMPLES = 40 if os.environ.get("HYPOTHESIS_PROFILE") == "long" else 2  # for each test
FAILURES = Path(__file__).parents[2] / "out" / "failures"
OPTIONS = make_options()
TOL = 0.05  # for every board; how many reach 1e-2 is a yield, which `tpcert verify` measures
OFFSET = 0.005  # volts
GLITCH = 0.1  # volts; as the clock ends, δ dips for microseconds until its floor catches it
CERTIFICATE_SLACK = 0.02
HARD_CASES = ("ill-conditioned", "degenerate", "infeasible", "unbounded")
SEEDS = st.integers(0, 2**32 - 1)


@dataclass(frozen=True)
class Subject:
    """A problem's circuit on one board."""

    known: KnownProblem
    plan: Plan  # its runs are the board's
    seed: int
    fault: object = None

    @staticmethod
    def built(known, plan, seed, fault=None):
        def on_board(run):
            board = board_for(run.design, seed, OPTIONS)
            if fault:
                part, name, factor = fault(run.design.netlist)
                faulty = board.changes[part.ref] | {name: factor * board.changes[part.ref][name]}
                board = replace(board, changes={**board.changes, part.ref: faulty})
            return run_design(plan.reduction, run.design, board, OPTIONS)

        feasibility = plan.feasibility and on_board(plan.feasibility)
        drawn = replace(plan, main=on_board(plan.main), feasibility=feasibility)
        return Subject(known, drawn, seed, fault)

    @property
    def result(self):
        return solve_plan(self.plan).result

    @property
    def record(self):
        known = self.known
        truth = Truth(known.problem, known.status, known.x, known.objective, unique=True)
        return scored(Record(index=0, seed=self.seed, engine="ngspice"), self.result, truth)


def meets_tp(subject):
    record = subject.record
    assert record.miss(TOL) is None, f"{record.miss(TOL)}: error {record.error}. {record.reason}"


def has_no_wrong_status(subject):
    assert subject.result.status in (subject.known.status, "inconclusive")


def has_a_valid_certificate(subject):
    """Checked from scratch, for rows A x ≥ b over x ≥ 0."""
    problem, certificate = subject.known.problem, subject.result.certificate
    assert (certificate is None) == (subject.known.status == "optimal")
    if certificate is None:
        return
    matrix, values = problem.matrix.toarray(), np.array(list(certificate.values.values()))
    assert values.min() >= 0
    if subject.known.status == "infeasible":
        assert problem.row_lower @ values > 0
        assert (values @ matrix).max() <= CERTIFICATE_SLACK * (values @ abs(matrix)).max()
    else:
        assert problem.cost @ values < 0
        assert (matrix @ values).min() >= -CERTIFICATE_SLACK * (abs(matrix) @ values).max()
        curvature = abs(problem.curved.quadratic @ values).max()
        assert curvature <= CERTIFICATE_SLACK * abs(problem.curved.quadratic).max()


def keeps_its_signs(subject):
    design, waves = subject.plan.main.design, subject.plan.main.waves
    x = [-volts for net, volts in waves.volts.items() if net.startswith("nx_") and net[-2:] != "_j"]
    s = [10 * measure(probe, waves.volts.__getitem__) for probe in design.probes.slack]
    assert len(x) == len(s)
    lowest = np.array([*x, *s]).min(axis=0)
    assert lowest[waves.time >= design.release].min() >= -GLITCH
    assert lowest[waves.time >= design.release + OPTIONS.tp].min() >= -OFFSET


def settles_from_any_start(subject):
    run = subject.plan.main
    request = run.design.request
    lower = replace(request, ranging=replace(request.ranging, level=0.6 * request.ranging.level))
    moved = replace(run, design=TOPOLOGIES[OPTIONS.topology](lower))
    plan = replace(subject.plan, main=moved, feasibility=None)
    other = Subject.built(subject.known, plan, subject.seed, subject.fault)
    times = [subject.result.settle_time, other.result.settle_time]
    assert other.result.raw_verdict == subject.result.raw_verdict
    assert max(times) <= OPTIONS.tp
    if subject.known.status == "optimal":
        assert abs(times[0] - times[1]) <= 0.1 * OPTIONS.tp


def check(subject, *properties, folder=FAILURES):
    """Hypothesis runs the smallest failure last, so that is the one left in the folder."""
    for holds in properties:
        try:
            holds(subject)
        except AssertionError as failure:
            plan, problem = subject.plan, subject.known.problem
            stem = folder / f"{holds.__name__}-{problem.name.split('-')[1]}"
            folder.mkdir(parents=True, exist_ok=True)
            stem.with_suffix(".toml").write_text(to_toml(problem), encoding="utf-8")
            deck = standalone_deck(plan.reduction, plan.main.design, plan.main.board)
            stem.with_suffix(".cir").write_text(deck, encoding="ascii")
            replay = f"tpcert solve {stem}.toml --seed {subject.seed}"
            failure.add_note(f"Saved {stem}.cir. Replay: {replay}")
            raise


def drawn(known, seed):
    return Subject.built(known, make_plan(known.problem, OPTIONS), seed)


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=EXAMPLES)
@given(data=st.data(), seed=SEEDS)
def test_a_clear_problem_has_every_property(family, data, seed):
    cases = ("feasible", "infeasible", "unbounded")
    known = data.draw(known_problems(families=[family], cases=cases, min_margin=0.1, max_n=4))
    properties = has_no_wrong_status, meets_tp, has_a_valid_certificate, keeps_its_signs
    check(drawn(known, seed), *properties, settles_from_any_start)


@settings(max_examples=2 * EXAMPLES)
@given(known_problems(cases=HARD_CASES, max_margin=0.2, max_n=4, nonlinear_constraints=True), SEEDS)
def test_a_hard_problem_gets_no_wrong_status(known, seed):
    check(drawn(known, seed), has_no_wrong_status)


def part_of(netlist, output, kind, note=""):
    cell = next(cell for cell in netlist.cells if cell.output == output)
    return next(c for c in cell.components if c.kind is kind and c.note.startswith(note))


def slow_integrator(netlist):
    return part_of(netlist, "r", Kind.CAPACITOR), "value", 1.8


def dead_multiplier(netlist):
    return part_of(netlist, "r_sq", Kind.MULTIPLIER), "scale", 1e-6


def wrong_limit(netlist):
    return part_of(netlist, "nv_y1", Kind.RESISTOR, "b["), "value", 0.2


def wrong_coefficient(netlist):
    return part_of(netlist, "nv_x1", Kind.RESISTOR, "A["), "value", 3.0


def wrong_rectifier(netlist):
    return part_of(netlist, "h_tau", Kind.RESISTOR, "feedback"), "value", 0.9


@cache
def planned(case):
    known = planted_problem("lp", case, 0, margin=0.2, n=3, m=2)
    return known, make_plan(known.problem, OPTIONS)


@pytest.mark.parametrize(
    ("holds", "case", "fault"),
    [
        (meets_tp, "feasible", slow_integrator),
        (meets_tp, "feasible", dead_multiplier),
        (meets_tp, "feasible", wrong_limit),
        (has_a_valid_certificate, "infeasible", wrong_coefficient),
        (keeps_its_signs, "feasible", wrong_rectifier),
        (settles_from_any_start, "feasible", slow_integrator),
    ],
)
def test_a_planted_fault_breaks_a_property_that_held(holds, case, fault):
    holds(sound(case))
    faulty = Subject.built(*planned(case), 0, fault)
    with pytest.raises(AssertionError):
        holds(faulty)


@cache
def sound(case):
    return Subject.built(*planned(case), 0)


def test_only_the_check_keeps_a_wrong_resistor_from_giving_a_wrong_status(monkeypatch):
    checked = Subject.built(*planned("infeasible"), 0, wrong_limit)
    assert (checked.result.raw_verdict, checked.result.status) == ("optimum", "inconclusive")
    real = outcome.check_optimal
    monkeypatch.setattr(outcome, "check_optimal", lambda *given: replace(real(*given), excess=0.0))
    unchecked = Subject.built(*planned("infeasible"), 0, wrong_limit)
    with pytest.raises(AssertionError):
        has_no_wrong_status(unchecked)


def test_a_failure_shrinks_and_saves_its_deck(tmp_path):
    tried = []

    @settings(max_examples=5, phases=[Phase.generate, Phase.shrink], report_multiple_bugs=False)
    @given(feasible_problems(families=["lp"], min_margin=0.5, max_n=4, max_m=2))
    def with_a_slow_clock(known):
        tried.append(known)
        plan = make_plan(known.problem, OPTIONS)
        check(Subject.built(known, plan, 0, slow_integrator), meets_tp, folder=tmp_path)

    with pytest.raises(AssertionError) as failure:
        with_a_slow_clock()
    assert len(tried[-1].problem.variables) == 3
    assert any("meets_tp-lp.cir" in note for note in failure.value.__notes__)
    assert (tmp_path / "meets_tp-lp.toml").read_text(encoding="utf-8") == to_toml(tried[-1].problem)
    assert "TRRANDOM" in (tmp_path / "meets_tp-lp.cir").read_text()
