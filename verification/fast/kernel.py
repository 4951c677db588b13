"""The compiled loop. One sweep is one Newton iteration for each lane, at that lane's own time."""

from collections.abc import Callable

from tpcert.cells.components import LOGIC_THRESHOLD
from tpcert.cells.devices.amplifier import Amplifier
from tpcert.verification.fast import amplifiers, lanes, tables
from tpcert.verification.fast.compiling import compiled, entry_point, fingerprint
from tpcert.verification.fast.elimination import solve
from tpcert.verification.fast.junctions import restore_junctions, stamp_junctions, update_junctions
from tpcert.verification.fast.lanes import add, anywhere, larger, load, store, where
from tpcert.verification.fast.step_control import begin_step, judge
from tpcert.verification.fast.tables import Equations, Lanes, Mask, Past, PerLane, Records, Values

_COMPILED_MODULES = "amplifiers compiling elimination junctions lanes step_control tables"
_RUNAWAY = 1e6  # volts that only a failed elimination gives


@compiled
def _stamp_linear(capacitances: Records, values: Values, eq: Equations) -> None:
    for entry in range(len(eq.matrix)):
        store(eq.matrix, entry, load(values.conductance, entry))
    for node in range(len(eq.right)):
        store(eq.right, node, load(values.current, node) + load(eq.noise, node))
    alpha = load(eq.alpha, 0)
    for index in range(len(capacitances)):
        entry, farads = capacitances[index], load(values.capacitance, index)
        add(eq.matrix, entry.at, farads * alpha)
        add(eq.right, entry.row, farads * load(eq.history, entry.column))


@compiled
def _stamp_switches(switches: Records, siemens: PerLane, closed: PerLane, matrix: PerLane) -> None:
    """Each is open or closed for a whole step, and changes between steps."""
    for index in range(len(switches)):
        switch, channel = switches[index], load(siemens, index) * load(closed, index)
        add(matrix, switch.at_ss, channel)
        add(matrix, switch.at_sd, -channel)
        add(matrix, switch.at_ds, -channel)
        add(matrix, switch.at_dd, channel)


@compiled
def _follow_controls(switches: Records, closed: PerLane, volts: PerLane, chosen: Mask) -> Mask:
    """Set the chosen lanes' switches. Returns every lane where one differed from its control."""
    crossed = lanes.spread(0.0) > 0.0
    for index in range(len(switches)):
        switch, present = switches[index], load(closed, index)
        high = where(load(volts, switch.control) > LOGIC_THRESHOLD, 1.0, 0.0)
        wanted = abs(high - switch.inverted)
        crossed = crossed | (abs(wanted - present) > 0.5)
        store(closed, index, where(chosen, wanted, present))
    return crossed


@compiled
def _resample(schedule: tables.Schedule, random: PerLane, noise: PerLane, chosen: Mask) -> None:
    sources, deviations = schedule.noise, schedule.deviations
    for node in range(len(noise)):
        store(noise, node, where(chosen, 0.0, load(noise, node)))
    bits = load(random, 0)
    for index in range(len(sources)):
        source, bits = sources[index], lanes.scrambled(bits)
        sample = where(chosen, lanes.bell(bits) * load(deviations, index), 0.0)
        add(noise, source.into, sample)
        add(noise, source.out_of, -sample)
    store(random, 0, where(chosen, bits, load(random, 0)))


@compiled
def _forecast_error(watched: Records, past: Past, volts: PerLane) -> Lanes:
    """How far the solution lies from the parabola through the last three points."""
    worst = lanes.spread(0.0)
    for index in range(len(watched)):
        node = watched[index].node
        forecast = load(past.in_forecast, 0) * load(past.first, node)
        forecast = forecast + load(past.in_forecast, 1) * load(past.second, node)
        forecast = forecast + load(past.in_forecast, 2) * load(past.third, node)
        worst = larger(abs(load(volts, node) - forecast) * watched[index].weight, worst)
    return worst


@compiled
def _remember(past: Past, volts: PerLane, history: PerLane, accepted: Mask) -> None:
    newer, older = load(past.in_history, 0), load(past.in_history, 1)
    for node in range(len(volts)):
        first, second = load(past.first, node), load(past.second, node)
        store(past.third, node, where(accepted, second, load(past.third, node)))
        first, second = where(accepted, load(volts, node), first), where(accepted, first, second)
        store(past.first, node, first)
        store(past.second, node, second)
        store(history, node, newer * first + older * second)


