"""A board inside a deck of the user's own."""

import numpy as np
import pytest
from helpers import EXAMPLES

import tpcert
from tpcert.verification.simulation.ngspice import RAW_FILE, run_deck

CART, LP = EXAMPLES / "control" / "cart.toml", EXAMPLES / "machines" / "lp.toml"
PROJECTED = {"topology": "projected", "tp": "20us"}
POINT = {"p0": 0.1, "p1": -0.05}


def simulate(board, lines, stop):
    bench = [f"X1 {' '.join(board.ports)} {board.name}", *lines, board.options]
    run = f".tran {board.max_step} {stop} 0 {board.max_step} uic"
    control = [".control", "set num_threads=1", "run", f"write {RAW_FILE}", "quit", ".endc", ".end"]
    return run_deck("\n".join(["* bench", board.text, *bench, run, *control, ""]), 120)


def held_inputs(board):
    return [f"V{pin.net} {pin.net} 0 {pin.volts(POINT[p])}" for p, pin in board.inputs.items()]


def last_values(board, waves):
    return board.values({port: waves[f"v({port})"][-1] for port in board.ports})


def test_it_holds_the_same_drawn_parts_and_options_as_the_deck():
    board = tpcert.subcircuit(CART, seed=3, temperature=40)
    deck = tpcert.netlist(CART, seed=3, temperature=40).splitlines()
    inner = (
        board.text.replace(" solver_", " ").split(f" {board.ports[-1]}\n", 1)[1].splitlines()[:-1]
    )
    body = [line for line in deck[deck.index(inner[0]) :] if not line.startswith("V_")]
    expected = [*inner, *board.options.splitlines()]
    assert body[: len(expected)] == expected and body[len(expected)].startswith(".tran")
    assert board.ports == ("in1", "in2", "out1", "start", "verdict", "overload", "residual")
    assert 0 < board.aperture < board.tp < board.ready


def test_a_drawn_board_answers_as_in_solve_and_stays_as_noisy():
    board = tpcert.subcircuit(CART, seed=3, **PROJECTED)
    waves = simulate(board, held_inputs(board), board.ready + 10 * board.tp)
    drawn, nominal = (tpcert.solve(CART, at=POINT, seed=s, **PROJECTED).x["u0"] for s in (3, None))
    time, u0 = waves["time"], board.outputs["u0"].value(waves["v(out1)"])
    early, late = np.array_split(u0[time > board.ready], 2)
    assert abs(late.mean() - drawn) < abs(late.mean() - nominal) / 3
    assert early.std() > 1e-6 and late.std() == pytest.approx(early.std(), rel=0.4)


def test_the_users_own_names_and_a_second_board_do_not_disturb_it():
    board = tpcert.subcircuit(CART, **PROJECTED)
    other = tpcert.subcircuit(CART, name="other", parts="standard", **PROJECTED)
    clashing = [
        ".subckt opamp a b\nR1 a b 1k\n.ends\n.model rail_clamp D(is=1)",
        "Vcc vcc 0 1\nXmine vcc 0 opamp",
        f"{other.text}X2 in1 in2 out2 a b c other",
    ]
    waves = simulate(board, [*held_inputs(board), *clashing], board.ready + board.tp)
    alone = simulate(board, held_inputs(board), board.ready + board.tp)
    assert last_values(board, waves) == pytest.approx(last_values(board, alone), abs=1e-5)
    assert waves["v(out2)"][-1] == pytest.approx(waves["v(out1)"][-1], abs=0.05)
    assert waves["v(out1)"][waves["time"] > board.ready].std() < 1e-5


def test_a_saved_design_without_pins_is_reset_run_and_read(tmp_path):
    solved = tpcert.solve(LP, out=tmp_path)
    board = tpcert.subcircuit(LP, design=tmp_path / "design.json")
    early, at = 0.998 * board.ready, board.ready
    lines = [
        f"Vreset reset 0 PWL({early} 5 {0.999 * at} 0)",
        f"Vrun run 0 PWL({0.999 * at} 0 {at} 5)",
    ]
    waves = simulate(board, lines, at + board.tp)
    assert waves["v(verdict)"][-1] > 2.5 and not board.outputs
    assert last_values(board, waves) == pytest.approx(solved.x, abs=1e-3)
    with pytest.raises(tpcert.InputError, match=r"port \w+ is missing"):
        board.values({})
    with pytest.raises(tpcert.InputError, match="no optimum"):
        board.values(dict.fromkeys(board.ports, 0.0))


@pytest.mark.parametrize("name", ["", "two words", "a\n.end", "9lives", 7])
def test_a_name_that_spice_would_misread_is_refused(name):
    with pytest.raises(tpcert.InputError, match="name must be"):
        tpcert.subcircuit(CART, name=name)
