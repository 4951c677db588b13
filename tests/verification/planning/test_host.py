"""A programmable board is ranged from its own readouts, in `solve` and through files alike."""

import json
import shlex
from dataclasses import replace

import pytest
from command_line import tpcert as command

import tpcert
from tpcert.problems.readers import to_toml
from tpcert.topologies.programmable.codes import channels
from tpcert.verification import fast
from tpcert.verification.campaigns import cross_check
from tpcert.verification.planning import plan
from tpcert.verification.planning.saved.design_file import read_design

# One pattern. The first has its optimum near (16, 17), far beyond its data.
FAR = tpcert.Problem.lp([-1, -2], A_ub=[[1, -0.7], [-1, 1]], b_ub=[4, 1])
EASY = tpcert.Problem.lp([-1, -2], A_ub=[[1, 3], [2, 1]], b_ub=[4, 3])
UNBOUNDED = tpcert.Problem.lp([-1, -2], A_ub=[[1, -2], [-2, 1]], b_ub=[1, 1])
INFEASIBLE = tpcert.Problem.lp([-1, -2], A_ub=[[1, 1], [-1, -1]], b_ub=[1, -2])


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    path = tmp_path_factory.mktemp("host") / "board.json"
    tpcert.write_board(EASY, path)
    return path


@pytest.fixture
def runs(monkeypatch):
    """Each run of the fast engine: its netlist, its board, and its nets' waveforms."""
    made = []

    def simulate(netlist, board, *rest, real=fast.simulate):
        made.append((netlist, board, real(netlist, board, *rest)))
        return made[-1][-1]

    def with_noise(design, waves, *rest, real=plan.with_wideband_noise):
        seen = real(design, waves, *rest)
        if made and made[-1][-1] is waves:
            made[-1] = (*made[-1][:2], seen)
        return seen

    monkeypatch.setattr(fast, "simulate", simulate)
    monkeypatch.setattr(plan, "with_wideband_noise", with_noise)
    return made


def saved(path, codes, waves):
    at_tp = codes.reset_time + codes.tp
    path.write_text("".join(f"{net},{waves.at(net, at_tp)!r}\n" for net in codes.nets))
    return path


def test_every_attempt_is_the_drawn_board_with_new_noise(board, runs):
    result = tpcert.solve(FAR, board=board, seed=1)
    assert (result.status, result.engine, result.ranged) == ("optimal", "ngspice", True)
    assert result.attempts == len(runs) > 1
    assert result.total_time == pytest.approx(len(runs) * (result.tp + result.load_time))
    boards = [drawn for _, drawn, _ in runs]
    assert len({drawn.noise.seed for drawn in boards}) == len(runs)
    dacs = {f"{c.package}{c.unit}" for c in channels(runs[0][0])}
    soldered = [{k: v for k, v in drawn.changes.items() if k not in dacs} for drawn in boards]
    assert soldered[0] and all(parts == soldered[0] for parts in soldered)


@pytest.mark.parametrize(
    ("problem", "status", "fewest"),
    [
        (FAR, "optimal", 2),
        (EASY, "optimal", 1),
        (UNBOUNDED, "unbounded", 2),
        (INFEASIBLE, "infeasible", 1),
    ],
)
def test_a_host_loop_through_files_reaches_the_codes_of_solve(
    board, runs, tmp_path, problem, status, fewest
):
    solved = tpcert.solve(problem, board=board, seed=1, engine="fast", out=tmp_path / "solved")
    attempts, out = runs[: solved.attempts], tmp_path / "codes"
    assert solved.status == status and len(attempts) >= fewest
    del runs[:]
    codes = tpcert.program(problem, board=board, ranging=False, out=out)
    assert codes.ranged is False
    for netlist, _, waves in attempts:
        assert codes.answer is None and codes.channels == channels(netlist)
        measured = saved(tmp_path / "volts.csv", codes, waves)
        codes = tpcert.program(problem, board=board, previous=out, measured=measured, out=out)
    assert not runs and codes.ranged
    assert codes.channels == channels(read_design(tmp_path / "solved/design.json").netlist)
    answer = codes.answer
    assert (answer.status, answer.attempts, answer.engine) == (status, len(attempts), "measured")
    assert answer.x == (solved.x and pytest.approx(solved.x, rel=1e-9))
    assert "SPI frames" not in str(codes)


def test_a_readout_is_checked_and_codes_of_something_else_are_refused(board, runs, tmp_path):
    tpcert.solve(EASY, board=board, seed=1, engine="fast", ranging=False)
    (file := tmp_path / "easy.toml").write_text(to_toml(EASY))
    codes = tpcert.program(file, board=board, ranging=False)
    (previous := tmp_path / "printed.json").write_text(json.dumps(codes.as_dict()), "utf-16")
    waves = runs[0][-1]
    measured = saved(tmp_path / "volts.csv", codes, waves)
    words = ("program", file, "--board", board, "--previous", previous, "--measured", measured)
    status, printed = command(*words)
    assert (status, printed["measured"]["ranged"]) == (0, False)
    assert list(printed["measured"]["x"].values()) == pytest.approx([1, 1], abs=0.02)

    net = codes.readout[EASY.variables[0]].net
    saved(measured, codes, replace(waves, volts={**waves.volts, net: 2 * waves.volts[net]}))
    status, printed = command(*words, "--out", tmp_path)
    assert (status, printed["measured"]["status"], printed["answer"]) == (1, "inconclusive", None)

    def refused(match, problem=EASY, **changes):
        given = {"board": board, "previous": previous, "measured": measured, **changes}
        with pytest.raises(tpcert.InputError, match=match):
            tpcert.program(problem, **given)

    refused("readout of earlier codes", previous=tmp_path)
    refused("for other numbers", FAR)
    refused("for another board", board=None, tp="20ms")
    refused("give both", measured=None)
    refused("leave --no-ranging out", ranging=False)
    refused("is not a file of codes", previous=board)
    previous.write_text(json.dumps({**codes.as_dict(), "history": None}))
    refused("does not record its range")


def test_a_monte_carlo_run_is_one_design_and_its_replay_keeps_it(board, tmp_path, monkeypatch):
    monkeypatch.setattr(cross_check, "WORST_RUNS", 1)
    monkeypatch.setattr(cross_check, "SAMPLED_RUNS", 0)
    out = tmp_path / "boards"
    found = tpcert.montecarlo(FAR, board=board, runs=3, engine="fast", jobs=1, out=out)
    replayed = command(*shlex.split(found.replay)[1:-1], tmp_path / "replay")[1]
    assert (replayed["attempts"], replayed["ranged"]) == (1, True)
    assert replayed["objective"] == pytest.approx(found.as_dict()["worst"]["objective"], rel=1e-9)
