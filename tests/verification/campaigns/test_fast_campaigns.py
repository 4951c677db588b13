"""Campaigns in the fast engine, and ngspice's check of them."""

import json
import shlex
from dataclasses import replace

import pytest
from command_line import tpcert
from fake_campaigns import good_record

from tpcert.errors import InputError
from tpcert.reports.campaign.agreement import with_agreement
from tpcert.reports.campaign.report import Verdict
from tpcert.verification.campaigns import cross_check, kinds
from tpcert.verification.campaigns.cross_check import CrossCheck, Pair
from tpcert.verification.campaigns.running import pool
from tpcert.verification.campaigns.summary import Goal, Tally

PROBLEM = 'minimize = "x"\nsubject_to = ["x >= 1.3"]\n[variables]\nx = { min = 0 }\n'
RUNS = 70  # more than one batch


@pytest.fixture(scope="module", autouse=True)
def cheap():
    """Batches run in this process, where a fault can be planted, and ngspice gets two boards."""

    def execute(campaign, batches, jobs):
        yield from map(campaign.simulate, batches)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pool, "execute", execute)
        patch.setattr(cross_check, "WORST_RUNS", 1)
        patch.setattr(cross_check, "SAMPLED_RUNS", 1)
        yield


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    path = tmp_path_factory.mktemp("fast") / "problem.toml"
    path.write_text(PROBLEM, encoding="utf-8")
    return path


def boards(problem, out):
    return ["montecarlo", problem, "--engine", "fast", "--runs", RUNS, "--out", out]


@pytest.fixture(scope="module")
def agreed(problem):
    out = problem.with_name("agreed")
    code, data = tpcert(*boards(problem, out))
    assert code == 0
    return out, data


def test_the_worst_board_and_a_random_one_run_again_in_ngspice(agreed):
    out, data = agreed
    check = data["agreement"]
    assert (data["engines"], data["yield"], check["agreed"]) == ({"fast": RUNS}, 1.0, True)
    assert [pair["chosen_as"] for pair in check["pairs"]] == ["worst", "random"]
    assert check["pairs"][0]["fast"]["error"] == data["error"]["max"]
    assert 0 < check["largest_error_gap"] < 0.1 * data["error"]["max"]
    assert "The fast engine against ngspice" in (out / "report.html").read_text(encoding="utf-8")


def test_the_replay_is_the_board_and_the_design_that_ngspice_checked(agreed, tmp_path):
    data = agreed[1]
    words = shlex.split(data["worst"]["replay"])
    for engine in ("fast", "ngspice"):
        result = tpcert(*words[1:-1], tmp_path, "--engine", engine)[1]
        checked = data["agreement"]["pairs"][0][engine]
        assert (result["engine"], result["objective"]) == (engine, checked["objective"])


def test_a_planted_disagreement_fails_a_campaign_that_would_pass(problem, tmp_path, monkeypatch):
    def flattering(plan, seeds, steps):
        """An engine that reads every board as perfect."""
        for result in real(plan, seeds):
            yield replace(result, trace=replace(result.trace, x=0 * result.trace.x + 1.3))

    real = kinds.run_boards
    monkeypatch.setattr(kinds, "run_boards", flattering)
    code, data = tpcert(*boards(problem, tmp_path), "--tol", 1e-4)
    assert (code, data["passed"], data["yield"]) == (1, False, 1.0)
    assert "error" in {pair["difference"] for pair in data["agreement"]["pairs"]}
    assert "DISAGREE" in data["verdict"]
    assert "DISAGREE" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "difference"),
    [
        ({"error": 1.9e-3}, None),
        ({"error": 2.1e-3}, "error"),
        ({"error": None}, "error"),
        ({"verdict_held": False}, "raw verdict"),
        ({"status": "inconclusive"}, "status"),
        ({"status": "inconclusive", "raw_verdict": None}, "finishing"),
    ],
)
def test_what_counts_as_a_difference(changes, difference):
    pair = Pair("random", good_record(0, error=1e-3), good_record(0, **changes))
    assert pair.difference(1e-2) == difference


@pytest.mark.parametrize(("share", "passed"), [(0.99, True), (1.0, False)])
def test_ngspice_decides_a_board_on_the_edge_of_the_tolerance(share, passed):
    pair = Pair("worst", good_record(0, error=0.00999), good_record(0, error=0.01001))
    check, tally = CrossCheck(1e-2, (pair,)), Tally(runs=100, meets=100)
    verdict = with_agreement(Verdict(True, "All met."), check, Goal(1e-2, share), tally)
    assert (check.differing, verdict.passed) == ((), passed)
    assert "1 more run just past" in verdict.notes[1]


def test_verify_checks_the_fast_engine_too(tmp_path):
    words = ("--family", "lp", "--engine", "fast", "--runs", 1, "--margin", 0, "--out", tmp_path)
    code, data = tpcert("verify", *words)
    assert (code, data["engines"], data["agreement"]["runs"]) == (0, {"fast": 1}, 1)


def one_tp(problem, out):
    return ["certify", problem, "--tp", "50us", "--max-tp", "50us", "--yield", 0.1, "--out", out]


def engines_by_stage(data):
    return {(trial["stage"], engine) for trial in data["trials"] for engine in trial["engines"]}


def test_a_certificate_rests_on_ngspice_alone(problem, tmp_path):
    code, data = tpcert(*one_tp(problem, tmp_path))
    evidence = json.loads((tmp_path / "certificate.json").read_bytes())["evidence"]
    assert (code, evidence["engines"]) == (0, {"ngspice": evidence["boards"]})
    assert engines_by_stage(data) == {("search", "fast"), ("confirmation", "ngspice")}


def test_a_refusal_by_the_fast_search_is_checked_in_ngspice(problem, tmp_path):
    code, data = tpcert(*one_tp(problem, tmp_path), "--tol", 1e-9)
    assert (code, data["certified"], data["agreement"]["runs"]) == (1, False, 2)
    assert engines_by_stage(data) == {("search", "fast")}


def test_ngspice_searches_where_the_fast_engine_refuses_and_resumes_so(
    problem, tmp_path, monkeypatch, capsys
):
    def refuse(plan, seeds, steps):
        raise InputError("it has no model of U1")

    words = *one_tp(problem, tmp_path), "--search-runs", 1
    with monkeypatch.context() as patch:
        patch.setattr(kinds, "run_boards", refuse)
        assert tpcert(*words, "--engine", "fast") == (2, None)
        code, data = tpcert(*words)
    assert "searching with ngspice, since it has no model of U1" in capsys.readouterr().err
    assert engines_by_stage(data) == {("search", "ngspice"), ("confirmation", "ngspice")}
    assert tpcert(*words) == (code, data)
