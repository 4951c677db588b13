"""What a simulator returns."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tpcert.errors import InputError
from tpcert.problems.arrays import Vector


class CircuitRefused(InputError):
    """This engine cannot simulate the circuit, though another may."""


class SimulationFailed(Exception):
    """The simulator ran but did not reach the end time. That counts against the design."""


@dataclass(frozen=True, eq=False)
class Waveforms:
    time: Vector
    volts: Mapping[str, Vector]  # by net
    supply_currents: tuple[Vector, Vector]  # drawn from VCC and from VEE

    def at(self, net: str, time: float) -> float:
        return float(np.interp(time, self.time, self.volts[net]))

    def all_at(self, time: float) -> dict[str, float]:
        """`at` for every net."""
        after = min(int(self.time.searchsorted(time, "right")), len(self.time) - 1)
        before = max(after - 1, 0)
        share = float(np.interp(time, self.time[[before, after]], (0.0, 1.0)))
        return {
            net: (1 - share) * volts.item(before) + share * volts.item(after)
            for net, volts in self.volts.items()
        }
