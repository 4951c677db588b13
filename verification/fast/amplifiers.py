"""Op-amps and multipliers: an error voltage, integrated at a limited rate on a pole.

The pole is the voltage that the output would have with no load. A saturated output, or one at its
current limit, holds the pole within a distance of itself.
"""

from typing import Any

from tpcert.cells.devices.amplifier import Amplifier
from tpcert.verification.fast.compiling import compiled, inlined
from tpcert.verification.fast.lanes import add, anywhere, larger, load, smaller, store, where
from tpcert.verification.fast.tables import Equations, Lanes, Mask, Operating, Records, Values

_SLACK = 1e-4  # volts past a limit that do not yet change an amplifier's regime
_PRODUCT_TOLERANCE = 1e-3  # volts by which a product's linear model may miss
_SLEWING, _AT_RAIL, _LIMITING = 1.0, 2.0, 3.0  # the regimes, upwards. Linear is 0.


@inlined
def _stamp_limited(
    spec: Amplifier, part: Any, stop: Lanes, level: Lanes, coasting: Lanes, reach: Lanes,
    eq: Equations,
) -> None:  # fmt: skip
    """The output's own current. `level` is the constant part of the pole while it is linear."""
    kind, amps = abs(stop), level * spec.siemens
    if anywhere(kind > 0.5):
        sign = where(stop > 0.0, 1.0, -1.0)
        amps = where(kind > _SLEWING - 0.5, (coasting + sign * reach) * spec.siemens, amps)
        amps = where(kind > _AT_RAIL - 0.5, sign * (spec.rail * spec.rail_siemens), amps)
        amps = where(kind > _LIMITING - 0.5, sign * spec.amps, amps)
        more = where(kind > _AT_RAIL - 0.5, spec.rail_siemens - spec.siemens, 0.0)
        add(eq.matrix, part.at_out, where(kind > _LIMITING - 0.5, -spec.siemens, more))
    add(eq.right, part.out, amps)


@inlined
def _advance(
    spec: Amplifier, part: Any, free: Lanes, coasting: Lanes, reach: Lanes, point: Operating,
    eq: Equations, may_stop: Mask,
) -> Mask:  # fmt: skip
    """Moves the pole from `free`, its place without limits. Returns where the regime held."""
    stop, out = load(point.stop, part.pole), load(eq.volts, part.out)
    most, leverage = spec.amps / spec.siemens, spec.rail_siemens / spec.siemens
    up, down = (spec.rail - out) * leverage, (spec.rail + out) * leverage
    high, low = out + smaller(up, most), out - smaller(down, most)
    linear = abs(stop) < 0.5
    inside = linear & (free < high) & (free > low) & (abs(free - coasting) < reach)
    if not anywhere(~inside):
        store(eq.volts, part.pole, free)
        return inside

    # A regime that holds is left only once it is passed by the slack.
    rising = free > coasting + reach + where(stop > 0.5, -_SLACK, _SLACK)
    falling = free < coasting - reach + where(stop < -0.5, _SLACK, -_SLACK)
    slewed = smaller(larger(free, coasting - reach), coasting + reach)
    slews = where(rising, _SLEWING, where(falling, -_SLEWING, 0.0))
    above = slewed > high + where(stop > _AT_RAIL - 0.5, -_SLACK, _SLACK)
    below = slewed < low + where(stop < 0.5 - _AT_RAIL, _SLACK, -_SLACK)
    # Where the two limits meet, either will do.
    edge = most + where(abs(stop) > _LIMITING - 0.5, -_SLACK, _SLACK)
    wanted = where(below, where(down < edge, -_AT_RAIL, -_LIMITING), slews)
    wanted = where(above, where(up < edge, _AT_RAIL, _LIMITING), wanted)
    # The output that a linear pole gave says nothing about the load if that pole moved too far.
    guess = where(slewed * slews > spec.rail, slews * _AT_RAIL, slews)
    wanted = where(linear & (rising | falling), guess, wanted)
    holds = abs(wanted - stop) < 0.5
    # From one side it always goes through the linear regime, or it could leap between the two.
    store(point.stop, part.pole, where((stop * wanted > 0.5) | (may_stop & linear), wanted, 0.0))

    bounded, stored = smaller(larger(slewed, low), high), spec.storage * load(eq.alpha, 0)
    store(eq.volts, part.pole, bounded + (slewed - bounded) * stored / (1.0 + stored))
    return holds


@compiled
def stamp_opamps(
    opamps: Records, spec: Amplifier, values: Values, point: Operating, eq: Equations
) -> None:
    span = 1.0 / (load(eq.alpha, 0) + spec.decay)
    for index in range(len(opamps)):
        amp = opamps[index]
        pace, stop = load(values.opamp_speed, index) * span, load(point.stop, amp.pole)
        coasting = load(eq.history, amp.pole) * span
        gain = where(abs(stop) < 0.5, pace * spec.radians, 0.0)
        offset = load(values.opamp_offset, index) + load(eq.noise, amp.pole)
        _stamp_limited(spec, amp, stop, coasting + gain * offset, coasting, pace * spec.slew, eq)
        add(eq.matrix, amp.at_plus, gain * -spec.siemens)
        add(eq.matrix, amp.at_minus, gain * spec.siemens)


