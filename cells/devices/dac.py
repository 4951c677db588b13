"""One channel of a multiplying DAC: a ladder behind one pole."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from tpcert.cells.components import GROUND, Component
from tpcert.cells.devices.elements import Capacitance, Conductance, Current, Element
from tpcert.cells.devices.spec import Errors, Figure, Parameters, Spec, Table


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
    supplies = ()
    cancelling = ("resistance",)  # the ladder's against the feedback resistor's

    def nominal(self, value: float) -> Parameters:
        return {"resistance": self.resistance, "scale": 1.0, "bend": 0.0, "leakage": 0.0}

    def draw(self, errors: Errors, values: Table) -> dict[str, Table]:
        return {
            "resistance": self.resistance * (1 + errors.uniform(self.tolerance)),
            "scale": 1 + errors.normal(self.scale_error),
            "bend": errors.normal(self.nonlinearity),
            "leakage": errors.leakage(self.leakage),
        }

    def elements(self, part: Component) -> Iterator[Element]:
        (reference, current, feedback), pole = part.nets, part.inner_net("reference")
        for ends in ((reference, GROUND), (current, GROUND), (current, feedback)):
            yield Conductance(*ends, 1.0, per="resistance")
        yield Capacitance(current, GROUND, self.capacitance)
        yield Capacitance(pole, GROUND, 1 / (2 * math.pi * self.bandwidth))
        yield Conductance(pole, GROUND, 1.0, control=(pole, reference))
        for share, name in ((part.value, "scale"), (4 * part.value * (1 - part.value), "bend")):
            yield Conductance(GROUND, current, share, name, "resistance", (pole, GROUND))
        yield Current(GROUND, current, 1.0, "leakage")

    def spice_model(self) -> str:
        """Its current bows away from the code by `bend` at half scale."""
        return f"""\
.subckt dac reference current feedback code=0 resistance={self.resistance:g}
+ scale=1 bend=0 leakage=0
Rladder reference 0 {{resistance}}
Gpole 0 pole reference 0 1
Rpole pole 0 1
Cpole pole 0 {1 / (2 * math.pi * self.bandwidth):.6g}
Gladder 0 current pole 0 {{(scale*code/{2**self.bits}\
+4*bend*code/{2**self.bits}*(1-code/{2**self.bits}))/resistance}}
Rout current 0 {{resistance}}
Cout current 0 {self.capacitance:g}
Ileak 0 current {{leakage}}
Rfeedback current feedback {{resistance}}
.ends"""

    def spice_line(self, part: Component, given: Parameters) -> str:
        return super().spice_line(part, {"code": part.value * 2**self.bits, **given})

    def thermal_noise(self, part: Component, given: Parameters) -> tuple[tuple[str, ...], float]:
        return (part.nets[1], GROUND), 2 / given["resistance"]  # ladder and feedback
