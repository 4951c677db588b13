"""A run's sources, noise and accuracy, as the compiled code takes them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tpcert.cells.board import ROOM_TEMPERATURE, ZERO_CELSIUS, Board
from tpcert.cells.netlist import GROUND, SUPPLY, VCC, VEE, Kind
from tpcert.cells.noise import CurrentNoise, noise_sources, sample_deviation
from tpcert.cells.roles import CellKind
from tpcert.cells.spice import Source, Transient
from tpcert.errors import InputError
from tpcert.problems.arrays import Vector
from tpcert.verification.fast import tables
from tpcert.verification.fast.circuit import Circuit
from tpcert.verification.fast.tables import Schedule

_STATE_TOLERANCE = 3e-3  # volts of local error in one step, on an integrator
_SIGNAL_TOLERANCE = 3e-2  # on other outputs, which do not carry an error into later steps
_SHORTEST_SHARE, _EVENT_SHARE = 1 / 200, 1 / 32  # of the longest step


def all_sources(run: Transient) -> tuple[Source, ...]:
    rails = ((GROUND, 0.0), (VCC, SUPPLY), (VEE, -SUPPLY))
    return *(Source(net, ((0.0, volts),)) for net, volts in rails), *run.sources


def source_levels(corners: Vector, runs: Sequence[Transient]) -> NDArray[np.float64]:
    """One run for each lane. They may differ only in their sources' voltages."""
    levels = {
        run: [np.interp(corners, *np.array(source.points).T) for source in all_sources(run)]
        for run in set(runs)
    }
    return np.array([levels[run] for run in runs])


def make_schedule(circuit: Circuit, run: Transient, nets: Sequence[str]) -> Schedule:
    """With no noise."""
    if missing := [net for net in nets if net not in circuit.node]:
        raise InputError(f"the circuit has no net {missing[0]}")
    sources = all_sources(run)
    bends = (time for source in sources for time, _ in source.points if 0 < time < run.stop)
    times = np.unique([0.0, *bends, run.stop])
    corners = times[np.append(np.diff(times) > 1e-12 * run.stop, True)]
    tolerances = [
        (_STATE_TOLERANCE if cell.kind is CellKind.INTEGRATOR else _SIGNAL_TOLERANCE, cell.output)
        for cell in circuit.netlist.cells
        if not cell.kind.is_logic
        and any(part.kind in (Kind.OPAMP, Kind.MULTIPLIER) for part in cell.components)
    ]
    watched = [(1 / volts, circuit.node[net]) for volts, net in tolerances if net in circuit.node]
    return Schedule(
        corners=corners,
        levels=source_levels(corners, [run] * tables.LANES),
        sources=np.array([circuit.node[source.net] for source in sources], np.uint32),
        watched=np.array(watched, tables.WATCHED),
        saved=np.array([circuit.node[net] for net in nets], np.uint32),
        noise=np.array([], tables.NOISE),
        deviations=tables.per_lane(1),
        noise_interval=math.inf,
        longest_step=float(run.max_step),
        shortest_step=run.max_step * _SHORTEST_SHARE,
        event_step=run.max_step * _EVENT_SHARE,
    )


def with_noise(schedule: Schedule, circuit: Circuit, interval: float) -> Schedule:
    """Densities are those of the nominal resistors. An amplifier's noise is kept at its pole."""
    table, devices = circuit.stamps.table, circuit.devices
    refs = [table.components[member].ref for member in table.members(Kind.OPAMP, Kind.MULTIPLIER)]
    poles = dict(zip(refs, [*devices.opamps["pole"], *devices.multipliers["pole"]], strict=True))
    records = []
    for source in noise_sources(circuit.netlist, Board()):
        if isinstance(source, CurrentNoise):
            ends = circuit.node[source.net], circuit.node[source.other]
        else:
            ends = poles[source.ref], circuit.node[GROUND]
        power = sample_deviation(source.density, interval) ** 2
        thermal = source.thermal_share if isinstance(source, CurrentNoise) else 0.0
        records.append((power, power * thermal / (ROOM_TEMPERATURE + ZERO_CELSIUS), *ends))
    noise = np.array(records, tables.NOISE)
    return schedule._replace(noise=noise, noise_interval=interval) if records else schedule


def at_temperatures(schedule: Schedule, celsius: Vector) -> Schedule:
    """With the noise of one temperature for each lane."""
    noise, deviations = schedule.noise, tables.per_lane(len(schedule.noise))
    growth = np.outer(noise["per_kelvin"], celsius - ROOM_TEMPERATURE)
    deviations[:] = np.sqrt(noise["power"][:, None] + growth)
    return schedule._replace(deviations=deviations)
