"""Exponential and logarithm from a matched transistor pair.

Both are scaled for 25 °C. Their slope follows absolute temperature, 0.34 % for each kelvin.
"""

from collections.abc import Sequence

from tpcert.cells.amplifiers import compensation, stage_lag, unit_resistance
from tpcert.cells.builder import Builder, Input
from tpcert.cells.components import THERMAL_VOLTAGE
from tpcert.cells.netlist import FULL_SCALE, GROUND, PLUS_TEN, Kind
from tpcert.cells.roles import CellKind

_COLLECTOR_OHMS = 49.9e3  # 200 µA at full scale: fast enough, and bulk resistance stays small
_BASE_OHMS = 49.9


def exponential(b: Builder, out: str, inputs: Sequence[Input], equation: str = "") -> str:
    """out = 10 V · exp(−Σ weight · input / 10 V)."""
    base, emitters = f"{out}_b", f"{out}_e"
    held, servo, junction = f"{out}_c", f"{out}_k", f"{out}_j"
    # The inputs and the base resistor form one divider, so each loads the others.
    shares = [item.weight * THERMAL_VOLTAGE / FULL_SCALE for item in inputs]
    unit_ohms = _BASE_OHMS * (1 - sum(shares)) * FULL_SCALE / THERMAL_VOLTAGE
    emitter_ohms = 4.99e3
    with b.cell(CellKind.EXPONENTIAL, out, equation):
        b.inputs(inputs, base, unit_ohms)
        b.resistor(base, GROUND, _BASE_OHMS, "attenuator")
        b.resistor(PLUS_TEN, held, _COLLECTOR_OHMS, "reference current")
        b.add(Kind.TRANSISTOR, held, base, emitters)
        b.add(Kind.TRANSISTOR, junction, GROUND, emitters)
        b.opamp(held, servo)
        b.capacitor(held, servo, 3 * stage_lag(b.parts) / emitter_ohms, "compensation")
        b.resistor(servo, emitters, emitter_ohms, "emitter")
        b.diode(emitters, GROUND, "protection")
        b.opamp(junction, out)
        b.resistor(junction, out, _COLLECTOR_OHMS, "feedback")
        farads = 2 * compensation(b.parts, _COLLECTOR_OHMS)
        b.capacitor(junction, out, farads or stage_lag(b.parts) / _COLLECTOR_OHMS, "compensation")
    return out


def logarithm(
    b: Builder, out: str, inputs: Sequence[Input], unity: float, slope: float, equation: str = ""
) -> str:
    """out = −slope · ln(Σ weight · input / unity), with `unity` and `slope` in volts.

    The sum must be positive. The bandwidth falls with it.
    """
    junction, servo, emitters = f"{out}_j", f"{out}_k", f"{out}_e"
    difference, tap = f"{out}_d", f"{out}_t"
    unit_ohms = max(_COLLECTOR_OHMS, unit_resistance(inputs))
    emitter_ohms = 2e3
    # The reference current falls as the diode-connected transistor's voltage rises.
    gain = slope / THERMAL_VOLTAGE * (1 + THERMAL_VOLTAGE / FULL_SCALE)
    with b.cell(CellKind.LOGARITHM, out, equation):
        b.inputs(inputs, junction, unit_ohms)
        b.resistor(PLUS_TEN, difference, unit_ohms * FULL_SCALE / unity, "reference current", True)
        b.add(Kind.TRANSISTOR, junction, GROUND, emitters)
        b.add(Kind.TRANSISTOR, difference, difference, emitters)
        b.opamp(junction, servo)
        b.capacitor(junction, servo, 1.5 * stage_lag(b.parts) / emitter_ohms, "compensation")
        b.resistor(servo, emitters, emitter_ohms, "emitter")
        b.diode(emitters, GROUND, "protection")
        b.opamp(tap, out, plus=difference)
        b.resistor(tap, GROUND, 1e3, "gain")
        b.resistor(tap, out, 1e3 * (gain - 1), "feedback", precise=True)
    return out
