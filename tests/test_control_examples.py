"""The closed loops of the examples, cut short."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from helpers import EXAMPLES
from scipy.integrate import solve_ivp


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    return import_module


def figure_after(words, text):
    return float(text.split(words)[1].split()[0].rstrip("%"))


def test_the_buck_stage_is_the_one_that_the_problem_predicts(example):
    buck, state, plan = example("buck"), np.array([0.7, -1.3]), [0.1, -0.2, 0.3, 0.05]
    predicted = buck.PROBLEM.matrix @ plan + buck.PROBLEM.parameters.rows @ state
    for duty, current in zip(plan, predicted, strict=True):
        state = solve_ivp(buck.slope, (0, buck.PERIOD), state, args=(duty,), rtol=1e-9).y[:, -1]
        assert state[0] == pytest.approx(current, abs=1e-5)


def test_the_load_step_holds_the_current_at_its_limit_and_the_state_in_the_box(example):
    buck = example("buck")
    loop = buck.digital_loop(buck.PLANT, 50e-6, 30)
    assert (abs(loop.states) < buck.PROBLEM.parameters.upper).all()
    assert np.isclose(loop.states[:, 0], buck.SWING, atol=0.1).mean() > 0.3
    assert abs(loop.states[-1]).max() < 0.1


def test_a_drawn_board_follows_the_digital_buck_loop_into_the_limit(example, tmp_path, capsys):
    assert example("buck").main(["--seeds", "1", "--samples", "7", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert figure_after("swings by", printed) > 2
    assert 0 < figure_after("worst voltage difference:", printed) < 2
    assert abs(figure_after("beyond the digital loop's:", printed)) < 5
    assert (tmp_path / "buck.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("error", [(0.11, 0), (0, 0.25)])
def test_a_loop_that_misses_either_goal_fails(error, example, monkeypatch, tmp_path):
    buck = example("buck")
    digital = buck.digital_loop(buck.PLANT, 50e-6, 7)
    monkeypatch.setattr(
        buck, "circuit_loop", lambda *_: replace(digital, states=digital.states + error)
    )
    assert buck.main(["--seeds", "1", "--samples", "7", "--out", str(tmp_path)]) == 1


@pytest.mark.parametrize(
    ("words", "reason"),
    [("--topology path", "is out of reach"), ("--topology path --tp 1ms", "does not fit")],
)
def test_path_is_too_slow_for_the_buck_stage(words, reason, example, tmp_path, capsys):
    assert example("buck").main([*words.split(), "--out", str(tmp_path)]) == 2
    assert reason in capsys.readouterr().err


def test_one_board_answers_the_cart_at_each_start(example, tmp_path, capsys):
    assert example("mpc").main(["--samples", "4", "--tp", "100ms", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert 0 < figure_after("samples at a limit:", printed) < 4
    assert figure_after(" m,", printed) < 0.02
    assert (tmp_path / "mpc.png").read_bytes().startswith(b"\x89PNG")
