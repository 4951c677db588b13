"""Campaigns over a range of temperature."""

import csv
import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import EXAMPLES
from scipy.stats import kstest

import tpcert
from tpcert.cli import main
from tpcert.errors import InputError
from tpcert.problems.readers import read_problem
from tpcert.verification.campaigns.kinds import ManyBoards, board_seed
from tpcert.verification.options import make_options
from tpcert.verification.planning.plan import make_plan
from tpcert.verification.planning.solving import solve_plan
from tpcert.verification.temperatures import TemperatureRange, temperature_range

EXP = 'minimize = "exp(x) - 2*x"\n[variables]\nx = { min = 0 }\n'
FAST = {"engine": "fast", "jobs": 1, "seed": 1}


@pytest.fixture
def exp(tmp_path):
    (path := tmp_path / "exp.toml").write_text(EXP)
    return path


def boards(path, **options):
    return ManyBoards.of(make_plan(read_problem(path), make_options(engine="fast", **options)), 1)


@pytest.mark.parametrize(
    ("given", "ends"),
    [("0:60", (0, 60)), ("-20:-5.5", (-20, -5.5)), ((0, 60), (0, 60)), ("40", (40, 40)),
     ([np.float32(1), 2], (1, 2)), (-5, (-5, -5)), ("7:7", (7, 7))],
)  # fmt: skip
def test_a_range_is_text_or_a_pair_and_one_value_is_both_ends(given, ends):
    assert temperature_range(given) == ends
    assert (make_options(temperature=given).temperature_range is None) == (ends[0] == ends[1])


@pytest.mark.parametrize(
    ("given", "message"),
    [("60:0", "write 0:60"), ("0:200", "-55 to 125"), ("nan:5", "-55 to 125"), ("0:", "such as"),
     ("0:30:60", "such as"), ((0, None), "such as"), ((), "such as"), (True, "such as")],
)  # fmt: skip
def test_a_bad_range_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        make_options(temperature=given)


def test_temperatures_are_uniform_over_the_range():
    drawn = [TemperatureRange(-10, 60).draw(board_seed(1, index)) for index in range(3000)]
    assert kstest(drawn, "uniform", (-10, 70)).pvalue > 0.01
    assert 1e-3 <= TemperatureRange(1e-3, 2e-3).draw(1) <= 2e-3


@pytest.mark.parametrize("command", ["solve", "netlist -o deck.cir", "kicad --out board"])
def test_a_command_for_one_board_refuses_a_range(command, exp, capsys, monkeypatch):
    monkeypatch.chdir(exp.parent)
    assert main([*command.split(), str(exp), "--temperature", "-20:60"]) == 2
    assert "takes one temperature" in capsys.readouterr().err


def test_a_board_is_the_same_in_a_batch_and_alone_at_its_temperature(exp):
    campaign = boards(exp, temperature="-40:100")
    records = campaign.simulate(range(6))
    assert len({record.temperature for record in records}) == 6
    for record in records[:3]:
        alone = campaign.at_temperature(record.temperature)
        result = solve_plan(alone.plan, record.seed).result
        assert result.temperature == record.temperature
        assert result.objective == pytest.approx(record.objective, rel=1e-9)


def test_ngspice_runs_each_board_at_its_own_temperature(exp):
    uncompensated = make_options().parts.without_rtd()
    campaign = boards(exp, temperature="0:60", parts=uncompensated)
    judge = campaign.in_engine("ngspice")
    for ours, theirs in zip(campaign.simulate([0, 1]), judge.simulate([0, 1]), strict=True):
        assert ours.temperature == theirs.temperature
        assert ours.error > 1e-3 * abs(ours.temperature - 25) > 0.003
        assert theirs.error == pytest.approx(ours.error, abs=3e-4)


def test_yield_holds_from_0_to_60_degrees_only_with_the_rtds(exp):
    def met(path, **options):
        records = boards(path, temperature="0:60", **options).simulate(range(48))
        return sum(record.miss(1e-2) is None for record in records)

    assert met(EXAMPLES / "nlp.toml") >= 46
    assert met(exp) >= 46
    assert met(exp, parts=make_options().parts.without_rtd()) < 10


