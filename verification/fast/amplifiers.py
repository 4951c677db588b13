"""Op-amps and multipliers: an error voltage, integrated at a limited rate between two rails."""

from tpcert.cells.devices.amplifier import Amplifier
from tpcert.verification.fast.compiling import compiled, inlined
from tpcert.verification.fast.lanes import add, larger, load, smaller, store, where
from tpcert.verification.fast.tables import Equations, Lanes, Mask, Operating, Records, Values

_SLACK = 1e-4  # volts past a limit that do not yet change an amplifier's regime
_PRODUCT_TOLERANCE = 1e-3  # volts by which a product's linear model may miss


@inlined
def _limits(spec: Amplifier, coasting: Lanes, reach: Lanes) -> tuple[Lanes, Lanes]:
    """How low and how high the pole can be at the end of this step."""
    low = smaller(larger(coasting - reach, -spec.rail), spec.rail)
    high = larger(smaller(coasting + reach, spec.rail), -spec.rail)
    return low, high


@inlined
def _regime(
    stop: Lanes, free: Lanes, low: Lanes, high: Lanes, may_stop: Mask
) -> tuple[Lanes, Mask]:
    """The next regime, and whether the present one holds. `free` is the pole without its limits.

    From one limit it always goes through the linear regime, or it could leap between the two.
    """
    above = free > high + where(stop > 0.5, -_SLACK, _SLACK)
    below = free < low + where(stop < -0.5, _SLACK, -_SLACK)
    wanted = where(above, 1.0, where(below, -1.0, 0.0))
    holds = abs(wanted - stop) < 0.5
    return where(holds | (may_stop & (abs(stop) < 0.5)), wanted, 0.0), holds


@compiled
def stamp_opamps(
    opamps: Records, spec: Amplifier, values: Values, point: Operating, eq: Equations
) -> None:
    span = 1.0 / (load(eq.alpha, 0) + spec.decay)
    for index in range(len(opamps)):
        amp = opamps[index]
        pace, stop = load(values.opamp_speed, index) * span, load(point.stop, amp.pole)
        coasting = load(eq.history, amp.pole) * span
        low, high = _limits(spec, coasting, pace * spec.slew)
        linear = abs(stop) < 0.5
        gain = where(linear, pace * spec.radians, 0.0)
        offset = load(values.opamp_offset, index) + load(eq.noise, amp.pole)
        level = where(linear, coasting + gain * offset, where(stop > 0.0, high, low))
        add(eq.right, amp.out, level * spec.siemens)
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
        low, high = _limits(spec, coasting, pace * spec.slew)
        offset = load(values.opamp_offset, index) + load(eq.noise, amp.pole)
        error = load(eq.volts, amp.plus) - load(eq.volts, amp.minus) + offset
        free = coasting + pace * spec.radians * error
        stop, holds = _regime(load(point.stop, amp.pole), free, low, high, stops)
        store(point.stop, amp.pole, stop)
        store(eq.volts, amp.pole, smaller(larger(free, low), high))
        held = held & holds
    return held


@inlined
def _product(values: Values, index: int, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The bent product of the inputs and their offsets, and its slopes along x and y."""
    x, y = x + load(values.x_offset, index), y + load(values.y_offset, index)
    x_bent, y_bent = load(values.x_bend, index) * x, load(values.y_bend, index) * y
    scale = load(values.scale, index) + x_bent + y_bent
    return x * y * scale, y * (scale + x_bent), x * (scale + y_bent)


@compiled
def stamp_multipliers(
    parts: Records, spec: Amplifier, values: Values, point: Operating, eq: Equations
) -> None:
    span = 1.0 / load(eq.alpha, 0)
    for index in range(len(parts)):
        part = parts[index]
        x = load(eq.volts, part.x1) - load(eq.volts, part.x2)
        y = load(eq.volts, part.y1) - load(eq.volts, part.y2)
        product, x_slope, y_slope = _product(values, index, x, y)
        intercept = product - x_slope * x - y_slope * y
        store(point.x_slope, index, x_slope)
        store(point.y_slope, index, y_slope)
        store(point.intercept, index, intercept)

        stop, coasting = load(point.stop, part.pole), load(eq.history, part.pole) * span
        low, high = _limits(spec, coasting, span * spec.slew)
        linear = abs(stop) < 0.5
        gain = where(linear, span * spec.radians, 0.0)
        offset = intercept + load(values.z_offset, index) + load(eq.noise, part.pole)
        level = where(linear, coasting + gain * offset, where(stop > 0.0, high, low))
        add(eq.right, part.out, level * spec.siemens)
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
    span = 1.0 / load(eq.alpha, 0)
    held = span > 0.0
    for index in range(len(parts)):
        part = parts[index]
        x = load(eq.volts, part.x1) - load(eq.volts, part.x2)
        y = load(eq.volts, part.y1) - load(eq.volts, part.y2)
        assumed = load(point.intercept, index) + load(point.x_slope, index) * x
        assumed = assumed + load(point.y_slope, index) * y
        miss = _product(values, index, x, y)[0] - assumed

        coasting = load(eq.history, part.pole) * span
        low, high = _limits(spec, coasting, span * spec.slew)
        offset = load(values.z_offset, index) + load(eq.noise, part.pole)
        error = assumed + offset + load(eq.volts, part.z) - load(eq.volts, part.out)
        free = coasting + span * spec.radians * error
        stop, holds = _regime(load(point.stop, part.pole), free, low, high, stops)
        store(point.stop, part.pole, stop)
        store(eq.volts, part.pole, smaller(larger(free, low), high))
        held = held & holds & (abs(miss) < _PRODUCT_TOLERANCE)
    return held
