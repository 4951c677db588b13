"""What holds on most drawn boards, tested as a rate in the fast engine.

Hypothesis repeats and mutates its examples, so these problems are drawn independently instead.
A claim fails only on so many misses that a true one would give them once in 1 / FALSE_ALARM runs.
"""

from dataclasses import replace

import numpy as np
import pytest
from circuit_properties import (
    CLEAR,
    FAILURES,
    IS_NEVER_WRONG,
    Subject,
    check,
    misleads,
    part_of,
    slow_clock,
)
from profiles import LONG
from scipy.stats import binom

from tpcert.cells.netlist import Kind
from tpcert.problems import sizing
from tpcert.problems.families import FAMILIES, authors_problem
from tpcert.problems.planted import CASES, MARGINS, KnownProblem, planted_problem
from tpcert.topologies import ranging
from tpcert.verification.checks import uncertainty
from tpcert.verification.oracle.judge import judge
from tpcert.verification.strategies import Units

FALSE_ALARM = 1e-4
TIMES = 4 if LONG else 1
WELL_CONDITIONED = [case for case in CASES if case != "ill-conditioned"]


def is_answered(subject):
    return subject.result.status != "inconclusive"


def detects_infeasibility(subject):
    return subject.result.status == "infeasible"


def settles_by_tp(subject):
    return subject.record.verdict_held and subject.result.settle_time <= subject.result.tp


def raises_valid(subject):
    return subject.result.valid


def has_a_right_verdict(subject):
    return not subject.record.has_wrong_verdict


def does_not_mislead(subject):
    return not misleads(subject)


def has_the_true_x_within_its_bars(subject):
    """None leaves a run out."""
    return subject.record.covered


def is_right_within_a_percent(subject):
    return subject.record.miss(1e-2) is None


def settles_as_soon_from_another_start(subject):
    times = [one.result.settle_time for one in (subject, replace(subject, start=0.6))]
    return max(times) <= subject.result.tp and np.ptp(times) <= 0.1 * subject.result.tp


def is_the_same_in_other_units(subject):
    rng, (m, n) = np.random.default_rng(subject.seed), subject.known.problem.matrix.shape
    (cost,), rows, scales = (10 ** rng.uniform(-4, 4, size) for size in (1, m, n))
    units = Units(cost, tuple(rows), tuple(scales), tuple(scales * rng.uniform(-300, 300, n)))
    other = subject.restated(units)
    if other.result.status != subject.result.status:
        return False
    return not other.result.x or abs(units.original(other.x) - subject.x).max() <= 1e-4


def planted(cases, families=FAMILIES, share_curved=0.5, **circuit):
    def draw(rng):
        family, case = rng.choice(families), rng.choice(cases)
        margin = float(np.exp(rng.uniform(*np.log([CLEAR, MARGINS[1]]))))
        curved = family == "nlp" and rng.random() < share_curved
        seed = int(rng.integers(2**63))
        known = planted_problem(family, case, seed, margin=margin, nonlinear_constraints=curved)
        return Subject.of(known, engine="fast", **circuit)

    return draw


def authors_first_run(rng):
    truth = judge(authors_problem(rng.choice(FAMILIES), int(rng.integers(2**63))))
    known = KnownProblem(truth.problem, truth.status, truth.x, truth.objective, margin=0.0)
    return Subject.of(known, engine="fast", ranging=False)


SOURCES = {
    "clear": planted(WELL_CONDITIONED),
    "infeasible": planted(["infeasible"]),
    "feasible": planted(["feasible"]),
    "solvable": planted(["feasible", "degenerate", "ill-conditioned"]),
    "authors": authors_first_run,
    "curved ray": planted(["unbounded"], ["nlp"], share_curved=1.0, ranging=False),
}
# Each source's sample size, and its claims with the share of boards that they promise.
CLAIMS = {
    "clear": (48, {is_answered: 0.97, settles_by_tp: 0.97, is_the_same_in_other_units: 0.95}),
    "infeasible": (36, {detects_infeasibility: 0.99, raises_valid: 0.9}),
    "feasible": (24, {settles_as_soon_from_another_start: 0.9, raises_valid: 0.9}),
    "solvable": (36, {has_the_true_x_within_its_bars: 0.97}),
    "authors": (60, {is_right_within_a_percent: 0.95}),
    "curved ray": (48, {has_a_right_verdict: 0.75, does_not_mislead: 0.95}),
}


