"""The arrays that the compiled code works on. Numba takes named tuples but not dataclasses."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

LANES = 8  # boards simulated side by side

Indices: TypeAlias = NDArray[np.uint32]
Records: TypeAlias = NDArray[Any]
PerLane: TypeAlias = NDArray[np.float64]  # rows of LANES entries, or one-dimensional for one board
Lanes: TypeAlias = Any  # LANES floats; exists only in compiled code
Mask: TypeAlias = Any  # LANES booleans


def _record(indices: str, numbers: str = "") -> np.dtype[Any]:
    fields = [(name, "f8") for name in numbers.split()] + [(name, "u4") for name in indices.split()]
    return np.dtype(fields, align=True)


# A plain name is a node. A name with "at" is the place of a matrix entry.
CAPACITANCE = _record("row column at")
OPAMP = _record("plus minus out pole at_plus at_minus at_out")
# The state after a multiplier's pole is its lagging error.
MULTIPLIER = _record("x1 x2 y1 y2 z out pole at_x1 at_x2 at_y1 at_y2 at_z at_out")
SWITCH = _record("source drain control inverted at_ss at_sd at_ds at_dd")
# A current from `source` to `sink`, exponential in plus − minus. Exponents are in thermal volts.
JUNCTION = _record(
    "plus minus source sink at_source_plus at_source_minus at_sink_plus at_sink_minus",
    "emission early least_current tolerance",
)
# A sample's variance is `power` at 25 °C, and grows by `per_kelvin`.
NOISE = _record("into out_of", "power per_kelvin")
WATCHED = _record("node", "weight")
CLOCK = _record(
    "status iterations since_restart next_corner recorded",
    "time step last_step step_before crossed_by next_sample",
)
RUNNING, FINISHED, STALLED = 0, 1, 2


class Pattern(NamedTuple):
    """The matrix by rows, with room for fill. Rows are numbered in the order of elimination."""

    starts: Indices
    diagonals: Indices
    columns: Indices


class Devices(NamedTuple):
    capacitances: Records
    opamps: Records
    multipliers: Records
    switches: Records
    junctions: Records


class Schedule(NamedTuple):
    corners: NDArray[np.float64]  # the times at which a source bends, then the end of the run
    levels: NDArray[np.float64]  # for each lane, of each source at each corner
    sources: Indices
    watched: Records
    saved: Indices
    noise: Records
    deviations: PerLane  # of each noise source's samples, at each board's temperature
    noise_interval: float  # infinite without noise
    longest_step: float
    shortest_step: float  # that accuracy may ask for
    event_step: float  # how closely the instant of switching is found


class Values(NamedTuple):
    """What differs from board to board."""

    conductance: PerLane
    capacitance: PerLane
    current: PerLane
    opamp_offset: PerLane
    opamp_speed: PerLane
    x_offset: PerLane
    y_offset: PerLane
    z_offset: PerLane
    scale: PerLane
    x_bend: PerLane
    y_bend: PerLane
    switch_siemens: PerLane
    saturation: PerLane
    per_volt: PerLane  # 1 / (emission · thermal voltage)
    knee: PerLane  # the exponent at which a junction starts to matter


class Equations(NamedTuple):
    """One iteration's linear system. The rate of change of a node is alpha · volts − history."""

    matrix: PerLane
    right: PerLane
    row: PerLane  # scratch for the elimination
    volts: PerLane  # of the nodes, then the amplifiers' own states
    alpha: PerLane
    history: PerLane
    noise: PerLane  # the present samples


class Operating(NamedTuple):
    """The point at which the devices are linearised."""

    stop: PerLane  # by pole: 0 while linear, else the signed number of its limit
    closed: PerLane
    exponent: PerLane
    growth: PerLane  # exp(exponent)
    x_slope: PerLane
    y_slope: PerLane
    intercept: PerLane


class Past(NamedTuple):
    """The three latest accepted points, newest first, and their weights."""

    first: PerLane
    second: PerLane
    third: PerLane
    in_history: PerLane
    in_forecast: PerLane


class Signals(NamedTuple):
    """What the vector code and each board's step control tell one another. Flags are 0 or 1."""

    converged: PerLane
    error: PerLane  # the largest miss of the forecast, over its tolerance
    crossed: PerLane  # a switch's control has passed its threshold
    accepted: PerLane
    rejected: PerLane
    impatient: PerLane  # amplifiers may saturate before the junctions have converged
    resample: PerLane
    random: PerLane  # the bits of the noise generator
    levels: PerLane  # of the sources


class Recording(NamedTuple):
    time: NDArray[np.float64]  # by lane and step
    volts: NDArray[np.float64]  # by lane, step and saved node


def per_lane(rows: int) -> PerLane:
    """Zeros, aligned so that no row straddles a cache line."""
    room = np.zeros(rows * LANES + 8)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + rows * LANES].reshape(rows, LANES)
