"""What each part adds to the nodal equations, by net name. The models are those of cells/models."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from tpcert.cells.coefficient import bow
from tpcert.cells.netlist import FULL_SCALE, GROUND, LOGIC_HIGH, Cell, Component, Kind, Netlist
from tpcert.cells.roles import CellKind

REFERENCE_SIEMENS, MULTIPLIER_SIEMENS = 1.0, 1.0
_REFERENCE_FARADS = 3e-6
_SECOND_POLE = 2.5  # times an op-amp's gain-bandwidth
_EARLY_VOLTS, _REVERSE_BETA = 150.0, 5.0
_FORWARD_DEPLETION = 1.5  # a conducting junction's capacitance over its value at zero volts
_LIGHT_LOAD_OHMS = 1e3
_LIGHT_LOAD_RATIO = 10.0  # against an op-amp's output resistance


class Parameter(NamedTuple):
    """A number that is drawn for each board. A resistor's "value" stands for its conductance.
    So does a DAC's "resistance", and its "scale" and "bend" are multiplied by that conductance."""

    ref: str
    name: str


class Term(NamedTuple):
    """factor · parameter, or the factor alone."""

    row: str
    column: str
    factor: float
    parameter: Parameter | None


@dataclass(frozen=True)
class Junction:
    """A current from `source` to `sink` that is exponential in plus − minus."""

    part: Component
    plus: str
    minus: str
    source: str
    sink: str
    share: float = 1.0  # of the part's saturation current
    divisor: Parameter | None = None
    early: float = 0.0  # the current grows by this for each volt of source − plus


class Stamps:
    """Every component of a netlist, sorted by how it enters the equations.

    Cells are coupled one way where they can be. An amplifier sees another cell's light load as a
    load to ground, because its loop gain rejects the rest. That keeps the matrix nearly triangular.
    """

    def __init__(self, netlist: Netlist) -> None:
        self._parts = netlist.parts
        self._amplifier_cell = {
            part.nets[-1]: cell
            for cell in netlist.cells
            for part in cell.components
            if part.kind in (Kind.OPAMP, Kind.MULTIPLIER)
        }
        self.conductances: list[Term] = []
        self.capacitances: list[Term] = []
        self.currents: list[Term] = []  # into `row`
        self.opamps: list[Component] = []
        self.multipliers: list[Component] = []
        self.switches: list[Component] = []
        self.junctions: list[Junction] = []
        for cell in netlist.cells:
            for part in cell.components:
                self._add(cell, part)

    def _add(self, cell: Cell, part: Component) -> None:
        parts, nets = self._parts, part.nets
        stiff = [net for net in nets if self._amplifier_cell.get(net, cell) is not cell]
        match part.kind:
            case Kind.RESISTOR:
                least = max(_LIGHT_LOAD_OHMS, _LIGHT_LOAD_RATIO * parts.opamp.output_resistance)
                one_way = stiff if part.value >= least else []
                _between(self.conductances, nets, 1.0, Parameter(part.ref, "value"), one_way)
            case Kind.CAPACITOR:
                _between(self.capacitances, nets, 1.0, Parameter(part.ref, "value"))
            case Kind.DIODE:
                area = Parameter(part.ref, "area")
                _between(self.capacitances, nets, parts.diode.capacitance, area, stiff)
                # A detector's diodes lead only to its own large resistors.
                source, sink = (
                    GROUND if cell.kind is CellKind.DETECTOR and net in stiff else net
                    for net in nets
                )
                self.junctions.append(Junction(part, nets[0], nets[1], source, sink))
            case Kind.OPAMP:
                spec = parts.opamp
                siemens = 1 / spec.output_resistance
                farads = siemens / (_SECOND_POLE * 2 * math.pi * spec.gain_bandwidth)
                _between(self.conductances, (nets[2], GROUND), siemens)
                _between(self.capacitances, (nets[2], GROUND), farads)
                _between(self.capacitances, nets[:2], spec.input_capacitance, None, stiff)
                self._draws_bias(part)
                self.opamps.append(part)
            case Kind.MULTIPLIER:
                _between(self.conductances, (nets[5], GROUND), MULTIPLIER_SIEMENS)
                self._draws_bias(part)
                self.multipliers.append(part)
            case Kind.SWITCH | Kind.INVERTED_SWITCH:
                source, drain, control = nets
                charge = Parameter(part.ref, "charge")
                _between(self.capacitances, (source, GROUND), parts.switch.capacitance)
                _between(self.capacitances, (control, drain), 1 / LOGIC_HIGH, charge, [control])
                self.currents.append(Term(drain, GROUND, 1.0, Parameter(part.ref, "leakage")))
                self.switches.append(part)
            case Kind.TRANSISTOR:
                self._transistor(part)
            case Kind.REFERENCE:
                amps = FULL_SCALE * REFERENCE_SIEMENS
                _between(self.conductances, (nets[0], GROUND), REFERENCE_SIEMENS)
                _between(self.capacitances, (nets[0], GROUND), _REFERENCE_FARADS)
                self.currents.append(Term(nets[0], GROUND, amps, Parameter(part.ref, "scale")))
            case Kind.DAC:
                self._dac(part)

    def _dac(self, part: Component) -> None:
        spec, (reference, current, feedback) = self._parts.dac, part.nets
        pole, siemens = f"{part.ref} pole", Parameter(part.ref, "resistance")
        for ends in ((reference, GROUND), (current, GROUND), (current, feedback)):
            _between(self.conductances, ends, 1.0, siemens)
        _between(self.capacitances, (current, GROUND), spec.capacitance)
        _between(self.capacitances, (pole, GROUND), 1 / (2 * math.pi * spec.bandwidth))
        self.conductances += [
            Term(pole, pole, 1.0, None),
            Term(pole, reference, -1.0, None),
            Term(current, pole, -part.value, Parameter(part.ref, "scale")),
            Term(current, pole, -bow(part.value), Parameter(part.ref, "bend")),
        ]
        self.currents.append(Term(current, GROUND, 1.0, Parameter(part.ref, "leakage")))

    def _draws_bias(self, part: Component) -> None:
        bias = Parameter(part.ref, "bias")
        self.currents += [Term(net, GROUND, -1.0, bias) for net in part.nets[:-1]]

    def _transistor(self, part: Component) -> None:
        spec, (collector, base, emitter) = self._parts.transistor, part.nets
        if spec.bulk_resistance:
            emitter = f"{part.ref} emitter"
            _between(self.conductances, (emitter, part.nets[2]), 1 / spec.bulk_resistance)
        _between(self.capacitances, (base, emitter), _FORWARD_DEPLETION * spec.capacitance)
        _between(self.capacitances, (base, collector), spec.capacitance / 2)
        self.junctions += [
            Junction(part, base, emitter, collector, emitter, early=1 / _EARLY_VOLTS),
            Junction(part, base, emitter, base, emitter, divisor=Parameter(part.ref, "beta")),
            Junction(part, base, collector, emitter, collector),
            Junction(part, base, collector, base, collector, share=1 / _REVERSE_BETA),
        ]


def _between(
    terms: list[Term],
    nets: tuple[str, ...],
    factor: float,
    parameter: Parameter | None = None,
    one_way: list[str] | None = None,
) -> None:
    """A two-terminal element. From the nets in `one_way` its other end looks like ground."""
    for net, other in (nets, nets[::-1]):
        if factor and net != other:
            terms.append(Term(net, net, factor, parameter))
            if net not in (one_way or ()):
                terms.append(Term(net, other, -factor, parameter))
