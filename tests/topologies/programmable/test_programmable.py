"""Programmable boards: one set of parts, and only the codes change."""

import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import EXAMPLES

import tpcert
from tpcert.cells.board import Board
from tpcert.cells.builder import Builder
from tpcert.cells.coefficient import coefficient, coefficient_lag
from tpcert.cells.part_files import load_parts
from tpcert.cells.spice import Source, Transient
from tpcert.cli import main
from tpcert.problems.families import FAMILIES, authors_problem
from tpcert.problems.readers.toml_reader import parse_problem_toml
from tpcert.problems.scaling import Scaling
from tpcert.problems.standard import reduce
from tpcert.topologies.programmable.codes import channels, hardware_hash, load_time
from tpcert.topologies.programmable.fitting import feasibility_form
from tpcert.topologies.programmable.loading import programmed
from tpcert.verification.options import make_options
from tpcert.verification.oracle.judge import judge
from tpcert.verification.planning.plan import first_design, make_plan, run_design
from tpcert.verification.planning.solving import status_of
from tpcert.verification.programmable_file import read_board
from tpcert.verification.simulation.engines import engine
from tpcert.verification.simulation.tolerances import draw_board

LP, NLP = str(EXAMPLES / "lp.toml"), str(EXAMPLES / "nlp.toml")
PARTS = load_parts("precision")


def text(objective, *rows, y="min = 0"):
    variables = f"[variables]\nx = {{ min = 0 }}\ny = {{ {y} }}\n"
    return f'minimize = "{objective}"\nsubject_to = {json.dumps(rows)}\n{variables}'


def problem(objective, *rows, **bounds):
    return parse_problem_toml(text(objective, *rows, **bounds))


def loaded(given, **options):
    return first_design(reduce(given), make_options(coefficients="programmable", **options))


def error(result, given):
    return judge(given).error(np.array([*result.x.values()]))


@pytest.fixture
def board(tmp_path):
    path = tmp_path / "board.json"
    tpcert.write_board(problem("x + y", "x + y >= 1", "x - y <= 1"), path)
    return path


@pytest.mark.parametrize("simulator", ["ngspice", "fast"])
def test_a_channel_has_its_resolution_errors_and_lag(simulator):
    parts = replace(PARTS, dac=replace(PARTS.dac, bits=4))
    b = Builder(parts)
    coefficient(b, "out", "in", 0.52, "test")
    netlist = b.netlist()
    (channel,) = channels(netlist)
    errors = {"resistance": 6e3, "scale": 1.02, "bend": 0.01}
    ramp = Source("in", ((0.0, 0.0), (1e-5, 0.0), (2e-5, 8.0)))

    def output(changes, time):
        drawn, run = (
            Board({channel.package + channel.unit: changes}),
            Transient(4e-5, 2e-8, (ramp,)),
        )
        return engine(simulator).simulate(netlist, drawn, run, ["out"], 60).at("out", time)

    assert channel.code == 8
    assert output(errors, 4e-5) == pytest.approx(-8 * (0.5 * 1.02 + 0.01), rel=1e-4)
    lag = (output({}, 1.5e-5) + 2) / 4e5
    assert lag == pytest.approx(coefficient_lag(parts), rel=0.15)


@pytest.mark.parametrize("family", FAMILIES)
def test_problems_of_one_pattern_share_every_part_and_every_drawn_error(family):
    first, second = (loaded(authors_problem(family, seed)).netlist for seed in (1, 2))
    assert hardware_hash(first) == hardware_hash(second)
    assert draw_board(first, 3) == draw_board(second, 3)
    assert channels(first) != channels(second)


def test_one_board_gives_each_status(board):
    cases = {
        "optimal": problem("-300*x - 200*y", "2*x + y <= 40", "x + 3*y <= 45"),
        "infeasible": problem("x", "x + y >= 3", "x + 2*y <= 1"),
        "unbounded": problem("-x - y", "x - y <= 1", "x >= 0.5"),
    }
    results = {s: tpcert.solve(p, board=board, engine="fast", seed=1) for s, p in cases.items()}
    assert [result.status for result in results.values()] == list(cases)
    best = results["optimal"]
    assert error(best, cases["optimal"]) < 0.02
    assert best.total_time == pytest.approx(best.attempts * (best.tp + best.load_time))


@pytest.mark.parametrize(
    ("objective", "row"),
    [
        ("(x - 1)^2 + x*y + y^2 - 3*y", "x + y <= 1"),
        ("exp(-x) + exp(-2*y)", "x^2 + y^2 <= 1"),
        ("-log(x + 1) - 2*sqrt(y + 0.5)", "x + 2*y <= 3"),
        ("-x - y", "exp(x) + exp(2*y - 1) <= 4"),
        ("x + y", "log(x + 0.5) + log(y + 0.2) >= 1"),
    ],
)
def test_curved_problems_are_solved_on_a_stored_board(tmp_path, objective, row):
    given, path = problem(objective, row), tmp_path / "board.json"
    tpcert.write_board(given, path)
    result = tpcert.solve(given, board=path, engine="fast")
    assert result.status == "optimal"
    assert error(result, given) < 0.01


