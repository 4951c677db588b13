"""Puts one problem's codes into a finished programmable circuit. Nothing is compiled."""

from collections.abc import Mapping
from dataclasses import replace

from tpcert.cells.netlist import Component, Kind, Netlist
from tpcert.errors import InputError
from tpcert.problems.atoms import Exp
from tpcert.problems.curved import Curved
from tpcert.problems.standard import StandardForm
from tpcert.topologies.design import Design, ProgrammableCircuit, Request
from tpcert.topologies.pattern import normalised
from tpcert.topologies.programmable.codes import by_name
from tpcert.topologies.programmable.coefficients import coefficients
from tpcert.topologies.programmable.fitting import check_soldered, weakened
from tpcert.topologies.ranging import OBJECTIVE, curved_parts
from tpcert.topologies.signals import ONE, Sum
from tpcert.topologies.windows import windowed

_MOST_FITS = 8
_MARGIN = 1.01


def programmed(request: Request) -> Design:
    """The circuit with codes for this problem, rescaled as far as needed to fit their ranges."""
    circuit = request.programmable
    assert circuit is not None
    for _ in range(_MOST_FITS):
        weights = coefficients(circuit.windowed, _data(circuit, request))
        uses = {c.name: abs(weights[c.name] / c.range) for c in circuit.channels}
        name, use = max(uses.items(), key=lambda item: item[1])
        if use <= 1 + 1e-9:
            blank, netlist = circuit.unloaded, _loaded(circuit, weights)
            probes = replace(blank.probes, arguments=_arguments(blank, request))
            return replace(blank, request=request, netlist=netlist, probes=probes)
        ranging = weakened(circuit, request.ranging, use * _MARGIN)
        if ranging is None:
            break
        request = replace(request, ranging=ranging)
    soldered = " and ".join(circuit.soldered)
    raise InputError(
        f"{request.title} does not fit the board: {name} needs {use:.3g} times the range that its"
        " channel has." + (f" Its soldered {soldered} fix the scale." if soldered else "")
    )


def _loaded(circuit: ProgrammableCircuit, weights: Mapping[str, float]) -> Netlist:
    netlist, steps = circuit.unloaded.netlist, 2**circuit.parts.dac.bits
    ranges = by_name((channel.name, channel.range) for channel in circuit.channels)

    def coded(part: Component) -> Component:
        if part.kind is not Kind.DAC:
            return part
        code = round((1 - weights[part.note] / ranges[part.note].pop(0)) / 2 * steps)
        return replace(part, value=min(max(code, 0), steps - 1) / steps)

    cells = (replace(cell, components=tuple(map(coded, cell.components))) for cell in netlist.cells)
    return replace(netlist, cells=tuple(cells))


def _data(circuit: ProgrammableCircuit, request: Request) -> StandardForm:
    """The problem in the circuit's units, with the windows that are soldered."""
    own, data = circuit.form, normalised(request.form, request.ranging)
    if not data.curved.terms:  # the run that has no objective
        idle = tuple(replace(term, weight=0.0) for term in own.curved.terms)
        data = replace(data, curved=Curved(data.curved.quadratic, idle))
    rows = {row: data.curved_rows.get(row, Curved.zero(own.n)) for row in own.curved_rows}
    data, made = replace(data, curved_rows=rows), {}
    check_soldered(circuit, data, request.title)
    for row, curved in curved_parts(data).items():
        made[row] = windowed(curved, (t.atom for t in curved_parts(circuit.windowed)[row].terms))
    return replace(data, curved=made.pop(OBJECTIVE), curved_rows=made)


def _arguments(design: Design, request: Request) -> dict[tuple[int, int], Sum]:
    """Each term's argument as the problem has it, from the normalised one."""
    arguments = {}
    for row, curved in curved_parts(request.form).items():
        for index, (term, centre) in enumerate(request.ranging.halves(row, curved)):
            probe = design.probes.arguments[row, index]
            shifted = isinstance(term.atom, Exp)
            arguments[row, index] = probe + ONE.times(centre) if shifted else probe.times(centre)
    return arguments
