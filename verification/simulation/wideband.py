"""The noise above the band that a transient samples, as it shows on the nets that are read.

Finding it from each circuit's own equations would cost more than the run. So it is a budget from
the parts and the loop's speed, which benchmarks/noise.py compares with those equations.
"""

import math
from dataclasses import replace

import numpy as np

from tpcert.cells.amplifiers import UNIT_OHMS, stage_lag
from tpcert.cells.board import Noise
from tpcert.cells.noise import thermal_power
from tpcert.topologies.design import Design
from tpcert.topologies.loops.rates import top_speed
from tpcert.topologies.readout import flags, readout_nets
from tpcert.verification.simulation.waveforms import Waveforms

# Noise bandwidths for an inverter's density, fitted to the noisiest x of the authors' problems.
_PER_STAGE = 0.3  # hertz, times a stage's delay
_PER_LOOP = 50.0  # hertz, over the loop's top speed in radians a second


def wideband_volts(design: Design, celsius: float) -> float:
    """Its rms on one net."""
    parts = design.request.parts
    resistors = 2 * UNIT_OHMS * thermal_power(celsius) * parts.resistor.buyable
    hertz = _PER_STAGE / stage_lag(parts) + _PER_LOOP * top_speed(parts, design.request.tp)
    return math.sqrt((resistors + (2 * parts.opamp.noise) ** 2) * hertz)


def with_wideband_noise(
    design: Design, waves: Waveforms, noise: Noise | None, celsius: float
) -> Waveforms:
    """Samples are held, with Tp in the middle of one, so that interpolating does not shrink it."""
    if noise is None or not (rms := wideband_volts(design, celsius)):
        return waves
    logic = flags(design)
    nets = [net for net in readout_nets(design) if net not in logic and net in waves.volts]
    held = np.rint((waves.time - design.release - design.request.tp) / noise.interval).astype(int)
    held -= held[0]
    samples = rms * np.random.default_rng(noise.seed).standard_normal((held[-1] + 1, len(nets)))
    noisy = {net: waves.volts[net] + row for net, row in zip(nets, samples.T[:, held], strict=True)}
    return replace(waves, volts={**waves.volts, **noisy})
