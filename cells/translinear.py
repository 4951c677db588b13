"""Exponential and logarithm from a matched transistor pair.

A pair's law is in units of kT/q, which grows 0.34 % for each kelvin. So each cell divides its
signal down to the bases through a platinum RTD, whose resistance grows a little faster. The fixed
resistors in parallel with it slow that growth to the pair's.
"""

from collections.abc import Sequence

from tpcert.cells.amplifiers import compensation, stage_lag, unit_resistance
from tpcert.cells.builder import Builder, Input
from tpcert.cells.components import THERMAL_VOLTAGE, ZERO_CELSIUS
from tpcert.cells.devices.rtd import platinum_ohms
from tpcert.cells.netlist import FULL_SCALE, GROUND, PLUS_TEN, Kind
from tpcert.cells.roles import CellKind

_COLLECTOR_OHMS = 49.9e3  # 200 µA at full scale: fast enough, and bulk resistance stays small
_BASE_OHMS = 49.9  # with no RTD
_EXACT_AT = 25.0, 35.0  # °C; this leaves the same error at 0 and at 60 °C
_COOL, _WARM = ((celsius + ZERO_CELSIUS) / platinum_ohms(celsius) for celsius in _EXACT_AT)
_FIXED_SIEMENS = (_COOL - _WARM) / (_EXACT_AT[1] - _EXACT_AT[0])  # all that is across an RTD


def tracking_ohms(celsius: float) -> float:
    """An RTD with its fixed resistors: nearly in proportion to absolute temperature."""
    return 1 / (_FIXED_SIEMENS + 1 / platinum_ohms(celsius))


_TRACKING_OHMS = tracking_ohms(_EXACT_AT[0])
_UNIT_OHMS = _TRACKING_OHMS * FULL_SCALE / THERMAL_VOLTAGE  # an input of weight 1


def exponential(b: Builder, out: str, inputs: Sequence[Input], equation: str = "") -> str:
    """out = 10 V · exp(−Σ weight · input / 10 V)."""
    base, emitters = f"{out}_b", f"{out}_e"
    held, servo, junction = f"{out}_c", f"{out}_k", f"{out}_j"
    emitter_ohms, fitted = 4.99e3, b.parts.rtd.fitted
    siemens = sum(item.weight for item in inputs) / _UNIT_OHMS
    # A steep power's inputs alone would slow the RTD too much, so a summer keeps them off it.
    buffered = fitted and siemens > _FIXED_SIEMENS
    if buffered:
        with b.cell(CellKind.SUMMER, base, f"the exponent of {out}, in kT/q"):
            b.inputs(inputs, f"{base}_j", _UNIT_OHMS)
            _tracking_resistance(b, f"{base}_j", base, 0.0)
            b.opamp(f"{base}_j", base)
    with b.cell(CellKind.EXPONENTIAL, out, equation):
        if not fitted:
            # The inputs and the base resistor form one divider, so each loads the others.
            shares = [item.weight * THERMAL_VOLTAGE / FULL_SCALE for item in inputs]
            b.inputs(inputs, base, _BASE_OHMS * (1 - sum(shares)) * FULL_SCALE / THERMAL_VOLTAGE)
            b.resistor(base, GROUND, _BASE_OHMS, "attenuator")
        elif not buffered:
            b.inputs(inputs, base, _UNIT_OHMS)
            _tracking_resistance(b, base, GROUND, siemens)
        excess = _held_drop(b, 0.0 if buffered else _TRACKING_OHMS) if fitted else 0.0
        b.resistor(PLUS_TEN, held, _COLLECTOR_OHMS * (1 + excess), "reference current", fitted)
        b.add(Kind.TRANSISTOR, held, GROUND if buffered else base, emitters)
        b.add(Kind.TRANSISTOR, junction, base if buffered else GROUND, emitters)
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

    The sum must be positive. The bandwidth falls with it. An RTD needs a slope of 0.55 V or more.
    """
    junction, servo, emitters = f"{out}_j", f"{out}_k", f"{out}_e"
    difference, tap = f"{out}_d", f"{out}_t"
    unit_ohms = max(_COLLECTOR_OHMS, unit_resistance(inputs))
    emitter_ohms = 2e3
    # The reference current falls as the diode-connected transistor's voltage rises.
    gain = slope / THERMAL_VOLTAGE * (1 + THERMAL_VOLTAGE / FULL_SCALE)
    reference_ohms = unit_ohms * FULL_SCALE / unity
    if b.parts.rtd.fitted:  # its base takes a share, which a power would multiply
        reference_ohms /= 1 + 1 / b.parts.transistor.beta
    with b.cell(CellKind.LOGARITHM, out, equation):
        b.inputs(inputs, junction, unit_ohms)
        b.resistor(PLUS_TEN, difference, reference_ohms, "reference current", precise=True)
        b.add(Kind.TRANSISTOR, junction, GROUND, emitters)
        b.add(Kind.TRANSISTOR, difference, difference, emitters)
        b.opamp(junction, servo)
        b.capacitor(junction, servo, 1.5 * stage_lag(b.parts) / emitter_ohms, "compensation")
        b.resistor(servo, emitters, emitter_ohms, "emitter")
        b.diode(emitters, GROUND, "protection")
        b.opamp(tap, out, plus=difference)
        if b.parts.rtd.fitted:
            feedback_ohms = gain * _TRACKING_OHMS
            _tracking_resistance(b, tap, GROUND, 1 / feedback_ohms)
        else:
            feedback_ohms = 1e3 * (gain - 1)
            b.resistor(tap, GROUND, 1e3, "gain")
        b.resistor(tap, out, feedback_ohms, "feedback", precise=True)
    return out


def _tracking_resistance(b: Builder, net: str, other: str, siemens: float) -> None:
    """Gives `net` the resistance `tracking_ohms`, with the `siemens` that it already has."""
    if siemens > _FIXED_SIEMENS:
        raise ValueError(f"the resistors on {net} are too small for an RTD to compensate")
    b.add(Kind.RTD, net, other, note="beside the pair")
    if siemens < _FIXED_SIEMENS:
        b.resistor(net, other, 1 / (_FIXED_SIEMENS - siemens), "slows the RTD", precise=True)


def _held_drop(b: Builder, base_ohms: float) -> float:
    """In kT/q, across the resistance at the held transistor's base and emitter.

    It would raise a small output by that share, and the answer is at a small one.
    """
    pair = b.parts.transistor
    ohms = pair.bulk_resistance + base_ohms / pair.beta
    return ohms * FULL_SCALE / _COLLECTOR_OHMS / THERMAL_VOLTAGE
