"""Small-signal modes of the circuit at an instant of a run.

A transient with steps of many microseconds damps any megahertz oscillation, even one that would
grow on a real board. The eigenvalues of the linearised netlist show what the transient hides.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from tpcert.cells.amplifiers import drive_net
from tpcert.cells.board import Board
from tpcert.cells.components import THERMAL_VOLTAGE
from tpcert.cells.devices.amplifier import AmplifierSpec
from tpcert.cells.devices.elements import Capacitance, Channel, Current, Element, Junction
from tpcert.cells.devices.spec import Parameters
from tpcert.cells.netlist import GROUND, LOGIC_THRESHOLD, RESET, RUN, Component, Kind, Netlist
from tpcert.cells.parts import PartSet
from tpcert.topologies.design import Design
from tpcert.verification.simulation.waveforms import Waveforms

_SHIFT = 3.1e6  # 1/s; modes within a few decades of this come out most accurately
_LEAK = 1e-12
_FIXED = frozenset((GROUND, RUN, RESET))
_POLE_FARADS = 1e-10  # only scales an equation
_NEAR_RAIL = 0.3  # volts within which an amplifier has no gain
_Entries = list[tuple[int, int, float]]
_Volts = Mapping[str, float]  # by net
_DIODE_OFF, _DIODE_ON = 0.25, 0.4  # volts, for under a microamp and for twenty
_LEAST_DAMPING = 0.005
MOST_OPAMPS = 900  # the dense eigenproblem takes minutes beyond this


class Ringing(NamedTuple):
    """The least damped mode that is too fast for the transient to resolve."""

    damping: float = math.inf  # the damping ratio; below 0 the mode grows
    hertz: float = 0.0

    @property
    def oscillates(self) -> bool:
        return self.damping < _LEAST_DAMPING

    def is_ample_for(self, parts: PartSet) -> bool:
        """Whether no copy would oscillate: usual tolerances move the damping by about a tenth."""
        passives = max(parts.resistor.tolerance, parts.capacitor.tolerance)
        usual = passives <= 0.05 and parts.opamp.speed_spread.maximum <= 0.3
        return usual and self.damping >= 10 * _LEAST_DAMPING


def ringing(design: Design, board: Board, waves: Waveforms) -> Ringing:
    """At an instant on the path, and at Tp."""
    tp, worst = design.request.tp, Ringing()
    if design.netlist.count()[Kind.OPAMP] > MOST_OPAMPS:
        return worst
    for share in (0.35, 1.0):
        volts = {net: waves.at(net, design.release + share * tp) for net in waves.volts}
        if design.pins:
            volts |= _past_the_knees(design.netlist, volts)
        found = modes(design.netlist, board, volts)
        for mode in found[found.imag > 50 / tp].tolist():
            worst = min(worst, Ringing(-mode.real / abs(mode), mode.imag / (2 * math.pi)))
    return worst


def _past_the_knees(netlist: Netlist, volts: _Volts) -> dict[str, float]:
    """Drive voltages that turn on each rectifier that is exactly at zero.

    A controller at rest often has a variable on its bound with no force against it. Both diodes
    are then off, and that open loop holds only for the few millivolts until one of them conducts.
    """
    moved = {}
    for cell in netlist.cells:
        drive = drive_net(cell.output)
        diodes = [p.nets for p in cell.components if p.kind is Kind.DIODE and drive in p.nets]
        if len(diodes) == 2 and all(volts[a] - volts[k] < _DIODE_OFF for a, k in diodes):
            sign = 1 if (drive, cell.output) in diodes else -1
            moved[drive] = volts[cell.output] + sign * _DIODE_ON
    return moved


def modes(netlist: Netlist, board: Board, volts: _Volts) -> NDArray[np.complex128]:
    """The exponents s of e^(s t), given the voltage of every net."""
    system = LinearSystem(netlist.components(), netlist.parts, board, volts)
    conductance, capacitance = system.matrices()
    # (G + s C) v = 0, through the eigenvalues 1 / (shift − s) of (G + shift C)⁻¹ C.
    stored = np.flatnonzero(abs(capacitance).sum(axis=0))
    inverse = splu(conductance + _SHIFT * capacitance).solve(capacitance[:, stored].toarray())
    values = linalg.eigvals(inverse[stored], overwrite_a=True, check_finite=False)
    return np.asarray(_SHIFT - 1 / values[np.abs(values) > 1e-12])


class Injection(NamedTuple):
    """The current from `source` to `sink` that a unit change of a parameter adds."""

    ref: str
    parameter: str
    source: str
    sink: str
    amperes: float


class LinearSystem:
    """(G + s C) v is the current injected into each net."""

    def __init__(
        self, components: Iterable[Component], parts: PartSet, board: Board, volts: _Volts
    ) -> None:
        self.injections: list[Injection] = []
        self._volts = {**volts, GROUND: 0.0}
        self._index: dict[str, int] = {}
        self._g: _Entries = []
        self._c: _Entries = []
        self._inputs: dict[str, tuple[str, float]] = {}
        for part in components:
            spec, given = parts.of(part.kind), board.parameters(part, parts)
            for pin, net in zip(part.kind.pins, part.nets, strict=True):
                self._volts[part.inner_net(pin)] = self._volts[net]
            if isinstance(spec, AmplifierSpec):
                self._add_pole(part, spec, given.get("speed", 1.0))
            for element in spec.elements(part):
                if not isinstance(element, Channel) or self._is_closed(part):
                    self._add(part.ref, element, given)

    def row(self, net: str) -> int | None:
        """None for ground and the logic inputs."""
        return self._index.get(net)

    def amplifier_input(self, ref: str) -> tuple[str, float]:
        """Where a volt of an amplifier's offset injects current, and how much; none at a rail."""
        return self._inputs[ref]

    def matrices(self) -> tuple[sparse.csc_array, sparse.csc_array]:
        size = len(self._index)
        self._g += [(i, i, _LEAK) for i in range(size)]

        def build(entries: _Entries) -> sparse.csc_array:
            rows, columns, values = zip(*entries, strict=True)
            return sparse.csc_array((values, (rows, columns)), shape=(size, size))

        return build(self._g), build(self._c)

    def _is_closed(self, switch: Component) -> bool:
        return (self._volts[switch.nets[2]] > LOGIC_THRESHOLD) == (switch.kind is Kind.SWITCH)

    def _add(self, ref: str, element: Element, given: Parameters) -> None:
        ends, across = (element.source, element.sink), element.across
        times, per = given.get(element.times, 1.0), given.get(element.per, 1.0)
        size, volts = element.factor * times / per, self._volts[across[0]] - self._volts[across[1]]
        match element:
            case Capacitance():
                self._stamp(self._c, ends, across, size)
                return
            case Current():
                shape = 1.0
            case Junction():
                thermal = element.emission * THERMAL_VOLTAGE
                shape = math.expm1(min(volts, 0.9) / thermal)
                self._stamp(self._g, ends, across, size * (shape + 1) / thermal)
            case _:
                shape = volts
                self._stamp(self._g, ends, across, size)
        for name, slope in ((element.times, element.factor / per), (element.per, -size / per)):
            if name:
                self.injections.append(Injection(ref, name, *ends, slope * shape))

    def _add_pole(self, part: Component, spec: AmplifierSpec, speed: float) -> None:
        """d(pole)/dt = radians · error − decay · pole, and the pole drives the output."""
        amplifier, volts = spec.amplifier(), [self._volts[net] for net in part.nets]
        by_pin, by_parameter = spec.error_slopes(volts)
        active = bool(by_pin) and abs(volts[-1]) < amplifier.rail - _NEAR_RAIL
        pole, siemens = f"{part.ref} pole", _POLE_FARADS * amplifier.radians * speed * active
        own, decay = (pole, GROUND), amplifier.decay * speed if active else 1e6
        self._stamp(self._c, own, own, _POLE_FARADS)
        self._stamp(self._g, own, own, _POLE_FARADS * decay)
        self._stamp(self._g, (GROUND, part.nets[-1]), own, amplifier.siemens)
        for net, slope in zip(part.nets, by_pin if active else (), strict=False):
            self._stamp(self._g, (GROUND, pole), (net, GROUND), siemens * slope)
        self._inputs[part.ref] = pole if active else GROUND, siemens
        for name, slope in by_parameter.items():
            self.injections.append(Injection(part.ref, name, GROUND, pole, siemens * slope))

    def _stamp(
        self, entries: _Entries, ends: tuple[str, str], across: tuple[str, str], value: float
    ) -> None:
        """A current between `ends`, of `value` times the voltage `across`."""
        for row, signed in ((ends[0], value), (ends[1], -value)):
            for column, entry in ((across[0], signed), (across[1], -signed)):
                if row not in _FIXED and column not in _FIXED:
                    entries.append((self._node(row), self._node(column), entry))

    def _node(self, net: str) -> int:
        return self._index.setdefault(net, len(self._index))