@compiled
def _all_finite(volts: PerLane, nodes: int) -> Mask:
    total = lanes.spread(0.0)
    for node in range(nodes):
        total = total + abs(load(volts, node))
    return total < _RUNAWAY


def _build(sources_digest: str) -> Callable[..., bool]:
    def advance(
        pattern: tables.Pattern,
        devices: tables.Devices,
        opamp: Amplifier,
        multiplier: Amplifier,
        schedule: tables.Schedule,
        values: Values,
        eq: Equations,
        point: tables.Operating,
        past: Past,
        signals: tables.Signals,
        clocks: Records,
        recording: tables.Recording,
        sweeps: int,
    ) -> bool:
        """Returns whether any board is still running. Each needs room to record every sweep."""
        _ = sources_digest
        for _sweep in range(sweeps):
            accepted, rejected = load(signals.accepted, 0) > 0.0, load(signals.rejected, 0) > 0.0
            running = False
            for lane in range(tables.LANES):
                signals.resample[0, lane] = 0.0
                if clocks[lane].status == tables.RUNNING:
                    running = True
                    if signals.accepted[0, lane] or signals.rejected[0, lane]:
                        begin_step(clocks[lane], lane, schedule, signals, past, eq.alpha)
                signals.accepted[0, lane] = signals.rejected[0, lane] = 0.0
            if not running:
                return False
            _remember(past, eq.volts, eq.history, accepted)
            if anywhere(accepted & (load(signals.crossed, 0) > 0.0)):
                _follow_controls(devices.switches, point.closed, eq.volts, accepted)
            if anywhere(rejected):
                for node in range(len(eq.volts)):
                    back = where(rejected, load(past.first, node), load(eq.volts, node))
                    store(eq.volts, node, back)
                restore_junctions(devices.junctions, values, point, eq.volts, rejected)
            if anywhere(load(signals.resample, 0) > 0.0):
                _resample(schedule, signals.random, eq.noise, load(signals.resample, 0) > 0.0)

            _stamp_linear(devices.capacitances, values, eq)
            amplifiers.stamp_opamps(devices.opamps, opamp, values, point, eq)
            amplifiers.stamp_multipliers(devices.multipliers, multiplier, values, point, eq)
            stamp_junctions(devices.junctions, values, point, eq)
            _stamp_switches(devices.switches, values.switch_siemens, point.closed, eq.matrix)
            for source in range(len(schedule.sources)):
                store(eq.right, schedule.sources[source], load(signals.levels, source))
            solve(pattern, eq.matrix, eq.right, eq.row, eq.volts)

            # An amplifier whose diodes are both off seems to hit a rail. Let them turn on first.
            held = update_junctions(devices.junctions, values, point, eq.volts)
            stops = held | (load(signals.impatient, 0) > 0.0)
            held = held & amplifiers.update_opamps(devices.opamps, opamp, values, point, eq, stops)
            held = held & amplifiers.update_multipliers(
                devices.multipliers, multiplier, values, point, eq, stops
            )
            held = held & _all_finite(eq.volts, len(eq.right))
            crossed = _follow_controls(devices.switches, point.closed, eq.volts, held & ~held)
            store(signals.converged, 0, where(held, 1.0, 0.0))
            store(signals.crossed, 0, where(crossed, 1.0, 0.0))
            store(signals.error, 0, _forecast_error(schedule.watched, past, eq.volts))

            for lane in range(tables.LANES):
                clock = clocks[lane]
                if clock.status == tables.RUNNING:
                    judge(clock, lane, schedule, signals)
                if signals.accepted[0, lane] and lane < len(recording.time):
                    recording.time[lane, clock.recorded] = clock.time
                    for column in range(len(schedule.saved)):
                        volts = lanes.in_lane(load(eq.volts, schedule.saved[column]), lane)
                        recording.volts[lane, clock.recorded, column] = volts
                    clock.recorded += 1
        return True

    return entry_point(advance)


advance = _build(
    fingerprint(*_COMPILED_MODULES.split()) + repr((LOGIC_THRESHOLD, Amplifier._fields))
)
