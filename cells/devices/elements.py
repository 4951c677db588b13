"""The ideal elements that parts are made of, for every analysis that does not go through SPICE."""

from dataclasses import dataclass


@dataclass(slots=True)
class Element:
    """A current from `source` to `sink`. Its size is factor · times / per, where those two name
    parameters of the component, or are empty."""

    source: str
    sink: str
    factor: float
    times: str = ""
    per: str = ""
    control: tuple[str, str] | None = None  # the nets whose voltage sets it, if not its own ends

    @property
    def across(self) -> tuple[str, str]:
        return self.control or (self.source, self.sink)


class Current(Element):
    """size"""


class Conductance(Element):
    """size · volts"""


class Channel(Element):
    """size · volts, while the switch is closed"""


class Capacitance(Element):
    """size · d(volts)/dt"""


@dataclass(slots=True)
class Junction(Element):
    """size · (exp(volts / (emission · thermal voltage)) − 1)"""

    emission: float = 1.0
    early: float = 0.0  # the current grows by this for each volt of source over the first control
