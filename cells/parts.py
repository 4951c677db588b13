"""The datasheet figures of a set of parts, in SI units."""

from dataclasses import dataclass, field
from typing import NamedTuple

PINOUTS = {"single": 1, "dual": 2, "quad": 4}  # the op-amps in one package
PACKAGES = {
    **dict.fromkeys(("SOIC-8", "TSSOP-8", "MSOP-8"), ("single", "dual")),
    **dict.fromkeys(("SOIC-14", "TSSOP-14"), ("quad",)),
}


class Figure(NamedTuple):
    """An error that varies between devices."""

    typical: float
    maximum: float


@dataclass(frozen=True, kw_only=True)
class Spec:
    assumed: tuple[str, ...] = ()  # figures that no datasheet has confirmed


@dataclass(frozen=True, kw_only=True)
class CapacitorSpec(Spec):
    tolerance: float
    tempco: float


@dataclass(frozen=True, kw_only=True)
class ResistorSpec(Spec):
    tolerance: float
    tempco: float
    buyable: bool  # False gives every resistor and capacitor its exact value


@dataclass(frozen=True, kw_only=True)
class OpAmpSpec(Spec):
    part: str
    gain_bandwidth: float
    slew_rate: float
    gain: float
    offset: Figure
    offset_drift: Figure
    bias: Figure
    noise: float
    speed_spread: Figure
    headroom: float  # how far the output stays from each supply
    output_resistance: float
    input_capacitance: float
    supply_current: float
    # These change no voltage, so they stay out of the repr, which identifies campaigns.
    package: str = field(default="", repr=False)  # empty where the catalogue knows the part
    pinout: str = field(default="quad", repr=False)
    order_code: str = field(default="", repr=False)
    maker: str = field(default="", repr=False)


@dataclass(frozen=True, kw_only=True)
class MultiplierSpec(Spec):
    part: str
    bandwidth: float
    slew_rate: float
    input_offset: Figure
    output_offset: Figure
    offset_drift: Figure
    x_nonlinearity: Figure
    y_nonlinearity: Figure
    scale_error: Figure
    bias: Figure
    noise: float
    headroom: float
    supply_current: float


@dataclass(frozen=True, kw_only=True)
class SwitchSpec(Spec):
    part: str  # closed while its control is high
    inverted_part: str  # closed while its control is low
    resistance: float
    resistance_spread: Figure
    charge_injection: Figure
    leakage: Figure
    capacitance: float


@dataclass(frozen=True, kw_only=True)
class TransistorSpec(Spec):
    part: str  # a matched NPN pair
    saturation_current: float
    beta: float
    beta_spread: Figure
    offset: Figure
    bulk_resistance: float
    capacitance: float


@dataclass(frozen=True, kw_only=True)
class DiodeSpec(Spec):
    part: str
    saturation_current: float
    emission: float
    capacitance: float
    current_spread: Figure


@dataclass(frozen=True, kw_only=True)
class ReferenceSpec(Spec):
    part: str
    error: Figure
    tempco: float
    supply_current: float


@dataclass(frozen=True, kw_only=True)
class DacSpec(Spec):
    """A current-output multiplying DAC. The defaults are the AD5544, B grade."""

    part: str = "AD5544"
    bits: int = 16
    resistance: float = 5e3  # of the ladder, and of the feedback resistor beside it
    tolerance: float = 0.2  # of the two together
    scale_error: Figure = Figure(75e-6, 300e-6)  # their mismatch  # noqa: RUF009
    nonlinearity: Figure = Figure(7.6e-6, 15.3e-6)  # of full scale  # noqa: RUF009
    leakage: Figure = Figure(2e-9, 10e-9)  # noqa: RUF009
    bandwidth: float = 12e6
    capacitance: float = 80e-12  # at the current output
    clock: float = 10e6  # of a daisy chain
    assumed: tuple[str, ...] = ("scale_error", "nonlinearity", "leakage", "capacitance", "clock")


@dataclass(frozen=True, kw_only=True)
class PartSet:
    name: str
    resistor: ResistorSpec
    capacitor: CapacitorSpec
    opamp: OpAmpSpec
    multiplier: MultiplierSpec
    switch: SwitchSpec
    transistor: TransistorSpec
    diode: DiodeSpec
    reference: ReferenceSpec
    # Left out of the repr, which identifies campaigns on boards that have no DAC.
    dac: DacSpec = field(default=DacSpec(), repr=False)