def test_codes_that_all_fill_their_range_leave_the_loop_stable():
    given = tpcert.Problem.lp(1 + 0.01 * np.arange(5), -np.ones((2, 5)), [-1, -0.98])
    request = loaded(given).request
    full = replace(request.ranging, scaling=Scaling(np.ones(5), np.full(2, 1.9), 1.9))
    design = programmed(replace(request, ranging=full))
    data = [c.code for c in channels(design.netlist) if not c.name.startswith("ρ")]
    assert min(abs(code / 2**15 - 1) for code in data) > 0.9
    outcome = run_design(reduce(given), design, Board(), make_options(engine="fast")).outcome
    assert (outcome.finding, outcome.oscillates) == ("optimal", False)


def test_reranging_changes_codes_alone():
    given = problem("-x - 2*y", "x - 0.9*y <= 1", "y - x <= 1")
    plan = make_plan(given, make_options(engine="fast", coefficients="programmable"))
    first, last = loaded(given).netlist, plan.main.design.netlist
    assert plan.attempts > 1 and plan.main.outcome.finding == "optimal"
    assert hardware_hash(first) == hardware_hash(last) and channels(first) != channels(last)


def test_varying_only_b_and_c_saves_channels_and_refuses_another_matrix(tmp_path):
    path, made_for = tmp_path / "board.json", problem("x^2 + y^2 - x", "x + 2*y >= 1")
    tpcert.write_board(made_for, path, vary="b,c")
    other = problem("x^2 + y^2 - 40*y + 7*x", "x + 2*y >= 90")
    result = tpcert.solve(other, board=path, engine="fast", seed=1)
    assert error(result, other) < 0.02
    assert result.part_count.dacs == len(channels(loaded(made_for).netlist)) - 6
    for group, changed in (("A", ("x^2 + y^2", "x + 3*y >= 1")), ("Q", ("x^2", "x + 2*y >= 1"))):
        with pytest.raises(tpcert.InputError, match=f"another {group} .* only for b, c"):
            loaded(problem(*changed), board=path)


def test_a_run_that_keeps_only_the_soldered_q_is_not_taken_for_the_optimum():
    reduction = reduce(problem("x^2 + y^2 - 3*x", "x + 2*y >= 1"))
    options = make_options(vary="b,c", engine="fast")
    bare = feasibility_form(first_design(reduction, options).request.programmable, reduction.form)
    run = run_design(reduction, first_design(reduction, options, bare), Board(), options)
    assert run.outcome.finding == "optimal"
    assert status_of(run, None)[0] == "inconclusive"


def test_data_beyond_the_range_of_a_board_that_cannot_rescale_are_refused(tmp_path):
    path = tmp_path / "board.json"
    tpcert.write_board(problem("exp(x) - y", "x + y <= 1"), path, vary="b,c")
    with pytest.raises(tpcert.InputError, match=r"b\[y1\] .* times the range .* soldered A"):
        loaded(problem("exp(x) - y", "x + y <= 50"), board=path)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (problem("x", "x + y >= 1"), "needs 2 variables and 1 rows.* has 2 and 2"),
        (problem("x", "x + y == 1", "x <= 1"), "needs an equality for c1.* has an inequality"),
        (problem("x", "x + y >= 1", "x <= 1", y=""), "needs a free variable for y"),
        (problem("x^2", "x + y >= 1", "x <= 1"), r"entry \[x, x\] of Q in the objective.* has 0"),
        (problem("exp(y)", "x + y >= 1", "x <= 1"), "needs exp of y in the objective.* has no exp"),
    ],
)
def test_a_problem_that_does_not_fit_is_told_what_it_needs_and_what_there_is(board, given, message):
    with pytest.raises(tpcert.InputError, match=message):
        loaded(given, board=board)


def test_an_entry_outside_the_pattern_is_refused(tmp_path):
    tpcert.write_board(problem("x", "x + y >= 1", "x <= 1"), tmp_path / "board.json")
    with pytest.raises(tpcert.InputError, match=r"entry \[c2, y\] of A.* has 3 entries"):
        loaded(problem("x", "x + y >= 1", "x + y <= 2"), board=tmp_path / "board.json")