@compiled
def update_opamps(
    opamps: Records, spec: Amplifier, values: Values, point: Operating, eq: Equations, stops: Mask
) -> Mask:
    """Returns where every regime held. Amplifiers may reach a limit only in the lanes `stops`."""
    span = 1.0 / (load(eq.alpha, 0) + spec.decay)
    held = span > 0.0
    for index in range(len(opamps)):
        amp = opamps[index]
        pace = load(values.opamp_speed, index) * span
        coasting = load(eq.history, amp.pole) * span
        offset = load(values.opamp_offset, index) + load(eq.noise, amp.pole)
        error = load(eq.volts, amp.plus) - load(eq.volts, amp.minus) + offset
        free = coasting + pace * spec.radians * error
        held = held & _advance(spec, amp, free, coasting, pace * spec.slew, point, eq, stops)
    return held


@inlined
def _product(
    values: Values, index: int, x: Lanes, y: Lanes, most: float
) -> tuple[Lanes, Lanes, Lanes]:
    """The bent product of the clipped inputs and their offsets, and its slopes along x and y."""
    x, y = x + load(values.x_offset, index), y + load(values.y_offset, index)
    x_passes, y_passes = abs(x) < most, abs(y) < most
    x, y = smaller(larger(x, -most), most), smaller(larger(y, -most), most)
    x_bent, y_bent = load(values.x_bend, index) * x, load(values.y_bend, index) * y
    scale = load(values.scale, index) + x_bent + y_bent
    x_slope = where(x_passes, y * (scale + x_bent), 0.0)
    return x * y * scale, x_slope, where(y_passes, x * (scale + y_bent), 0.0)


@compiled
def stamp_multipliers(
    parts: Records, spec: Amplifier, values: Values, point: Operating, eq: Equations
) -> None:
    span, prompt = 1.0 / load(eq.alpha, 0), 1.0 / (1.0 + spec.lag * load(eq.alpha, 0))
    for index in range(len(parts)):
        part = parts[index]
        x = load(eq.volts, part.x1) - load(eq.volts, part.x2)
        y = load(eq.volts, part.y1) - load(eq.volts, part.y2)
        product, x_slope, y_slope = _product(values, index, x, y, spec.input_range)
        intercept = product - x_slope * x - y_slope * y
        store(point.x_slope, index, x_slope)
        store(point.y_slope, index, y_slope)
        store(point.intercept, index, intercept)

        stop, coasting = load(point.stop, part.pole), load(eq.history, part.pole) * span
        gain = where(abs(stop) < 0.5, span * prompt * spec.radians, 0.0)
        offset = intercept + load(values.z_offset, index) + load(eq.noise, part.pole)
        level = coasting + gain * (offset + spec.lag * load(eq.history, part.pole + 1))
        _stamp_limited(spec, part, stop, level, coasting, span * spec.slew, eq)
        gain = gain * spec.siemens
        add(eq.matrix, part.at_x1, -gain * x_slope)
        add(eq.matrix, part.at_x2, gain * x_slope)
        add(eq.matrix, part.at_y1, -gain * y_slope)
        add(eq.matrix, part.at_y2, gain * y_slope)
        add(eq.matrix, part.at_z, -gain)
        add(eq.matrix, part.at_out, gain)


@compiled
def update_multipliers(
    parts: Records, spec: Amplifier, values: Values, point: Operating, eq: Equations, stops: Mask
) -> Mask:
    """Returns where every regime and every linear model held."""
    span, prompt = 1.0 / load(eq.alpha, 0), 1.0 / (1.0 + spec.lag * load(eq.alpha, 0))
    held = span > 0.0
    for index in range(len(parts)):
        part = parts[index]
        x = load(eq.volts, part.x1) - load(eq.volts, part.x2)
        y = load(eq.volts, part.y1) - load(eq.volts, part.y2)
        assumed = load(point.intercept, index) + load(point.x_slope, index) * x
        assumed = assumed + load(point.y_slope, index) * y
        miss = _product(values, index, x, y, spec.input_range)[0] - assumed

        coasting = load(eq.history, part.pole) * span
        offset = load(values.z_offset, index) + load(eq.noise, part.pole)
        error = assumed + offset + load(eq.volts, part.z) - load(eq.volts, part.out)
        error = (error + spec.lag * load(eq.history, part.pole + 1)) * prompt
        store(eq.volts, part.pole + 1, error)
        free = coasting + span * spec.radians * error
        holds = _advance(spec, part, free, coasting, span * spec.slew, point, eq, stops)
        held = held & holds & (abs(miss) < _PRODUCT_TOLERANCE)
    return held