@pytest.mark.parametrize("objective", ["exp(x) - 2*x", "x^4 - 3*x", "x - log(x)"])
@pytest.mark.parametrize("fitted", [True, False])
def test_error_bars_hold_the_answer_at_any_temperature(objective, fitted, exp):
    exp.write_text(EXP.replace("exp(x) - 2*x", objective))
    parts = make_options().parts if fitted else make_options().parts.without_rtd()
    records = boards(exp, temperature="0:60", parts=parts).simulate(range(16))
    covered = [record.covered for record in records if record.status == "optimal"]
    assert len(covered) >= (16 if fitted else 4)
    assert sum(covered) >= len(covered) - 1


def test_a_campaign_keeps_states_and_replays_its_temperatures(exp, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = tpcert.montecarlo(exp, out="mc", runs=3, temperature=(-10, 60), **FAST)
    data = result.as_dict()
    assert data["campaign"]["temperature"] == [-10, 60]
    assert "-10 to 60 °C" in result.verdict
    assert "Error against temperature" in result.page.read_text()
    assert sum(band["runs"] for band in data["by_temperature"]) == 3
    rows = csv.DictReader(Path("mc/runs.csv").read_text().splitlines())
    assert len({float(row["temperature"]) for row in rows}) == 3
    assert str(tpcert.report("mc")).split("\n\n")[1:3] == str(result).split("\n\n")[1:3]

    capsys.readouterr()
    main([*shlex.split(result.replay)[1:], "--json"])
    again = json.loads(capsys.readouterr().out)
    assert again["temperature"] == data["worst"]["temperature"]
    assert again["objective"] == pytest.approx(data["worst"]["objective"], rel=1e-9)
    with pytest.raises(InputError, match="its temperature is"):
        tpcert.montecarlo(exp, out="mc", runs=3, temperature="0:60", **FAST)


def test_a_certificate_states_its_range_and_tries_both_ends(exp, tmp_path):
    asked = {"out": tmp_path / "c", "tol": 0.03, "yield_": 0.3, "temperature": "0:60", **FAST}
    tpcert.solve(exp, engine="fast", out=tmp_path)
    result = tpcert.certify(exp, design=tmp_path / "design.json", **asked)
    certificate = json.loads((tmp_path / "c/certificate.json").read_text())
    assert certificate["certified"]
    assert certificate["temperature"] == {"low": 0, "high": 60}
    assert [end["temperature"] for end in certificate["evidence"]["ends"]] == [0, 60]
    assert "at 60 °C" in certificate["statement"]
    assert str(tpcert.report(tmp_path / "c")).split("\n\n")[1] == str(result).split("\n\n")[1]


def test_a_bad_end_loses_the_certificate_though_the_whole_range_has_the_yield(exp, tmp_path):
    (parts := tmp_path / "plain.toml").write_text("[rtd]\nfitted = false\n")
    asked = {"tol": 0.05, "yield_": 0.3, "runs": 40, "max_tp": "10ms", **FAST}
    result = tpcert.certify(exp, out=tmp_path / "c", parts=parts, temperature="22:34", **asked)
    (trial,) = result.as_dict()["trials"]
    assert trial["met"] > trial["runs"] / 2
    assert [end["passed"] for end in trial["ends"]] == [True, False]
    assert result.tp is None
    assert "at 34 °C only" in result.verdict


def test_the_identity_of_one_temperature_is_as_it_was(exp):
    campaign = boards(exp, temperature="40")
    assert campaign.identity()["temperature"] == 40
    assert "temperature_range" not in campaign.identity()
    looser = replace(campaign.plan.options.parts.rtd, tolerance_at_zero=0.3)
    other = boards(exp, temperature=40, parts=replace(campaign.plan.options.parts, rtd=looser))
    assert other.identity() != campaign.identity()
