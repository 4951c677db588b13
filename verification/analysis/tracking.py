"""How closely a circuit follows the integrated flow (11)."""

import numpy as np

from tpcert.flows.homogeneous import homogeneous_flow
from tpcert.topologies.design import CLOCK_START, Design
from tpcert.topologies.readout import measure
from tpcert.verification.simulation.waveforms import Waveforms


def tracking_error(design: Design, waves: Waveforms) -> float:
    """The largest gap in any entry of x̂ or ŝ while the clock runs, as a fraction of full scale."""
    request = design.request
    flow = homogeneous_flow(request.scaled, request.ranging.level, request.tp, r0=CLOCK_START)
    times = np.linspace(0, flow.times[-1], 200)
    at = design.release + times
    circuit = [
        np.zeros(len(times))
        + measure(probe, lambda net: np.interp(at, waves.time, waves.volts[net]))
        for probe in (*design.probes.state, *design.probes.slack)
    ]
    return float(np.abs(np.transpose(circuit) - flow.at(times)).max())
