"""Runs any number of boards of one netlist, LANES at a time."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tpcert.cells.board import Noise
from tpcert.cells.netlist import Netlist
from tpcert.cells.spice import Transient
from tpcert.verification.fast import tables
from tpcert.verification.fast.circuit import Circuit
from tpcert.verification.fast.coefficients import Coefficients
from tpcert.verification.fast.junctions import BLOCKED
from tpcert.verification.fast.kernel import advance
from tpcert.verification.fast.schedule import (
    all_sources,
    at_temperatures,
    make_schedule,
    source_levels,
    with_noise,
)
from tpcert.verification.fast.tables import (
    LANES,
    PerLane,
    Recording,
    Records,
    Schedule,
    Values,
    per_lane,
)
from tpcert.verification.simulation.element_table import Numbers
from tpcert.verification.simulation.tolerances import Boards
from tpcert.verification.simulation.waveforms import SimulationFailed, Waveforms

_SWEEPS = 256  # between looks at the limits, and chances to interrupt
_MOST_STEPS = 100  # times those of a run at the longest step
# About what an iteration takes for each matrix entry, and for each product in the elimination.
_ENTRY_SECONDS, _PRODUCT_SECONDS = 10e-9, 1e-9


class Simulator:
    """Building one analyses the netlist, so keep it for all the boards of a design."""

    def __init__(self, netlist: Netlist, run: Transient, nets: Sequence[str]) -> None:
        self._nets = tuple(nets)
        self._circuit = Circuit(netlist, [source.net for source in all_sources(run)])
        self._coefficients = Coefficients(self._circuit)
        self._quiet = make_schedule(self._circuit, run, nets)
        self._sweep_seconds = _sweep_seconds(self._circuit.pattern)
        self._noisy: dict[float, Schedule] = {}
        self._amplifiers = netlist.parts.opamp.amplifier(), netlist.parts.multiplier.amplifier()
        # As in the SPICE models, loads are not included.
        idle = [
            np.multiply(netlist.parts.of(kind).idle_currents(), len(group.members))
            for kind, group in self._circuit.stamps.table.groups.items()
        ]
        self._supply_currents = np.reshape(idle, (-1, 2)).sum(axis=0)

    def run(
        self, boards: Boards, time_limit: float, runs: Sequence[Transient] = ()
    ) -> Iterator[Waveforms | SimulationFailed]:
        """One result for each board, in order.

        `time_limit` is counted in work, not by a clock, so that a run ends alike on every machine.
        `runs` gives each board its own source voltages.
        """
        values, schedule = self._coefficients.values(boards), self._schedule(boards)
        for first in range(0, len(boards), LANES):
            count = min(LANES, len(boards) - first)
            chosen = np.minimum(np.arange(first, first + LANES), len(boards) - 1)
            group = Values(*(_columns(array, chosen) for array in values))
            noises = [boards.noises[index] for index in chosen]
            schedule = at_temperatures(schedule, boards.temperatures[chosen])
            if runs:
                levels = source_levels(schedule.corners, [runs[index] for index in chosen])
                schedule = schedule._replace(levels=levels)
            clocks, recording, trouble = self._run_group(schedule, group, noises, count, time_limit)
            for lane in range(count):
                clock = clocks[lane]
                if clock["status"] == tables.FINISHED:
                    yield self._waveforms(recording, lane, clock["recorded"])
                    continue
                why = "did not converge" if clock["status"] == tables.STALLED else trouble
                share = clock["time"] / schedule.corners[-1]
                yield SimulationFailed(f"The fast engine {why} {share:.0%} of the way into the run")

    def _schedule(self, boards: Boards) -> Schedule:
        intervals = {noise.interval if noise else None for noise in boards.noises}
        if len(intervals) > 1:
            raise ValueError("boards that run together need the same noise interval")
        if not intervals or (interval := intervals.pop()) is None:
            return self._quiet
        if interval not in self._noisy:
            self._noisy[interval] = with_noise(self._quiet, self._circuit, float(interval))
        return self._noisy[interval]

    def _run_group(
        self,
        schedule: Schedule,
        values: Values,
        noises: list[Noise | None],
        count: int,
        time_limit: float,
    ) -> tuple[Records, Recording, str]:
        """Records `count` lanes. Also returns why any board still running was given up."""
        circuit, alone = self._circuit, values.conductance.ndim == 1
        fixed = circuit.pattern, circuit.devices, *self._amplifiers, schedule
        state, clocks = _power_up(circuit, schedule, noises, alone), _clocks(schedule, alone)
        fewest = schedule.corners[-1] / min(schedule.longest_step, schedule.noise_interval)
        most = _MOST_STEPS * (fewest + len(schedule.corners) + _SWEEPS)
        room = count, math.ceil(fewest) + 4 * _SWEEPS
        recording = Recording(np.empty(room), np.empty((*room, len(self._nets))))
        sweeps = 0
        while advance(*fixed, values, *state, clocks, recording, _SWEEPS):
            if (sweeps := sweeps + _SWEEPS) > most:
                return clocks, recording, f"had made {sweeps} iterations when it stopped"
            if sweeps * self._sweep_seconds > time_limit:
                return clocks, recording, f"passed its time limit of {time_limit:g} s"
            if clocks["recorded"].max() + _SWEEPS > recording.time.shape[1]:
                recording = Recording(*(np.concatenate([a, a], axis=1) for a in recording))
        return clocks, recording, ""

    def _waveforms(self, recording: Recording, lane: int, steps: int) -> Waveforms:
        volts = dict(zip(self._nets, recording.volts[lane, :steps].T.copy(), strict=True))
        positive, negative = (np.full(steps, amps) for amps in self._supply_currents)
        return Waveforms(recording.time[lane, :steps].copy(), volts, (positive, negative))


def _sweep_seconds(pattern: tables.Pattern) -> float:
    starts, diagonals, columns = (part.astype(int) for part in pattern)
    rows = np.arange(len(diagonals)).repeat(np.diff(starts))
    products = (starts[1:] - diagonals)[columns[columns < rows]].sum()
    return float(_ENTRY_SECONDS * len(columns) + _PRODUCT_SECONDS * products)


def _power_up(
    circuit: Circuit, schedule: Schedule, noises: list[Noise | None], alone: bool
) -> tuple[tables.Equations, tables.Operating, tables.Past, tables.Signals]:
    """Every capacitor is empty and every switch open. The first step then reads the controls."""
    nodes, states, devices = len(circuit.node), circuit.state_count, circuit.devices
    junctions, multipliers = len(devices.junctions), len(devices.multipliers)
    # What the step control reads keeps all its lanes.
    zeros: Callable[[int], PerLane] = np.zeros if alone else per_lane
    rows = circuit.entry_count, nodes, nodes, states
    equations = tables.Equations._make(
        [*map(zeros, rows), per_lane(1), zeros(states), zeros(states)]
    )
    sizes = states, len(devices.switches), junctions, junctions, *[multipliers] * 3
    point = tables.Operating(*map(zeros, sizes))
    point.exponent[:] = BLOCKED
    past = tables.Past(zeros(states), zeros(states), zeros(states), per_lane(2), per_lane(3))
    signals = tables.Signals(*map(per_lane, (*[1] * 8, len(schedule.sources))))
    signals.rejected[:] = 1.0  # which makes each lane begin a step
    for lane, noise in enumerate(noises):
        if noise:
            bits = np.random.SeedSequence(noise.seed).generate_state(1, np.uint64)[0]
            signals.random.view(np.uint64)[0, lane] = bits | np.uint64(1)
    return equations, point, past, signals


def _clocks(schedule: Schedule, alone: bool) -> Records:
    clocks = np.zeros(LANES, tables.CLOCK)
    clocks["step"] = clocks["last_step"] = clocks["step_before"] = schedule.shortest_step / 16
    clocks["next_corner"], clocks["crossed_by"] = 1, math.inf
    clocks["next_sample"] = 0.0 if len(schedule.noise) else math.inf
    if alone:
        clocks["status"][1:] = tables.FINISHED
    return clocks


def _columns(boards: PerLane, chosen: Numbers) -> PerLane:
    if boards.shape[1] == 1:
        return boards.flatten()
    copy = per_lane(len(boards))
    copy[:] = boards[:, chosen]
    return copy
