"""A four-quadrant multiplier: w = (x1 − x2)(y1 − y2) / 10 V + z."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tpcert.cells.components import FULL_SCALE, SUPPLY, Kind
from tpcert.cells.devices.amplifier import POLE_FARADS, Amplifier, AmplifierSpec
from tpcert.cells.devices.spec import Errors, Figure, Parameters, Table

_OUTPUT_OHMS = 1.0


@dataclass(frozen=True, kw_only=True)
class MultiplierSpec(AmplifierSpec):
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
    noisy_pin = "z"

    def nominal(self, value: float) -> Parameters:
        offsets = {"x_offset": 0.0, "y_offset": 0.0, "offset": 0.0}
        bends = {"x_bend": self.x_nonlinearity.typical, "y_bend": self.y_nonlinearity.typical}
        return {**offsets, "scale": 1.0, **bends, "bias": self.bias.typical}

    def draw(self, errors: Errors, values: Table) -> dict[str, Table]:
        normal = errors.normal
        return {
            "x_offset": normal(self.input_offset),
            "y_offset": normal(self.input_offset),
            "offset": normal(self.output_offset) + normal(self.offset_drift) * errors.warming,
            "scale": 1 + normal(self.scale_error),
            "x_bend": normal(self.x_nonlinearity),
            "y_bend": normal(self.y_nonlinearity),
            "bias": abs(normal(self.bias)),
        }

    def amplifier(self) -> Amplifier:
        radians, rail = 2 * math.pi * self.bandwidth, SUPPLY - self.headroom
        return Amplifier(radians, 0.0, float(self.slew_rate), rail, 1 / _OUTPUT_OHMS)

    def error_slopes(self, volts: Sequence[float]) -> tuple[Sequence[float], Parameters]:
        x, y = (volts[0] - volts[1]) / FULL_SCALE, (volts[2] - volts[3]) / FULL_SCALE
        product = FULL_SCALE * x * y
        offsets = {"x_offset": y, "y_offset": x, "offset": 1.0}
        gains = {"scale": product, "x_bend": product * x, "y_bend": product * y}
        return (y, -y, x, -x, 1.0, -1.0), offsets | gains

    def spice_model(self) -> str:
        """Each input bends by a square term, worth its nonlinearity figure at full scale."""
        share, limit, steepness = self.amplifier().spice_factors()
        biases = "\n".join(f"Ibias_{pin} {pin} 0 {{bias}}" for pin in Kind.MULTIPLIER.pins[:-1])
        return f"""\
.subckt multiplier x1 x2 y1 y2 z w vp vn
+ x_offset=0 y_offset=0 offset=0 scale=1 x_bend=0 y_bend=0 bias=0
Gx 0 x x1 x2 1
Ix 0 x {{x_offset}}
Rx x 0 1
Gy 0 y y1 y2 1
Iy 0 y {{y_offset}}
Ry y 0 1
Bproduct 0 error I=v(x)*v(y)*({{scale/{FULL_SCALE:g}}}\
+{{x_bend/{FULL_SCALE**2:g}}}*v(x)+{{y_bend/{FULL_SCALE**2:g}}}*v(y))
Gsum 0 error z w 1
Ioffset 0 error {{offset}}
Rerror error 0 1
Bslew 0 pole I={limit:.6g}*tanh({steepness:.6g}*v(error))
Cpole pole 0 {POLE_FARADS:g}
Dhigh pole vp rail_clamp
Dlow vn pole rail_clamp
Gout 0 w pole 0 {share / _OUTPUT_OHMS:.6g}
Rout w 0 {_OUTPUT_OHMS:g}
{biases}
Isupply vp vn {self.supply_current:g}
.ends"""
