"""The derivative of the readout by every parameter of every component, from one factorisation.

A parameter's change injects a current. The transposed system gives the readout's response to a
current at every net at once.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.sparse.linalg import splu

from tpcert.cells.board import Board
from tpcert.cells.coefficient import bow
from tpcert.cells.netlist import FULL_SCALE, GROUND, LOGIC_THRESHOLD, Component, Kind, Netlist
from tpcert.cells.parts import PartSet
from tpcert.cells.translinear import THERMAL_VOLTAGE
from tpcert.problems.arrays import Vector
from tpcert.topologies.signals import Sum
from tpcert.verification.simulation.small_signal import LinearSystem

Injection = tuple[str, str, str, float]  # per unit of a parameter, amperes from one net to another


def derivatives(
    netlist: Netlist, board: Board, volts: Mapping[str, float], probes: Sequence[Sum], span: float
) -> dict[str, dict[str, Vector]]:
    """By ref and parameter: the change of each probe, in fractions of 10 V, for a unit change.

    It is the response about `span` seconds after the change. A held integrator has no steady one.
    """
    volts, parts = {**volts, GROUND: 0.0}, netlist.parts
    system = LinearSystem(volts)
    for component in netlist.components():
        system.stamp(component, parts, board.parameters(component, parts))
    conductance, capacitance = system.matrices()
    weights = np.zeros((conductance.shape[0], len(probes)))
    for column, probe in enumerate(probes):
        for term in probe.terms:
            if (row := system.row(term.net)) is not None:
                weights[row, column] += term.weight / FULL_SCALE
    responses = splu(conductance + capacitance / span).solve(weights, trans="T")

    def response(net: str) -> Vector:
        row = system.row(net)
        return np.zeros(len(probes)) if row is None else np.asarray(responses[row])

    found: dict[str, dict[str, Vector]] = {}
    for component in netlist.components():
        given, own = board.parameters(component, parts), found.setdefault(component.ref, {})
        for name, source, sink, amperes in _injections(component, parts, given, volts, system):
            own[name] = own.get(name, 0.0) + amperes * (response(sink) - response(source))
    return found


def _injections(
    component: Component,
    parts: PartSet,
    given: Mapping[str, float],
    voltages: Mapping[str, float],
    system: LinearSystem,
) -> Iterator[Injection]:
    """Capacitors, speeds and injected charge are left out: they do not move a settled answer."""
    nets, volts = component.nets, [voltages[net] for net in component.nets]
    pole, gain = system.amplifier_input(component.ref)
    match component.kind:
        case Kind.RESISTOR:
            yield "value", nets[0], nets[1], -(volts[0] - volts[1]) / given["value"] ** 2
        case Kind.DIODE:
            diode = parts.diode
            current = _diode_current(diode.saturation_current, diode.emission, volts[0] - volts[1])
            yield "area", nets[0], nets[1], current
        case Kind.SWITCH | Kind.INVERTED_SWITCH:
            yield "leakage", GROUND, nets[1], 1.0
            if (volts[2] > LOGIC_THRESHOLD) == (component.kind is Kind.SWITCH):
                slope = -(volts[0] - volts[1]) / given["resistance"] ** 2
                yield "resistance", nets[0], nets[1], slope
        case Kind.OPAMP:
            yield "offset", GROUND, pole, gain
            yield from (("bias", net, GROUND, 1.0) for net in nets[:2])
        case Kind.MULTIPLIER:
            x, y = (volts[0] - volts[1]) / FULL_SCALE, (volts[2] - volts[3]) / FULL_SCALE
            product = FULL_SCALE * x * y
            slopes = {"x_offset": y, "y_offset": x, "offset": 1.0, "scale": product}
            slopes |= {"x_bend": product * x, "y_bend": product * y}
            yield from ((name, GROUND, pole, gain * slope) for name, slope in slopes.items())
            yield from (("bias", net, GROUND, 1.0) for net in nets[:5])
        case Kind.TRANSISTOR:
            collector, base, emitter = nets
            current = _diode_current(parts.transistor.saturation_current, 1.0, volts[1] - volts[2])
            yield "area", collector, emitter, current
            yield "area", base, emitter, current / given["beta"]
            yield "beta", base, emitter, -current / given["beta"] ** 2
        case Kind.REFERENCE:
            yield "scale", GROUND, nets[0], FULL_SCALE
        case Kind.DAC:
            # The ladder's resistance cancels against the feedback resistor's.
            amperes = volts[0] / given["resistance"]
            yield "scale", GROUND, nets[1], amperes * component.value
            yield "bend", GROUND, nets[1], amperes * bow(component.value)
            yield "leakage", GROUND, nets[1], 1.0


def _diode_current(saturation: float, emission: float, volts: float) -> float:
    return saturation * math.expm1(min(volts, 0.9) / (emission * THERMAL_VOLTAGE))
