"""Scoring, statistics and the random problems, with no simulator."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from fake_campaigns import good_record
from scipy.stats import binomtest

from tpcert.errors import InputError
from tpcert.problems.families import authors_problem
from tpcert.problems.problem import Problem
from tpcert.problems.readers.toml_writer import to_toml
from tpcert.reports.campaign.agreement import judged
from tpcert.reports.campaign.page import campaign_page
from tpcert.reports.campaign.report import Report, boards_verdict, percent, problems_verdict
from tpcert.reports.campaign.result import result_of
from tpcert.verification.campaigns import confidence
from tpcert.verification.campaigns.cross_check import CrossCheck, Pair
from tpcert.verification.campaigns.problem_mix import Mix
from tpcert.verification.campaigns.records import TRIVIAL, Record, scored
from tpcert.verification.campaigns.summary import Goal, summarise, tally
from tpcert.verification.checks.outcome import Trace
from tpcert.verification.oracle.judge import judge
from tpcert.verification.planning.result import Result

NO_OPTIMUM = {"raw_verdict": "no optimum", "error": None}


@pytest.mark.parametrize(("passes", "runs"), [(0, 5), (5, 5), (197, 200), (1, 3000)])
def test_the_interval_is_the_exact_one(passes, runs):
    expected = binomtest(passes, runs).proportion_ci(method="exact")
    assert confidence.interval(passes, runs) == pytest.approx(tuple(expected), abs=1e-9)


def test_the_fewest_runs_that_show_a_yield():
    assert confidence.runs_needed(0.99) == 299
    assert confidence.misses_allowed(298, 0.99) == -1


@pytest.mark.parametrize(
    ("x", "kappa", "miss"),
    [
        ([9, 1, 1, 1], [2, 0, 0, 0], None),
        ([9, 1, 1, 1.02], [0, 0, 0, 0], "error"),
        ([9, 1.1, 1, 1], [0, 0, 0, 0], "error"),  # between samples, it is still off at Tp
        ([1, 1, 1, 1], [0, 0, 0, 2], "late verdict"),
    ],
)
def test_a_run_is_judged_from_tp_to_its_end(x, kappa, miss):
    time, truth = np.array([0, 0.9, 1.1, 1.5]), judge(Problem.lp([1], [[-1]], [-1]))
    trace = Trace(time, np.array(x, float)[:, None], np.ones(4), np.array(kappa), np.zeros(4))
    result = Result(
        status="optimal",
        reason="",
        raw_verdict="optimum",
        tp=1,
        total_time=1,
        engine="",
        trace=trace,
    )
    assert scored(Record(index=0, seed=0, engine=""), result, truth).miss(1e-2) == miss


def test_every_run_counts_and_a_confident_wrong_answer_is_the_worst():
    records = [
        good_record(0),
        good_record(1, error=0.5),
        good_record(2, status="infeasible", **NO_OPTIMUM),
        good_record(3, status="inconclusive", raw_verdict=None, error=None),
        good_record(4, status="inconclusive", error=0.9),
        good_record(5, truth="unknown", error=None),
    ]
    summary = summarise(records, Goal())
    assert (summary.share, summary.total.wrong, summary.total.wrong_raw_verdicts) == (1 / 6, 1, 1)
    assert [record.index for record in summary.worst] == [1, 2, 3, 4, 5, 0]
    notes = boards_verdict(summary, 0.01).notes
    assert "1 run said optimal with an error ABOVE 0.1, up to 0.5." in notes
    assert sum(entry.runs for entry in summary.confusion) == sum(summary.statuses.values()) == 6
    assert (summary.error.quantile(1.0), summary.optimal_error.quantile(1.0)) == (0.9, 0.5)


@pytest.mark.parametrize(
    ("margin", "status", "edge", "passed"),
    [
        (0.003, "inconclusive", 0.02, True),
        (0.003, "infeasible", 0.002, True),
        (0.03, "optimal", 0.2, True),
        (0.05, "optimal", 0.2, False),
        (0.4, "optimal", None, False),
    ],
)
def test_the_margin_below_which_a_board_cannot_tell(margin, status, edge, passed):
    runs = [(0.3, "infeasible"), (0.3, "infeasible"), (0.03, "infeasible"), (margin, status)]
    records = [
        good_record(index, truth="infeasible", status=status, margin=margin, **NO_OPTIMUM)
        for index, (margin, status) in enumerate(runs)
    ]
    summary = summarise(records, Goal(share=0.5))
    clear = tally((record for record in records if record.margin >= 0.05), 1e-2)
    assert summary.cannot_tell_below == edge
    assert summary.largest_wrong_margin == (margin if status == "optimal" else None)
    assert problems_verdict(summary, 0.05, clear).passed == passed


def test_a_circuit_that_never_answers_does_not_pass():
    records = [good_record(0, status="inconclusive", margin=0.5)]
    summary = summarise(records, Goal(share=0.5))
    assert not problems_verdict(summary, 0.05, summary.total).passed


def report_of(records, command="montecarlo", share=0.99, **more):
    identity = {"topology": "path", "parts": "precision", "temperature": 25, "tools": {}}
    summary = summarise(records, Goal(share=share))
    clear = (0.05, tally(records, 1e-2, 0.05)) if command == "verify" else None
    given = {"title": "", "identity": identity, "tp": 0.01, "replay": None, "clear": clear}
    return judged(Report(command=command, summary=summary, **given, **more))


@pytest.mark.parametrize("command", ["montecarlo", "verify"])
@pytest.mark.parametrize(
    ("runs", "missed", "outcome", "passed"),
    [(299, 0, "pass", True), (298, 0, "unproven", None), (400, 2, "unproven", None),
     (299, 3, "fail", False)],
)  # fmt: skip
def test_only_a_sample_that_shows_the_yield_gets_a_pass(command, runs, missed, outcome, passed):
    records = [good_record(i, error=0.02 if i < missed else 1e-3) for i in range(runs)]
    result = result_of(report_of(records, command), Path("report.html"))
    assert (result.outcome, result.passed) == (outcome, outcome != "fail")
    assert (result.as_dict()["outcome"], result.as_dict()["passed"]) == (outcome, passed)
    assert str(result).startswith(f"{outcome.upper()}: ")
    assert ("takes 299 runs" in result.verdict) == (outcome == "unproven")


def test_a_miss_that_only_ngspice_saw_counts_against_the_proof():
    pair = Pair("worst", good_record(0, error=0.00999), good_record(0, error=0.01001))
    records = [good_record(index) for index in range(299)]
    page = campaign_page(report_of(records, cross_check=CrossCheck(1e-2, (pair,))))
    assert '<header class="unproven">' in page and "PASS" not in page


def test_the_rates_of_random_problems_keep_the_trivial_ones_apart():
    infeasible = {"truth": "infeasible", "status": "infeasible", **NO_OPTIMUM}
    missed = {"truth": "infeasible", "status": "inconclusive", "error": None}
    kinds = [
        *[{"case": "authors", "margin": 0.5, "valid": True}] * 3,
        {"case": "authors", "margin": 0.01, "valid": True, "error": 0.02},
        *[{"case": "authors" + TRIVIAL, "margin": 1.0, "valid": True, **infeasible}] * 5,
        {"case": "planted infeasible", "margin": 0.3, "valid": True, **infeasible},
        {"case": "planted infeasible", "margin": 0.3, "valid": True, **missed},
        {"case": "planted infeasible", "margin": 0.3, "valid": False, **missed},
        {"case": "planted infeasible", "margin": 0.01, "valid": True, **missed},
    ]
    records = [good_record(index, **kind) for index, kind in enumerate(kinds)]
    result = result_of(report := report_of(records, "verify", 0.1), Path("report.html"))
    data = result.as_dict()
    assert {name: (rate["count"], rate["of"]) for name, rate in data["rates"].items()} == {
        "wrong_status": (0, 13),
        "authors_right": (3, 4),
        "clear_met_tp": (4, 6),
        "clear_inconclusive": (2, 6),
        "clear_detected": (1, 3),
        "clear_wrong_raw_verdict": (2, 6),
        "clear_valid": (5, 6),
        "clear_wrong_valid_verdict": (1, 5),
        "trivial_detected": (5, 5),
    }
    assert (data["yield"], data["by_margin"][-1]["infeasible"]) == (4 / 8, 3)
    assert all("with valid high" in text for text in (str(result), campaign_page(report)))
    wrong = good_record(13, case="authors" + TRIVIAL, margin=1.0, truth="infeasible")
    assert (result.outcome, report_of([*records, wrong], "verify", 0.1).outcome) == ("pass", "fail")


def test_a_share_is_never_rounded_up_to_all():
    assert [percent(share) for share in (0.99999, 1.0, 0.985)] == ["99.999 %", "100 %", "98.5 %"]


def test_the_mix_of_problems():
    def cases(*mix):
        return Counter(Mix(*mix).draw(0, index).case for index in range(24))

    assert cases("lp", "authors") == {"authors": 18, "authors with Σx ≤ −1": 6}
    assert cases("near-singular") == {"near-singular": 18, "near-singular with Σx ≤ −1": 6}
    mixed = cases("nlp")
    assert (len(mixed), mixed["authors"], mixed["planted infeasible"]) == (7, 9, 4)
    assert Mix("qp").draw(1, 0).text not in (Mix("qp").draw(0, 0).text, Mix("qp").draw(1, 2).text)
    with pytest.raises(InputError, match="unknown family 'sdp'; choose from lp, qp, nlp, near"):
        Mix("sdp")


@pytest.mark.parametrize("source", ["authors", "planted"])
def test_the_families_share_no_draw(source):
    drawn = [Mix(family, source).draw(1, i) for family in ("lp", "qp", "nlp") for i in range(12)]
    drawn += [Mix("near-singular").draw(1, i) for i in range(12)]
    assert len({one.problem().matrix[0, 0] for one in drawn}) == len(drawn)
    margins = [one.known.margin for one in drawn if one.known]
    assert len(set(margins)) == len(margins)


def test_a_stored_campaign_keeps_its_problems():
    today = Mix.resuming("qp", "authors", None)
    assert Mix.resuming("qp", "authors", today.identity()) == today == Mix("qp", "authors")
    earlier = Mix.resuming("qp", "authors", released := {"family": "qp", "problems": "authors"})
    assert earlier.identity() == released
    assert earlier.draw(5, 2).text == to_toml(authors_problem("qp", (5, 2, 1)))


@pytest.mark.parametrize("family", ["lp", "qp", "nlp"])
def test_a_planted_truth_survives_its_file(family):
    for index in range(12):
        truth, _ = Mix(family, "planted").draw(0, index).judged()
        solved = judge(truth.problem)
        assert solved.status == truth.status
        assert solved.x is None or truth.error(solved.x) < 1e-3


def test_a_campaign_counts_how_often_the_error_bars_held():
    bars = [(True, 0.004), (False, 0.002), (True, 0.03), (None, None)]
    records = [good_record(i, covered=held, bar=bar) for i, (held, bar) in enumerate(bars)]
    summary = summarise(records, Goal())
    assert (summary.total.covered, summary.total.with_bars) == (2, 3)
    assert summary.bar.quantile(0.5) == 0.004
