"""What op-amps and multipliers share: an error voltage, integrated at a limited rate on a pole
that drives the last pin through a resistance. The supplies and the current limit clamp the pole."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

from tpcert.cells.components import GROUND, SUPPLY, Component
from tpcert.cells.devices.elements import Conductance, Current, Element
from tpcert.cells.devices.spec import DriverSpec, Parameters

POLE_FARADS = 1e-12
DIODE_DROP = 0.55  # of a clamp, at the pole's greatest current
CLAMPED_AT = SUPPLY + DIODE_DROP
_LIMIT_VOLTS = 5.0  # across the limiting diode, from no load to the current limit


class Amplifier(NamedTuple):
    radians: float  # per second, at unity gain
    decay: float  # 1/s
    slew: float
    rail: float  # with no load
    siemens: float  # of the output
    rail_siemens: float  # of the output at a rail; no less than `siemens`
    amps: float  # the most that the output gives or takes
    storage: float = 0.0  # seconds in which the charge that a clamp stores decays
    lag: float = 0.0  # seconds, between the error and the pole
    input_range: float = math.inf  # beyond which a multiplier's inputs clip

    def spice_factors(self) -> tuple[float, float, float]:
        """The output's share of the pole, the pole's greatest current, and the error's weight."""
        share = self.rail / CLAMPED_AT
        return share, self.slew * POLE_FARADS / share, self.radians / self.slew

    def spice_stage(self, name: str, out: str, speed: str = "1") -> str:
        """From the node `pole` to the output, with no behavioural source.

        The resistor is that of a saturated output. The voltage from `pole` to `load` follows the
        output's current. A capacitor there makes up the rest of the output's impedance. A diode,
        shifted to rest midway between conduction and breakdown, limits the current both ways.
        """
        share, siemens = self.spice_factors()[0], self.rail_siemens
        ohms, at_rest = _LIMIT_VOLTS / self.amps, _LIMIT_VOLTS - DIODE_DROP
        sensed, missing = ohms * siemens, 1 / self.siemens - 1 / siemens
        farads = POLE_FARADS / share * missing / ohms
        impedance = f"Cload load pole {{{farads:.6g}/{speed}}}\n" if farads else ""
        return f"""\
Cpole pole 0 {{{POLE_FARADS:g}/{speed}}}
{impedance}Dhigh pole vp {name}_clamp
Dlow vn pole {name}_clamp
Gout 0 {out} pole 0 {share * siemens:.9g}
Rout {out} 0 {1 / siemens:.9g}
Gpole 0 load pole 0 {1 - sensed * share:.9g}
Gload 0 load {out} 0 {sensed:.9g}
Rload load 0 1
Ishift load shifted {at_rest:g}
Rshift load shifted 1
Dlimit pole shifted {name}_limit"""

    def spice_diodes(self, name: str) -> str:
        law = f"is=1e-14 tt={self.storage:.6g}"
        return f"""\
.model {name}_clamp D({law})
.model {name}_limit D({law} bv={2 * _LIMIT_VOLTS - DIODE_DROP:g} ibv=2e-5)"""


class AmplifierSpec(DriverSpec):
    noise: float  # V/√Hz, in series with `noisy_pin`
    noisy_pin: ClassVar[str]

    @abstractmethod
    def amplifier(self) -> Amplifier: ...

    @abstractmethod
    def error_slopes(self, volts: Sequence[float]) -> tuple[Sequence[float], Parameters]:
        """By the voltage of each pin, or none while it slews, and by each parameter."""

    def elements(self, part: Component) -> Iterator[Element]:
        """Without the pole, which each analysis treats in its own way."""
        yield Conductance(part.nets[-1], GROUND, self.amplifier().siemens)
        yield from (Current(net, GROUND, 1.0, "bias") for net in part.nets[:-1])

    def idle_currents(self) -> tuple[float, float]:
        return self.supply_current, self.supply_current
