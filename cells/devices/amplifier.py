"""What op-amps and multipliers share: an error voltage, integrated at a limited rate on a pole
that the supplies clamp, and buffered to the last pin."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

from tpcert.cells.components import GROUND, SUPPLY, Component
from tpcert.cells.devices.elements import Conductance, Current, Element
from tpcert.cells.devices.spec import Parameters, Spec

POLE_FARADS = 1e-12
RAIL_CLAMP = ".model rail_clamp D(is=1e-14)"
_CLAMPED_AT = SUPPLY + 0.55  # the pole stops a diode drop beyond each supply


class Amplifier(NamedTuple):
    radians: float  # per second, at unity gain
    decay: float  # 1/s
    slew: float
    rail: float
    siemens: float  # of the output

    def spice_factors(self) -> tuple[float, float, float]:
        """The output's share of the pole, the pole's greatest current, and the error's weight."""
        share = self.rail / _CLAMPED_AT
        return share, self.slew * POLE_FARADS / share, self.radians / self.slew


class AmplifierSpec(Spec):
    noise: float  # V/√Hz, in series with `noisy_pin`
    supply_current: float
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
