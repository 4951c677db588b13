"""The exponential currents of diodes and transistors."""

from tpcert.verification.fast import lanes, tables
from tpcert.verification.fast.compiling import compiled, inlined
from tpcert.verification.fast.lanes import add, anywhere, larger, load, smaller, store, where
from tpcert.verification.fast.tables import Lanes, Mask, Operating, PerLane, Records, Values

BLOCKED = -10.0  # below this exponent only the reverse current is left
_LARGEST_EXPONENT = 80.0
_SMALL_MOVE = 0.03  # of the exponent; a tangent is good enough for less
_LEAST_SHARE = 1e-4  # a current predicted to fall further than this is taken to stop


@inlined
def _growth(exponent: Lanes) -> Lanes:
    bounded = smaller(larger(exponent, BLOCKED), _LARGEST_EXPONENT)
    return where(exponent > BLOCKED, lanes.exp(bounded), 0.0)


@compiled
def stamp_junctions(
    junctions: Records, values: Values, point: Operating, eq: tables.Equations
) -> None:
    volts, matrix, right = eq.volts, eq.matrix, eq.right
    for index in range(len(junctions)):
        growth = load(point.growth, index)
        if not anywhere(growth > 0.0):
            continue
        junction, amps = junctions[index], load(values.saturation, index) * growth
        if junction.early:
            across = load(volts, junction.source) - load(volts, junction.plus)
            amps = amps * smaller(larger(1.0 + across * junction.early, 0.5), 2.0)
        siemens = amps * load(values.per_volt, index)
        intercept = amps - amps * load(point.exponent, index)
        add(right, junction.source, -intercept)
        add(right, junction.sink, intercept)
        add(matrix, junction.at_source_plus, siemens)
        add(matrix, junction.at_source_minus, -siemens)
        add(matrix, junction.at_sink_plus, -siemens)
        add(matrix, junction.at_sink_minus, siemens)


@compiled
def update_junctions(junctions: Records, values: Values, point: Operating, volts: PerLane) -> Mask:
    """Returns where every tangent held.

    A conducting junction moves to the current that its tangent predicted, not to the voltage.
    That cannot overflow, and it is exact where resistors set the current.
    """
    held = lanes.spread(1.0) > 0.0
    for index in range(len(junctions)):
        junction = junctions[index]
        across = load(volts, junction.plus) - load(volts, junction.minus)
        solved, old = across * load(values.per_volt, index), load(point.exponent, index)
        if not anywhere(larger(solved, old) > BLOCKED):
            continue
        knee, new = load(values.knee, index), solved
        start = larger(old, knee)
        rise = solved - start
        by_current = (rise > _SMALL_MOVE) | ((old > knee) & (rise < -_SMALL_MOVE))
        if anywhere(by_current):
            share = 1.0 + rise
            moved = start + lanes.log(larger(share, _LEAST_SHARE))
            new = where(by_current, where(share > _LEAST_SHARE, moved, smaller(solved, knee)), new)
        growth = _growth(new)
        miss = abs(growth - load(point.growth, index) * (1.0 + solved - old))
        amps = (miss - growth * junction.tolerance) * load(values.saturation, index)
        held = held & (amps < junction.least_current) & (abs(new - solved) < junction.tolerance)
        store(point.exponent, index, larger(new, BLOCKED))
        store(point.growth, index, growth)
    return held


@compiled
def restore_junctions(
    junctions: Records, values: Values, point: Operating, volts: PerLane, chosen: Mask
) -> None:
    """Linearise the chosen lanes at `volts` again."""
    for index in range(len(junctions)):
        across = load(volts, junctions[index].plus) - load(volts, junctions[index].minus)
        exponent = larger(across * load(values.per_volt, index), BLOCKED)
        store(point.exponent, index, where(chosen, exponent, load(point.exponent, index)))
        store(point.growth, index, where(chosen, _growth(exponent), load(point.growth, index)))
