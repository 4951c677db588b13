"""Transient noise against ngspice's `.noise` on cells, and how much the sampling leaves out."""

import numpy as np
from scipy.sparse.linalg import splu

from tpcert.cells.board import Board, Noise
from tpcert.cells.noise import CurrentNoise, noise_sources
from tpcert.problems.families import FAMILIES, authors_problem
from tpcert.verification.bench.noise import analysed_density, simulated_density
from tpcert.verification.cell_specs import bench_for
from tpcert.verification.options import make_options
from tpcert.verification.planning.plan import make_plan, run_design
from tpcert.verification.simulation.small_signal import LinearSystem
from tpcert.verification.simulation.tolerances import NOISE_SAMPLES

CELLS = ("inverter", "summer", "rectifier", "integrator", "multiplier", "divider", "exponential")
HERTZ = np.geomspace(100, 1e7, 250)


def spectra(run, nets):
    """V²/Hz on each net at Tp, from the linearised netlist: a row for each of HERTZ."""
    design, netlist = run.design, run.design.netlist
    at_tp = design.release + design.request.tp
    volts = {net: run.waves.at(net, at_tp) for net in run.waves.volts}
    system = LinearSystem(netlist.components(), netlist.parts, run.board, volts)
    conductance, capacitance = system.matrices()
    sources = noise_sources(netlist, run.board)
    currents = np.zeros((conductance.shape[0], len(sources)))
    for column, source in enumerate(sources):
        if isinstance(source, CurrentNoise):
            ends = [(source.net, 1.0), (source.other, -1.0)]
        else:
            ends = [system.amplifier_input(source.ref)]
        for net, gain in ends:
            if (row := system.row(net)) is not None:
                currents[row, column] += gain * source.density
    outputs = np.eye(len(currents), dtype=complex)[:, [system.row(net) for net in nets]]
    matrices = (conductance + 2j * np.pi * hertz * capacitance for hertz in HERTZ)
    gains = (splu(matrix).solve(outputs, trans="T").T @ currents for matrix in matrices)
    return np.array([(abs(gain) ** 2).sum(axis=1) for gain in gains])


def largest_rms(density):
    return np.sqrt(np.diff(HERTZ) @ (density[1:] + density[:-1]) / 2).max()


def main():
    options = make_options()
    print("| Cell | `.noise` (nV/√Hz) | Transient (nV/√Hz) |\n|---|---|---|")
    for name in CELLS:
        bench = bench_for(name, options.parts)
        analysed, simulated = analysed_density(bench), simulated_density(bench, 4000, 1)
        print(f"| {name} | {1e9 * analysed:.1f} | {1e9 * simulated:.1f} |", flush=True)

    print("\n| Problem | Sources | To 10 MHz (µV) | As sampled (µV) | In ngspice (µV) | τ (V) |")
    print("|---|---|---|---|---|---|")
    interval = options.tp / NOISE_SAMPLES
    for family in FAMILIES:
        plan = make_plan(authors_problem(family, 1), options)
        design = plan.main.design
        nets = [probe.terms[0].net for probe in design.probes.state[: design.request.form.n]]
        density = spectra(plan.main, nets)
        held = density * np.sinc(HERTZ * interval)[:, None] ** 2
        noisy = run_design(plan.reduction, design, Board(noise=Noise(1, interval)), options).waves
        times = design.release + options.tp * np.linspace(1, 1.5, 2000)
        waves = (np.interp(times, noisy.time, noisy.volts[net]) for net in nets)
        # A held τ droops, and x with it.
        seen = max((v - np.polyval(np.polyfit(times, v, 2), times)).std() for v in waves)
        print(
            f"| {family} | {len(noise_sources(design.netlist, Board()))}"
            f" | {1e6 * largest_rms(density):.0f} | {1e6 * largest_rms(held):.0f}"
            f" | {1e6 * seen:.0f} | {10 * plan.main.outcome.reading.tau:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
