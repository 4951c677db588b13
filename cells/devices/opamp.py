"""An op-amp with two poles."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from tpcert.cells.components import GROUND, SUPPLY, Component
from tpcert.cells.devices.amplifier import Amplifier, AmplifierSpec
from tpcert.cells.devices.elements import Capacitance, Element
from tpcert.cells.devices.spec import Errors, Figure, Parameters, Table

PINOUTS = {"single": 1, "dual": 2, "quad": 4}  # the op-amps in one package
PACKAGES = {
    **dict.fromkeys(("SOIC-8", "TSSOP-8", "MSOP-8"), ("single", "dual")),
    **dict.fromkeys(("SOIC-14", "TSSOP-14"), ("quad",)),
}
_SLEWING = 0.02  # volts between the inputs


@dataclass(frozen=True, kw_only=True)
class OpAmpSpec(AmplifierSpec):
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
    input_capacitance: float  # between the inputs
    common_capacitance: float = 0.0  # from each input to ground
    phase_margin: float = 69.5  # degrees, with no load
    saturated_resistance: float = 100.0  # of the output at a rail, if less than output_resistance
    recovery: float = 0.0  # seconds for which the output stays at a rail after an overload
    # These change no voltage, so they stay out of the repr, which identifies campaigns.
    package: str = field(default="", repr=False)  # empty where the catalogue knows the part
    pinout: str = field(default="quad", repr=False)
    order_code: str = field(default="", repr=False)
    maker: str = field(default="", repr=False)
    noisy_pin = "plus"

    def nominal(self, value: float) -> Parameters:
        return {"offset": 0.0, "bias": self.bias.typical, "speed": 1.0}

    def draw(self, errors: Errors, values: Table) -> dict[str, Table]:
        normal = errors.normal
        return {
            "offset": normal(self.offset) + normal(self.offset_drift) * errors.warming,
            "bias": errors.leakage(self.bias),
            "speed": 1 + normal(self.speed_spread),
        }

    def amplifier(self) -> Amplifier:
        radians, rail = 2 * math.pi * self.gain_bandwidth, SUPPLY - self.headroom
        siemens = 1 / self.output_resistance
        output = rail, siemens, max(siemens, 1 / self.saturated_resistance), self.current_limit
        storage = self.recovery / math.log(2)
        return Amplifier(radians, radians / self.gain, float(self.slew_rate), *output, storage)

    @property
    def junction_farads(self) -> float:
        """What one input adds to a summing junction."""
        return self.input_capacitance + self.common_capacitance

    def error_slopes(self, volts: Sequence[float]) -> tuple[Sequence[float], Parameters]:
        return (1.0, -1.0) if abs(volts[0] - volts[1]) < _SLEWING else (), {"offset": 1.0}

    def elements(self, part: Component) -> Iterator[Element]:
        plus, minus, out = part.nets
        yield from super().elements(part)
        yield Capacitance(out, GROUND, self._output_farads())
        yield Capacitance(plus, minus, self.input_capacitance)
        yield from (Capacitance(net, GROUND, self.common_capacitance) for net in (plus, minus))

    def spice_model(self) -> str:
        """Behavioural sources take most of ngspice's time, so all that is linear stays outside."""
        amplifier = self.amplifier()
        share, limit, steepness = amplifier.spice_factors()
        return f"""\
.subckt opamp plus minus out vp vn offset=0 bias=0 speed=1
Gdrive 0 drive plus minus {steepness:.6g}
Idrive 0 drive {{offset*{steepness:.6g}}}
Rdrive drive 0 1
Bgain 0 pole I={limit:.6g}*tanh(v(drive))
Rpole pole 0 {self.gain / (limit * steepness * share):.6g}
{amplifier.spice_stage("opamp", "out", "speed")}
Cout out 0 {self._output_farads():.6g}
Cin minus plus {self.input_capacitance:g}
Cplus plus 0 {self.common_capacitance:g}
Cminus minus 0 {self.common_capacitance:g}
Iplus plus 0 {{bias}}
Iminus minus 0 {{bias}}
Isupply vp vn {self.supply_current:g}
.ends
{amplifier.spice_diodes("opamp")}"""

    def _output_farads(self) -> float:
        """With the output resistance it makes the second pole, which sets the phase margin."""
        margin = math.radians(self.phase_margin)
        hertz = math.sin(margin) * math.tan(margin) * self.gain_bandwidth
        return 1 / (2 * math.pi * hertz * self.output_resistance)