def sample(source, size, seed):
    rng = np.random.default_rng([seed, list(SOURCES).index(source)])
    return [SOURCES[source](rng) for _ in range(size)]


def misses_allowed(runs, share):
    return int(binom.isf(FALSE_ALARM, runs, 1 - share))


def check_rate(claim, share, subjects, folder=FAILURES):
    counted = [(subject, held) for subject in subjects if (held := claim(subject)) is not None]
    assert len(counted) >= len(subjects) / 3, f"{claim.__name__} applied to too few runs"
    missed = [subject for subject, held in counted if not held]
    assert len(missed) <= misses_allowed(len(counted), share), (
        f"{claim.__name__} missed on {len(missed)} of {len(counted)} boards, against a claim of"
        f" {share:.0%}. {missed[0].saved(claim.__name__, folder)}"
    )


@pytest.mark.parametrize("source", CLAIMS)
def test_a_claimed_rate_holds(source, pytestconfig):
    size, claims = CLAIMS[source]
    subjects = sample(source, TIMES * size, int(pytestconfig.getoption("hypothesis_seed") or 0))
    for subject in subjects:
        check(subject, *IS_NEVER_WRONG)
    for claim, share in claims.items():
        check_rate(claim, share, subjects)


@pytest.mark.parametrize(("runs", "share"), [(24, 0.9), (48, 0.97), (144, 0.99), (240, 0.95)])
def test_a_true_claim_rarely_fails_and_no_stricter_limit_would_do(runs, share):
    allowed = misses_allowed(runs, share)
    chances = binom.sf([allowed, allowed - 1], runs, 1 - share)
    assert chances[0] <= FALSE_ALARM < chances[1]


def on_every_board(fault):
    return lambda subjects, _: [replace(subject, fault=fault) for subject in subjects]


def stopped_clock(netlist):
    return part_of(netlist, "r", Kind.CAPACITOR), "value", 100.0


def stuck_weight(netlist):
    return part_of(netlist, "nv_y1", Kind.CAPACITOR), "value", 1e6


def with_narrow_bars(subjects, monkeypatch):
    narrow = property(lambda bars: bars.from_tolerances / 30)
    monkeypatch.setattr(uncertainty.Bars, "widths", narrow)
    return subjects


def with_no_first_scaling(subjects, monkeypatch):
    def in_the_users_units(form):
        scaling, *rest = real(form)
        return replace(scaling, columns=np.ones(form.n)), *rest

    real = ranging.first_guess
    monkeypatch.setattr(ranging, "first_guess", in_the_users_units)
    return subjects


def with_a_faint_cost(subjects, monkeypatch):
    worth = sizing._Hints.worth
    monkeypatch.setattr(sizing._Hints, "worth", lambda *given: 100 * worth(*given))
    return subjects


@pytest.mark.parametrize(
    ("source", "claim", "spoiled"),
    [
        ("clear", is_answered, on_every_board(stopped_clock)),
        ("clear", settles_by_tp, on_every_board(slow_clock)),
        ("clear", is_the_same_in_other_units, with_no_first_scaling),
        ("infeasible", detects_infeasibility, on_every_board(stuck_weight)),
        ("feasible", settles_as_soon_from_another_start, on_every_board(slow_clock)),
        ("feasible", raises_valid, on_every_board(stopped_clock)),
        ("solvable", has_the_true_x_within_its_bars, with_narrow_bars),
        ("authors", is_right_within_a_percent, on_every_board(slow_clock)),
        ("curved ray", has_a_right_verdict, with_a_faint_cost),
        ("curved ray", does_not_mislead, with_a_faint_cost),
    ],
)
def test_a_planted_fault_refutes_a_claim(source, claim, spoiled, monkeypatch, tmp_path):
    first_runs = [replace(s, circuit=s.circuit | {"ranging": False}) for s in sample(source, 10, 0)]
    subjects = spoiled(first_runs, monkeypatch)
    with pytest.raises(AssertionError, match="missed on"):
        check_rate(claim, CLAIMS[source][1][claim], subjects, tmp_path)
