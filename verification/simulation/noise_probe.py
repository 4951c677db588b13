"""Shows that an engine's noise lasts. A silent source raises no error, and flatters every board."""

import math
import os
from functools import lru_cache

import numpy as np

from tpcert.cells.amplifiers import UNIT_OHMS, inverter
from tpcert.cells.board import Board, Noise
from tpcert.cells.builder import Builder
from tpcert.cells.netlist import GROUND
from tpcert.cells.noise import sample_deviation, thermal_power
from tpcert.cells.part_files import load_parts
from tpcert.cells.roles import CellKind
from tpcert.cells.spice import Source, Transient
from tpcert.errors import ToolError
from tpcert.verification.simulation.engines import engine
from tpcert.verification.simulation.waveforms import SimulationFailed

_INTERVAL, _SAMPLES, _LAST = 5e-5, 300, 50
_AUDIBLE = 0.3  # of the σ that is due
_TIME_LIMIT = 120.0


def require_noise(name: str) -> None:
    """Raise ToolError unless both kinds of source are still heard at the end of a run."""
    _listen(name, os.environ.get("TPCERT_NGSPICE"), os.environ.get("NGSPICE_LIBRARY_PATH"))


@lru_cache(maxsize=8)
def _listen(name: str, *_simulator: str | None) -> None:
    b, board = Builder(load_parts("precision"), "Noise probe"), Board(noise=Noise(1, _INTERVAL))
    inverter(b, "resistor", "rest")
    with b.cell(CellKind.SELECTOR, "amplifier", "a follower"):
        b.opamp("amplifier", "amplifier", plus=GROUND)
    densities = {
        "resistor": math.sqrt(2 * UNIT_OHMS * thermal_power(board.temperature)),
        "amplifier": b.parts.opamp.noise,
    }
    run = Transient(_SAMPLES * _INTERVAL, _INTERVAL, (Source("rest", ((0.0, 0.0),)),))
    try:
        waves = engine(name).simulate(b.netlist(), board, run, list(densities), _TIME_LIMIT)
    except SimulationFailed as failure:
        raise ToolError(f"the {name} engine cannot simulate noise: {failure}") from None
    late = run.stop - _INTERVAL * (np.arange(_LAST) + 0.1)
    for net, density in densities.items():
        heard = np.interp(late, waves.time, waves.volts[net]).std()
        if not (share := heard / sample_deviation(density, _INTERVAL)) > _AUDIBLE:
            raise ToolError(
                f"{net} noise falls silent in the {name} engine: a test circuit ends with"
                f" {share:.0%} of it. Boards would look better than they are, so none is simulated."
                " Try another version of the simulator, or another --engine"
            )
