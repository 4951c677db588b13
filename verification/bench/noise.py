"""Transient noise beside ngspice's `.noise` analysis, and beside the circuit's own equations."""

import math
import re
from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import splu

from tpcert.cells.board import ROOM_TEMPERATURE, Board, Noise
from tpcert.cells.noise import CurrentNoise, noise_sources, thermal_power
from tpcert.cells.spice import Source, Transient
from tpcert.topologies.design import Design
from tpcert.verification.bench import Bench, biased_deck, step_response
from tpcert.verification.simulation import ngspice
from tpcert.verification.simulation.linear_system import LinearSystem
from tpcert.verification.simulation.waveforms import Waveforms

_HERTZ = 100.0
_INTERVAL = 50e-6  # longer than any cell takes to follow a sample
_SETTLING_SAMPLES = 20
_BAND = np.geomspace(30, 3e7, 120)


def analysed_density(bench: Bench) -> float:
    """V/√Hz at the output by `.noise`, which knows nothing of how the sources are lumped.

    Each IC's noise becomes a resistor inside its model, and the model's own resistors are silenced.
    """
    spec, parts = bench.small_signal, bench.parts
    assert spec is not None
    analysis = f"noise v({bench.output}) V_{spec.net} lin 2 {_HERTZ} {2 * _HERTZ}"
    text = biased_deck(bench, [analysis, "setplot noise1", f"write {ngspice.RAW_FILE}"])
    models, _, circuit = text.rpartition(".ends")
    models = re.sub(r"^(R.*)$", r"\1 noisy=0", models, flags=re.M)
    for name, pin, density in (
        ("opamp", "plus", parts.opamp.noise),
        ("multiplier", "z", parts.multiplier.noise),
    ):
        ohms = density**2 / thermal_power(ROOM_TEMPERATURE)
        hiss = f"Rhiss hiss 0 {ohms:.6g}\nEhiss {pin} outer hiss 0 1\n"
        pattern = rf"(\.subckt {name} (?:\w+ )*?){pin}( .*?)\.ends"
        models = re.sub(pattern, rf"\1outer\2{hiss}.ends", models, count=1, flags=re.S)
    return float(ngspice.run_deck(f"{models}.ends{circuit}", 60.0)["onoise_spectrum"][0].real)


def simulated_density(bench: Bench, samples: int, seed: int) -> float:
    """The same from a transient, to within about 1 / √(2 samples) of itself."""
    spec = bench.small_signal
    assert spec is not None
    # An integrator's steps must dwarf the op-amp noise that passes straight to its output.
    interval = 50 / abs(spec.gain) if spec.integrates else _INTERVAL
    levels = tuple(Source(net, ((0.0, volts),)) for net, volts in spec.bias.items())
    times = interval * (_SETTLING_SAMPLES + np.arange(samples + 1))
    steady = replace(bench, run=Transient(times[-1], interval / 4, levels))
    waves = step_response(steady, Board(noise=Noise(seed, interval)))
    volts = np.interp(times, waves.time, waves.volts[bench.output])
    if spec.integrates:
        # The second difference takes out the drift, and doubles the variance of a step.
        volts = np.diff(volts, 2) / (math.sqrt(2) * interval * 2 * math.pi * _HERTZ)
    return float(volts.std() * math.sqrt(2 * interval))


def unsampled_volts(design: Design, waves: Waveforms, interval: float) -> float:
    """The rms that samples held for `interval` leave out, on the noisiest x signal at Tp.

    It comes from the netlist, linearised at the voltages in `waves`.
    """
    netlist, volts = design.netlist, waves.all_at(design.release + design.request.tp)
    system = LinearSystem(netlist.components(), netlist.parts, Board(), volts)
    conductance, capacitance = system.matrices()
    sources = noise_sources(netlist, Board())
    currents = np.zeros((conductance.shape[0], len(sources)))
    for column, source in enumerate(sources):
        if isinstance(source, CurrentNoise):
            ends = [(source.net, 1.0), (source.other, -1.0)]
        else:
            ends = [system.amplifier_input(source.ref)]
        for net, gain in ends:
            if (row := system.row(net)) is not None:
                currents[row, column] += gain * source.density
    probes = design.probes.state[: design.request.form.n]
    outputs = np.zeros((len(currents), len(probes)), complex)
    for column, probe in enumerate(probes):
        outputs[system.row(probe.terms[0].net), column] = 1.0
    matrices = (conductance + 2j * np.pi * hertz * capacitance for hertz in _BAND)
    gains = (splu(matrix).solve(outputs, trans="T").T @ currents for matrix in matrices)
    density = np.array([(abs(gain) ** 2).sum(axis=1) for gain in gains])
    density *= 1 - np.sinc(_BAND * interval)[:, None] ** 2
    return float(np.sqrt(np.diff(_BAND) @ (density[1:] + density[:-1]) / 2).max())
