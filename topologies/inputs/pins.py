"""The stages between a controller's loop and its pins."""

import math

from tpcert.cells.amplifiers import summer
from tpcert.cells.netlist import FULL_SCALE
from tpcert.cells.ports import protected_input
from tpcert.cells.roles import Block, Role
from tpcert.topologies.design import Request
from tpcert.topologies.inputs.folding import Folded
from tpcert.topologies.interface import Interface, Output, Pin, input_pins
from tpcert.topologies.signals import ONE, Signals, Sum

INPUT_BLOCK, OUTPUT_BLOCK = Block("inputs", Role.INPUT), Block("outputs", Role.MONITOR)
_ROUND_SCALES = (1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0)


def input_stages(signals: Signals, interface: Interface) -> tuple[tuple[Pin, ...], list[str]]:
    """The pins, and the nets that carry INPUT_GAIN times their positions."""
    b, pins = signals.builder, input_pins(interface)
    b.block = INPUT_BLOCK
    nets = [protected_input(b, f"{p.net}_amp", p.net, f"the parameter {p.name}") for p in pins]
    return pins, nets


def output_stage(
    signals: Signals, request: Request, folded: Folded, output: Output, minus_x: Sum, net: str
) -> Pin:
    """An amplifier whose ±10 V cover the variable's range. `minus_x` is minus its folded value.

    0 V is the value in that range that is nearest to zero, so it is never out of bounds.
    """
    middle = low = high = output.shift
    size = 0.0
    if (column := output.column) is not None:
        size = output.sign * float(request.ranging.scaling.columns[column])
        middle += size * float(folded.centres[column])
        reach = float(folded.radii[column]) or request.ranging.output_reach
        low, high = sorted(
            (middle - size * reach * folded.form.free[column], middle + size * reach)
        )
    shift = min(max(0.0, low), high)
    scale = _rounded_up(max(high - shift, shift - low) / FULL_SCALE or 1.0)
    total = (minus_x.times(size) + ONE.times(shift - middle)).times(1 / (scale * FULL_SCALE))
    summer(signals.builder, net, signals.inputs(total), f"{output.name} at {scale:g} per volt")
    return Pin(output.name, net, scale, shift)


def _rounded_up(value: float) -> float:
    decade = math.floor(math.log10(value))
    steps = (float(f"{step}e{decade}") for step in _ROUND_SCALES)
    return next(step for step in steps if step >= value * (1 - 1e-9))