@pytest.mark.parametrize("clocks", [18, 19])
def test_the_frames_that_the_echo_picks_leave_each_code_in_its_channel(clocks):
    codes, netlist = tpcert.program(LP, ranging=False), loaded(tpcert.read_problem(LP)).netlist
    packages = list(dict.fromkeys(channel.package for channel in codes.channels))
    chain, written = "1" * clocks * len(packages), {}  # the newest bit first

    def send(frame):
        nonlocal chain
        echo = ""
        for bit in "".join(f"{byte:08b}" for byte in frame):
            echo, chain = echo + chain[-1], bit + chain[:-1]
        for place, package in enumerate(packages):
            word = chain[clocks * place :][:18][::-1]
            written[package, "ABCD"[int(word[:2], 2)]] = int(word[2:], 2)
        return int(echo, 2).to_bytes(len(frame), "big")

    send(codes.probe)
    chosen = codes.frames_for(send(codes.probe))
    for frame in chosen:
        send(frame)
    assert all(written[c.package, c.unit] == c.code for c in codes.channels)
    assert (chosen == codes.frames) == (clocks == 19)
    with pytest.raises(tpcert.InputError, match="not this board's"):
        codes.frames_for(bytes(len(codes.probe)))
    assert load_time(netlist) == pytest.approx(4 * 19 * len(packages) / 10e6, rel=0.05)


def test_program_prints_codes_whose_readout_gives_the_answer(tmp_path, capsys):
    path = str(tmp_path / "board.json")
    assert main(["program", LP, "--tp", "5ms", "--no-ranging", "--save-board", path]) == 0
    assert "26 codes, loaded in" in capsys.readouterr().out
    assert main(["program", LP, "--board", path, "--engine", "fast", "--json"]) == 0
    codes = json.loads(capsys.readouterr().out)
    run = make_plan(tpcert.read_problem(LP), make_options(board=path, tp="5ms", engine="fast")).main
    assert [c["code"] for c in codes["channels"]] == [c.code for c in channels(run.design.netlist)]
    volts = {net: wave[-1] for net, wave in run.waves.volts.items()}
    x = [
        k["shift"] + k["scale"] * volts[k["net"]] / volts["nv_tau"]
        for k in codes["readout"].values()
    ]
    assert x == pytest.approx([3, 1.5], abs=0.01)
    assert (codes["tp"], codes["has_objective"]) == (0.005, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--vary", "b,z"], "vary must list some of A, b, c, Q, terms"),
        (["--coefficients", "soft"], "unknown coefficients 'soft'"),
        (["--coefficients", "fixed", "--vary", "b"], "not fixed ones"),
        (["--vary", "b", "--topology", "newton"], "path or direct topology"),
        (["--vary", "b", "--engine", "ideal"], "nothing to program"),
        (["--vary", "b", "--tp", "100us"], "out of reach"),
        (["--board", "BOARD", "--tp", "1ms"], "made with --tp 0.01, not 0.001"),
        (["--board", "BOARD", "--parts", "standard"], "made with --parts precision"),
        (["--board", "BOARD", "--schematic", "."], "cannot read a programmable board back"),
        (["--board", LP], "not a board's description"),
    ],
)
def test_bad_options_are_named(board, capsys, words, message):
    assert main(["solve", LP, *(str(board) if w == "BOARD" else w for w in words)]) == 2
    assert message in capsys.readouterr().err


def test_another_boards_description_is_not_replaced_unasked(board):
    before = board.read_bytes()
    tpcert.write_board(LP, board)  # the same pattern, and so the same board
    with pytest.raises(tpcert.InputError, match="holds something else"):
        tpcert.write_board(NLP, board)
    assert board.read_bytes() == before
    tpcert.write_board(NLP, board, force=True)
    assert read_board(board, PARTS).form.curved.terms


def test_a_fixed_deck_has_no_dac_and_a_part_file_may_set_one(tmp_path):
    assert "dac" not in tpcert.netlist(LP, ranging=False)
    path = tmp_path / "parts.toml"
    path.write_text("[dac]\nbits = 14\n")
    assert load_parts(path).dac == replace(PARTS.dac, bits=14)
    path.write_text("[dac]\nbits = 14.5\n")
    with pytest.raises(tpcert.InputError, match=r"dac\.bits must be a whole number"):
        load_parts(path)


def test_montecarlo_runs_on_a_stored_board(board, tmp_path, capsys):
    words = ["--engine", "fast", "--runs", "4", "--jobs", "1", "--tol", "0.03", "--json"]
    assert (
        main(["montecarlo", LP, "--board", str(board), "--out", str(tmp_path / "mc"), *words]) == 0
    )
    assert json.loads(capsys.readouterr().out)["statuses"]["optimal"] == 4


def test_one_board_takes_a_controllers_problem_at_several_states(tmp_path):
    cart, board = tpcert.read_problem(EXAMPLES / "control" / "cart.toml"), tmp_path / "board.json"
    states = [cart.at(np.array(p)) for p in ((1, 0), (0.97, -0.25), (0.88, -0.5), (0.72, -0.75))]
    tpcert.write_board(states[0], board, vary="b,c")
    assert read_board(board, PARTS).vary == ("b", "c")
    for problem in states:
        found = tpcert.solve(problem, engine="fast", seed=0, board=board)
        assert found.x == pytest.approx(tpcert.solve(problem, engine="ideal").x, abs=0.02)
