"""A buck converter under model-predictive control by a solver board, in one ngspice deck.

The load steps from 6 Ω to 2.4 Ω and back, and the inductor's current must be held to 4 A.
The same loop is closed by a digital solver, and the two are compared and plotted together.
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

SUPPLY, HENRIES, FARADS, OHMS = 24.0, 470e-6, 470e-6, 6.0
PERIOD = 100e-6
# The problem's parameters and its output are measured from this working point.
VOLTS = 12.0
AMPS, DUTY = VOLTS / OHMS, VOLTS / SUPPLY
SWING = 2.0  # A either side of the working point
HEAVY_OHMS, HEAVY_FROM, HEAVY_UNTIL = 2.4, 0.15e-3, 1.65e-3
VOLTAGE_GOAL, CURRENT_GOAL = 0.02, 0.05


def slope(time: float, state: np.ndarray, drive: float) -> np.ndarray:
    amps, volts = AMPS + state[0], VOLTS + state[1]
    load = HEAVY_OHMS if HEAVY_FROM <= time < HEAVY_UNTIL else OHMS
    duty = np.clip(DUTY + drive, 0, 1)
    return np.array([(SUPPLY * duty - volts) / HENRIES, (amps - volts / load) / FARADS])


def stage(first: float) -> str:
    on, off, edge = first + HEAVY_FROM, first + HEAVY_UNTIL, 1e-8
    return f"""\
* The modulator and the half bridge, averaged over a switching cycle
Bbridge bridge 0 V={SUPPLY}*min(max({DUTY}+v(drive),0),1)
Vshunt bridge coil 0
Lcoil coil rail {HENRIES} ic={AMPS}
Crail rail 0 {FARADS} ic={VOLTS}
Rload rail 0 {OHMS}
Vheavy heavy 0 PWL(0 0 {on:.9g} 0 {on + edge:.9g} 1 {off:.9g} 1 {off + edge:.9g} 0)
Bheavy rail 0 I=v(heavy)*v(rail)*{1 / HEAVY_OHMS - 1 / OHMS}
* The sensors
Bp0 p0 0 V=i(Vshunt)-{AMPS}
Bp1 p1 0 V=v(rail)-{VOLTS}"""


PROBLEM = tpcert.read_problem(Path(__file__).parent / "control" / "buck.toml")
PLANT = Plant(PROBLEM, PERIOD, (0.0, 0.0), slope, stage)


def voltage_gap(circuit: Loop, digital: Loop) -> float:
    """The largest difference in the output voltage, as a share of the digital loop's."""
    wanted = digital.states[:, 1]
    return float((abs(circuit.states[:, 1] - wanted) / (VOLTS + wanted)).max())


def peak_swing(loop: Loop) -> float:
    return float(abs(loop.states[:, 0]).max())


def current_excess(circuit: Loop, digital: Loop) -> float:
    """How much further than the digital loop's the current goes, as a share of what is allowed."""
    return (peak_swing(circuit) - peak_swing(digital)) / SWING


def plot(circuits: dict[int, Loop], digital: Loop, tp: float, title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 8), layout="constrained")
    volts, amps, duty, gap = figure.subplots(4, 1, sharex=True, height_ratios=(3, 3, 2, 2))
    time = 1e3 * digital.time
    edges = np.append(1e3 * (tp + PERIOD * np.arange(len(digital.drives))), time[-1])
    boards = "simulated board" + "s" * (len(circuits) > 1)
    labels = ["digital solver", boards, *[None] * (len(circuits) - 1)]
    for loop, label in zip([digital, *circuits.values()], labels, strict=True):
        style = DIGITAL if loop is digital else CIRCUIT
        volts.plot(time, VOLTS + loop.states[:, 1], label=label, **style)
        amps.plot(time, AMPS + loop.states[:, 0], **style)
        duty.stairs(DUTY + loop.drives, edges, baseline=None, **style)
        if loop is not digital:
            gap.plot(time, 1e3 * (loop.states - digital.states)[:, 1], **style)
    amps.axhline(AMPS + SWING, label="limit", **LIMIT)
    heavy = 1e3 * HEAVY_FROM, min(1e3 * HEAVY_UNTIL, time[-1])
    volts.axvspan(*heavy, color="#f6eedd", zorder=0)
    volts.text(heavy[0], 0.03, f" load of {HEAVY_OHMS:g} Ω", transform=volts.get_xaxis_transform())
    volts.set(ylabel="output (V)", title=title)
    amps.set(ylabel="inductor current (A)")
    duty.set(ylabel="duty")
    gap.set(ylabel="output less\ndigital (mV)", xlabel="time (ms)")
    volts.legend(frameon=False, loc="upper left", bbox_to_anchor=(0.1, 1))
    amps.legend(frameon=False, loc="lower center")
    save(figure, path)


def compare(options: argparse.Namespace) -> bool:
    chosen = {"topology": options.topology, "tp": options.tp, "parts": options.parts}
    circuits = {}
    for seed in options.seeds:
        board = tpcert.subcircuit(PROBLEM, seed=seed, **chosen)
        deck = options.out / f"buck-{seed}.cir"
        circuits[seed] = circuit_loop(PLANT, board, options.samples, deck)
    digital = digital_loop(PLANT, board.tp, options.samples)

    print(f"digital loop: the current swings by {peak_swing(digital):.3f} A, limit {SWING:g} A")
    gaps = [voltage_gap(loop, digital) for loop in circuits.values()]
    excesses = [current_excess(loop, digital) for loop in circuits.values()]
    for (seed, loop), gap, excess in zip(circuits.items(), gaps, excesses, strict=True):
        print(f"seed {seed}: voltage {gap:.3%}, current {excess:+.2%}, {len(loop.flagged)} flagged")
    print(f"worst voltage difference: {max(gaps):.3%} (goal {VOLTAGE_GOAL:.0%})")
    print(
        f"worst current beyond the digital loop's: {max(excesses):+.2%} (goal {CURRENT_GOAL:.0%})"
    )
    title = f"Buck converter: {options.topology}, {options.parts} parts, Tp = {1e6 * board.tp:g} µs"
    plot(circuits, digital, board.tp, title, options.out / "buck.png")
    flagged = any(loop.flagged for loop in circuits.values())
    return max(gaps) <= VOLTAGE_GOAL and max(excesses) <= CURRENT_GOAL and not flagged


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--topology", default="projected", help="default: projected")
    parser.add_argument("--tp", default="50us", help="from a sample to its duty; default: 50us")
    parser.add_argument("--parts", default="precision", help="default: precision")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(1, 6), help="default: 1 to 5")
    parser.add_argument("--samples", type=int, default=30, help="default: 30")
    parser.add_argument("--out", type=Path, default=Path("out"), help="for the plot and the decks")
    options = parser.parse_args(arguments)
    if options.samples < 2:
        parser.error(f"--samples must be 2 or more, to reach the load step, not {options.samples}")
    return exit_status(lambda: compare(options))


if __name__ == "__main__":
    sys.exit(main())
