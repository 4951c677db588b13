"""One half of a matched NPN pair."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tpcert.cells.components import THERMAL_VOLTAGE, Component
from tpcert.cells.devices.elements import Capacitance, Conductance, Element, Junction
from tpcert.cells.devices.spec import Errors, Figure, Parameters, Spec, Table

EARLY_VOLTS, _REVERSE_BETA = 150.0, 5.0
_FORWARD_DEPLETION = 1.5  # a conducting junction's capacitance over its value at zero volts


@dataclass(frozen=True, kw_only=True)
class TransistorSpec(Spec):
    part: str  # a matched NPN pair
    saturation_current: float
    beta: float
    beta_spread: Figure
    offset: Figure
    bulk_resistance: float
    capacitance: float
    supplies = ()

    def nominal(self, value: float) -> Parameters:
        return {"area": 1.0, "beta": self.beta}

    def draw(self, errors: Errors, values: Table) -> dict[str, Table]:
        # The figure is for the difference between the two halves.
        area = np.exp(errors.normal(self.offset) / math.sqrt(2) / THERMAL_VOLTAGE)
        return {"area": area, "beta": self.beta * (1 + errors.normal(self.beta_spread))}

    def elements(self, part: Component) -> Iterator[Element]:
        (collector, base, emitter), amps = part.nets, self.saturation_current
        if self.bulk_resistance:
            emitter = part.inner_net("emitter")
            yield Conductance(emitter, part.nets[2], 1 / self.bulk_resistance)
        forward, reverse = (base, emitter), (base, collector)
        yield Capacitance(*forward, _FORWARD_DEPLETION * self.capacitance)
        yield Capacitance(*reverse, self.capacitance / 2)
        yield Junction(collector, emitter, amps, "area", control=forward, early=1 / EARLY_VOLTS)
        yield Junction(*forward, amps, "area", per="beta")
        yield Junction(emitter, collector, amps, "area", control=reverse)
        yield Junction(*reverse, amps / _REVERSE_BETA, "area")

    def spice_model(self) -> str:
        return f"""\
.subckt transistor collector base emitter area=1 beta={self.beta:g}
Q1 collector base emitter half
.model half NPN(is={{{self.saturation_current:g}*area}} bf={{beta}} \
br={_REVERSE_BETA:g} vaf={EARLY_VOLTS:g}
+ re={self.bulk_resistance:g} cje={self.capacitance:g} cjc={self.capacitance / 2:g})
.ends"""
