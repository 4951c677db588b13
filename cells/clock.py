"""The clock that turns Tp into a falling voltage."""

import math
from dataclasses import replace

from tpcert.cells.amplifiers import UNIT_OHMS, rectifier
from tpcert.cells.builder import Builder, Gate, Input
from tpcert.cells.comparator import comparator
from tpcert.cells.integrator import PRESET_OHMS, Integration, controlled, integrator
from tpcert.cells.netlist import FULL_SCALE, MINUS_TEN
from tpcert.cells.products import Difference, squarer
from tpcert.cells.reference import constant
from tpcert.cells.roles import CellKind

_STEP = 0.3  # volts
_OHMS = 499e3  # large, so that the capacitor is small and resets quickly
_HURRY_FROM, _HURRY = 0.04, 50.0
_STOP = -1.5  # volts; left alone the tangent would run to the supply


def clock(b: Builder, out: str, tp: float, start: float, hurried: bool = False) -> str:
    """out = 10 V · r / start, where dr/dt = −k (1 + r²), r(0) = start and k = π / (2 Tp).

    A `hurried` clock speeds up over its last 4 %, and so ends about 0.03 Tp sooner.
    """
    square = squarer(b, f"{out}_sq", Difference(out), equation="r²")
    how = replace(timed(tp, FULL_SCALE), limits=(_STOP,))
    inputs = [constant(1 / start, "k"), Input(square, start, "k r²")]
    if hurried:
        below = rectifier(b, f"{out}_low", [Input(out), constant(-_HURRY_FROM)], "0.4 V − r, or 0")
        inputs.append(Input(below, _HURRY, "hurry", precise=False))
    return integrator(b, out, inputs, how, "dr/dt = −k (1 + r²)")


def volts_after_end(delay: float, start: float, hurried: bool) -> float:
    """The clock's output a short `delay`, in Tp, after it passes zero."""
    angle = delay * math.pi / 2
    if hurried:
        return -FULL_SCALE * (_HURRY_FROM + 1 / (start * _HURRY)) * math.expm1(_HURRY * angle)
    return -FULL_SCALE * angle / start


def timed(tp: float, start: float) -> Integration:
    """An integrator whose rate is exactly k = π / (2 Tp)."""
    return replace(controlled(_rate(tp), start), unit_ohms=_OHMS)


def path_parameter(b: Builder, out: str, clock_net: str, gain: float) -> str:
    """out = −gain · clock while the clock is positive, then +0.3 V or more.

    The step is larger than any multiplier's offset, so that every pair's δ reaches its floor.
    """
    done = comparator(b, "done", clock_net, equation="the clock has ended")
    junction, tap = f"{out}_j", f"{out}_step"
    with b.cell(CellKind.SUMMER, out, "−μ = −a² r / r₀"):
        b.inputs([Input(clock_net, gain, "a²")], junction, UNIT_OHMS)
        b.resistor(MINUS_TEN, tap, UNIT_OHMS * FULL_SCALE / _STEP, "step")
        b.switch(tap, junction, Gate(done), "step")
        b.resistor(junction, out, UNIT_OHMS, "feedback")
        b.capacitor(junction, out, 100e-12, "softens the step")
        b.opamp(junction, out)
    return out


def reset_time(tp: float) -> float:
    """Ten time constants of the clock's reset network."""
    return 10 * PRESET_OHMS / (_rate(tp) * _OHMS)


def _rate(tp: float) -> float:
    return math.pi / (2 * tp)
