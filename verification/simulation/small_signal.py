"""Small-signal modes of the circuit at an instant of a run.

A transient with steps of many microseconds damps any megahertz oscillation, even one that would
grow on a real board. The eigenvalues of the linearised netlist show what the transient hides.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from tpcert.cells.board import Board
from tpcert.cells.netlist import (
    FULL_SCALE,
    GROUND,
    LOGIC_THRESHOLD,
    RESET,
    RUN,
    SUPPLY,
    Component,
    Kind,
    Netlist,
)
from tpcert.cells.parts import PartSet
from tpcert.cells.translinear import THERMAL_VOLTAGE
from tpcert.topologies.design import Design
from tpcert.verification.simulation.waveforms import Waveforms

_SHIFT = 3.1e6  # 1/s; modes within a few decades of this come out most accurately
_LEAK = 1e-12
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
        found = modes(design.netlist, board, volts)
        for mode in found[found.imag > 50 / tp].tolist():
            worst = min(worst, Ringing(-mode.real / abs(mode), mode.imag / (2 * math.pi)))
    return worst


def modes(netlist: Netlist, board: Board, volts: Mapping[str, float]) -> NDArray[np.complex128]:
    """The exponents s of e^(s t), given the voltage of every net."""
    system = LinearSystem({**volts, GROUND: 0.0})
    for component in netlist.components():
        system.stamp(component, netlist.parts, board.parameters(component, netlist.parts))
    conductance, capacitance = system.matrices()
    # (G + s C) v = 0, through the eigenvalues 1 / (shift − s) of (G + shift C)⁻¹ C.
    stored = np.flatnonzero(abs(capacitance).sum(axis=0))
    inverse = splu(conductance + _SHIFT * capacitance).solve(capacitance[:, stored].toarray())
    values = linalg.eigvals(inverse[stored], overwrite_a=True, check_finite=False)
    exponents: NDArray[np.complex128] = _SHIFT - 1 / values[np.abs(values) > 1e-12]
    return exponents


class LinearSystem:
    """(G + s C) v is the current injected into each net."""

    def __init__(self, volts: Mapping[str, float]) -> None:
        self._volts = volts
        self._index: dict[str, int] = {}
        self._g: list[tuple[int, int, float]] = []
        self._c: list[tuple[int, int, float]] = []
        self._inputs: dict[str, tuple[str, float]] = {}

    def row(self, net: str) -> int | None:
        """None for ground and the logic inputs."""
        return self._index.get(net)

    def amplifier_input(self, ref: str) -> tuple[str, float]:
        """Where a volt of an amplifier's offset injects current, and how much; none at a rail."""
        return self._inputs.get(ref, (GROUND, 0.0))

    def matrices(self) -> tuple[sparse.csc_array, sparse.csc_array]:
        size = len(self._index)
        self._g += [(i, i, _LEAK) for i in range(size)]

        def build(entries: list[tuple[int, int, float]]) -> sparse.csc_array:
            rows, columns, values = zip(*entries, strict=True)
            return sparse.csc_array((values, (rows, columns)), shape=(size, size))

        return build(self._g), build(self._c)

    def stamp(self, component: Component, parts: PartSet, given: Mapping[str, float]) -> None:
        nets = component.nets
        volts = [self._volts[net] for net in nets]
        match component.kind:
            case Kind.RESISTOR:
                self._between(self._g, nets[0], nets[1], 1 / given["value"])
            case Kind.CAPACITOR:
                self._between(self._c, nets[0], nets[1], given["value"])
            case Kind.DIODE:
                diode = parts.diode
                slope = _junction(diode.saturation_current, diode.emission, volts[0] - volts[1])
                self._between(self._g, nets[0], nets[1], slope * given["area"])
                self._between(self._c, nets[0], nets[1], diode.capacitance)
            case Kind.SWITCH | Kind.INVERTED_SWITCH:
                if (volts[2] > LOGIC_THRESHOLD) == (component.kind is Kind.SWITCH):
                    self._between(self._g, nets[0], nets[1], 1 / given["resistance"])
                self._between(self._c, nets[0], GROUND, parts.switch.capacitance)
            case Kind.OPAMP:
                opamp, (plus, minus, out) = parts.opamp, nets
                rate = 2 * math.pi * opamp.gain_bandwidth * given["speed"]
                # With its inputs apart it is slewing or at a rail, and has no gain.
                active = (
                    abs(volts[0] - volts[1]) < 0.02
                    and abs(volts[2]) < SUPPLY - opamp.headroom - 0.3
                )
                gains = [(plus, rate), (minus, -rate)] if active else []
                self._amplifier(component, out, gains, rate / opamp.gain, opamp.output_resistance)
                self._between(self._c, out, GROUND, 1 / (2.5 * rate * opamp.output_resistance))
                self._between(self._c, plus, minus, opamp.input_capacitance)
            case Kind.MULTIPLIER:
                rate = 2 * math.pi * parts.multiplier.bandwidth
                x, y = (volts[0] - volts[1]) / FULL_SCALE, (volts[2] - volts[3]) / FULL_SCALE
                active = abs(volts[5]) < SUPPLY - parts.multiplier.headroom - 0.3
                slopes = (y, -y, x, -x, 1.0) if active else ()
                gains = [(net, rate * slope) for net, slope in zip(nets, slopes, strict=False)]
                self._amplifier(component, nets[5], gains, rate, 1.0)
            case Kind.TRANSISTOR:
                pair, (collector, base, emitter) = parts.transistor, nets
                forward = _junction(pair.saturation_current, 1.0, volts[1] - volts[2])
                self._controlled(self._g, collector, emitter, base, emitter, forward)
                self._between(self._g, base, emitter, forward / given["beta"])
                self._between(self._c, base, emitter, 1.5 * pair.capacitance)
                self._between(self._c, base, collector, pair.capacitance / 2)
            case Kind.REFERENCE:
                self._between(self._g, nets[0], GROUND, 1.0)
            case Kind.DAC:
                (reference, current, feedback), pole = nets, f"{component.ref} pole"
                siemens, unit = 1 / given["resistance"], 1e-3
                for ends in ((reference, GROUND), (current, GROUND), (current, feedback)):
                    self._between(self._g, *ends, siemens)
                self._between(self._c, current, GROUND, parts.dac.capacitance)
                self._controlled(self._g, pole, GROUND, pole, reference, unit)
                self._between(self._c, pole, GROUND, unit / (2 * math.pi * parts.dac.bandwidth))
                self._controlled(self._g, GROUND, current, pole, GROUND, siemens * component.value)

    def _amplifier(
        self,
        component: Component,
        out: str,
        gains: list[tuple[str, float]],
        decay: float,
        ohms: float,
    ) -> None:
        """d(pole)/dt = Σ gain · net − decay · pole, and `pole` drives `out` through `ohms`."""
        pole, farads = f"{component.ref} pole", 1e-10
        self._between(self._c, pole, GROUND, farads)
        self._between(self._g, pole, GROUND, farads * (decay if gains else 1e6))
        if gains:
            at_unity = gains[0] if component.kind is Kind.OPAMP else gains[-1]
            self._inputs[component.ref] = pole, farads * at_unity[1]
        for net, gain in gains:
            self._controlled(self._g, GROUND, pole, net, GROUND, farads * gain)
        self._controlled(self._g, out, GROUND, out, pole, 1 / ohms)

    def _between(self, entries: list[tuple[int, int, float]], a: str, b: str, value: float) -> None:
        self._controlled(entries, a, b, a, b, value)

    def _controlled(
        self,
        entries: list[tuple[int, int, float]],
        a: str,
        b: str,
        plus: str,
        minus: str,
        value: float,
    ) -> None:
        """A current value · (plus − minus) from a to b."""
        for row, row_sign in ((a, 1), (b, -1)):
            for column, column_sign in ((plus, 1), (minus, -1)):
                if not {row, column} & {GROUND, RUN, RESET}:
                    entries.append(
                        (self._node(row), self._node(column), row_sign * column_sign * value)
                    )

    def _node(self, net: str) -> int:
        return self._index.setdefault(net, len(self._index))


def _junction(saturation: float, emission: float, volts: float) -> float:
    thermal = emission * THERMAL_VOLTAGE
    return saturation / thermal * math.exp(min(volts, 0.9) / thermal)
