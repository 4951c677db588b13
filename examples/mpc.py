"""Model-predictive control of a cart by one solver board, in one ngspice deck.

The cart starts 1 m from its target, and its acceleration is limited. Its position and speed reach
the board as voltages, and each edge on `start` asks for the next acceleration. The same loop is
closed by a digital solver, and the two are plotted together.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from closed_loop import (
    CIRCUIT,
    DIGITAL,
    LIMIT,
    Loop,
    Plant,
    circuit_loop,
    digital_loop,
    exit_status,
    save,
)

import tpcert

PERIOD = 0.25  # s between samples
START = 1.0  # m
MOST = 1.0  # m/s²


def slope(time: float, state: np.ndarray, drive: float) -> np.ndarray:
    return np.array([state[1], drive])


def cart(first: float) -> str:
    return f"""\
* The speed p1 integrates the acceleration, and the position p0 integrates the speed
Gp1 0 p1 drive 0 1
Cp1 p1 0 1 ic=0
Gp0 0 p0 p1 0 1
Cp0 p0 0 1 ic={START}"""


PROBLEM = tpcert.read_problem(Path(__file__).parent / "control" / "cart.toml")
PLANT = Plant(PROBLEM, PERIOD, (START, 0.0), slope, cart)


def plot(circuit: Loop, digital: Loop, tp: float, title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 6.5), layout="constrained")
    position, push, gap = figure.subplots(3, 1, sharex=True, height_ratios=(3, 3, 2))
    edges = np.append(tp + PERIOD * np.arange(len(digital.drives)), digital.time[-1])
    styles = (digital, "digital solver", DIGITAL), (circuit, "simulated board", CIRCUIT)
    for loop, label, style in styles:
        position.plot(loop.time, loop.states[:, 0], label=label, **style)
        push.stairs(loop.drives, edges, baseline=None, **style)
    push.hlines([-MOST, MOST], 0, edges[-1], label="limits", **LIMIT)
    if circuit.flagged:
        push.plot(edges[circuit.flagged], circuit.drives[circuit.flagged], "kx", label="flagged")
    gap.stairs(1e3 * (circuit.drives - digital.drives), edges, baseline=None, **CIRCUIT)
    position.set(ylabel="position (m)", title=title)
    push.set(ylabel="acceleration (m/s²)")
    gap.set(ylabel="acceleration less\ndigital (mm/s²)", xlabel="time (s)")
    position.legend(frameon=False)
    push.legend(frameon=False, loc="center right", bbox_to_anchor=(1, 0.25))
    save(figure, path)


def compare(options: argparse.Namespace) -> bool:
    board = tpcert.subcircuit(PROBLEM, tp=options.tp, seed=options.seed)
    circuit = circuit_loop(PLANT, board, options.samples, options.out / "mpc.cir")
    digital = digital_loop(PLANT, board.tp, options.samples)

    position = abs(circuit.states - digital.states)[:, 0].max()
    push = abs(circuit.drives - digital.drives).max()
    print(f"samples at a limit: {np.isclose(abs(digital.drives), MOST).sum()}")
    print(f"samples flagged: {len(circuit.flagged)}")
    print(f"largest deviation from the digital loop: {position:.2g} m, {push:.2g} m/s²")
    title = f"A cart: path, precision parts, seed {options.seed}, Tp = {1e3 * board.tp:g} ms"
    plot(circuit, digital, board.tp, title, options.out / "mpc.png")
    return not circuit.flagged


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tp", default="50ms", help="from start to the answer; default: 50ms")
    parser.add_argument("--seed", type=int, default=1, help="draws the board; default: 1")
    parser.add_argument("--samples", type=int, default=12, help="default: 12")
    parser.add_argument("--out", type=Path, default=Path("out"), help="for the plot and the deck")
    options = parser.parse_args(arguments)
    if options.samples < 1:
        parser.error(f"--samples must be 1 or more, not {options.samples}")
    return exit_status(lambda: compare(options))


if __name__ == "__main__":
    sys.exit(main())
