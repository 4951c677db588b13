"""How each part's elements enter the nodal equations, and which netlists the engine refuses."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from tpcert.cells.components import GROUND, PASSIVES, SWITCHES, Component, Kind
from tpcert.cells.devices import elements
from tpcert.cells.devices.elements import Capacitance, Conductance, Element, Junction
from tpcert.cells.netlist import Cell, Netlist
from tpcert.cells.roles import CellKind
from tpcert.verification.simulation.waveforms import CircuitRefused

_LIGHT_LOAD_OHMS = 1e3
_LIGHT_LOAD_RATIO = 10.0  # against an op-amp's output resistance
_TRACE_OHMS = 100.0  # up to this, both ends of a resistor are the same logic line


class Term(NamedTuple):
    """The size of an element of the component `ref`, times `sign`."""

    row: str
    column: str
    sign: int
    ref: str
    element: Element


class Stamps:
    """Every component of a netlist, sorted by how it enters the equations.

    Cells are coupled one way where they can be. An amplifier sees another cell's light load as a
    load to ground, because its loop gain rejects the rest. That keeps the matrix nearly triangular.
    """

    def __init__(self, netlist: Netlist) -> None:
        kinds, parts = netlist.by_kind(), netlist.parts
        self.opamps, self.multipliers = kinds.get(Kind.OPAMP, []), kinds.get(Kind.MULTIPLIER, [])
        self.conductances: list[Term] = []
        self.capacitances: list[Term] = []
        self.currents: list[Term] = []  # into `row`
        self.switches: list[Component] = []
        self.junctions: list[tuple[Component, Junction]] = []
        self._light_ohms = max(_LIGHT_LOAD_OHMS, _LIGHT_LOAD_RATIO * parts.opamp.output_resistance)
        amplified = {part.nets[-1] for part in (*self.opamps, *self.multipliers)}
        for cell in netlist.cells:
            own = {part.nets[-1] for part in cell.components if part.kind.drives}
            for part in cell.components:
                one_way = self._one_way(part, amplified.intersection(part.nets) - own)
                for element in parts.of(part.kind).elements(part):
                    self._add(cell, part, element, one_way)

    def _one_way(self, part: Component, stiff: set[str]) -> Collection[str]:
        """The nets from which the part's other ends look like ground."""
        large = part.kind is Kind.RESISTOR and part.value >= self._light_ohms
        if large or part.kind in (Kind.DIODE, Kind.OPAMP):
            return stiff
        return part.nets[2:] if part.kind in SWITCHES else ()

    def _add(self, cell: Cell, part: Component, element: Element, one_way: Collection[str]) -> None:
        ends = (element.source, 1), (element.sink, -1)
        match element:
            case elements.Channel():
                self.switches.append(part)
            case elements.Current():
                self.currents += [Term(net, GROUND, -sign, part.ref, element) for net, sign in ends]
            case Junction():
                if cell.kind is CellKind.DETECTOR:  # its diodes lead only to its large resistors
                    source, sink = (GROUND if net in one_way else net for net, _ in ends)
                    element = replace(element, source=source, sink=sink, control=element.across)
                self.junctions.append((part, element))
            case Conductance() | Capacitance() if element.factor or element.control:
                terms = self.conductances if isinstance(element, Conductance) else self.capacitances
                columns = zip(element.across, (1, -1), strict=True)
                for (row, sign), (column, polarity) in product(ends, columns):
                    if GROUND not in (row, column) and (row == column or row not in one_way):
                        terms.append(Term(row, column, sign * polarity, part.ref, element))


def check_modelled(netlist: Netlist, sources: Collection[str]) -> None:
    """`sources` are the nets that are driven from outside."""
    fixed = {GROUND, *sources}
    logic = fixed | {cell.output for cell in netlist.cells if cell.kind.is_logic}
    # Two detectors share one flag, which the second one pulls down.
    logic |= {c.components[-1].nets[0] for c in netlist.cells if c.kind is CellKind.DETECTOR}
    for part in netlist.components():
        if part.kind is Kind.RESISTOR and part.value < _TRACE_OHMS and part.nets[0] in logic:
            logic.add(part.nets[1])
    drivers = Counter([*fixed, *(c.nets[-1] for c in netlist.components() if c.kind.drives)])
    names = Counter(component.ref for component in netlist.components())
    conducting = fixed.union(*map(_conducting_nets, netlist.components()))
    for cell in netlist.cells:
        for part in cell.components:
            if len(part.nets) != len(part.kind.pins):
                raise _refusal(cell, part, "it has no model of this part")
            if names[part.ref] > 1:
                raise _refusal(cell, part, "another part has the same name")
            if part.kind in PASSIVES and not 0 < part.value < math.inf:
                raise _refusal(cell, part, f"its value is {part.value:g}")
            if part.kind.drives and drivers[part.nets[-1]] > 1:
                raise _refusal(cell, part, f"something else also drives net {part.nets[-1]}")
            # A switch here is open or closed, which is right only for a control with sharp edges.
            if part.kind in SWITCHES and part.nets[2] not in logic:
                raise _refusal(cell, part, f"its control, net {part.nets[2]}, is not a logic line")
            if floating := [net for net in part.nets if net not in conducting]:
                raise _refusal(cell, part, f"nothing drives net {floating[0]}")


def _conducting_nets(part: Component) -> tuple[str, ...]:
    if part.kind.drives:
        return part.nets[-1:]
    return part.nets[:2] if part.kind in SWITCHES else part.nets


def _refusal(cell: Cell, part: Component, reason: str) -> CircuitRefused:
    return CircuitRefused(
        f"the fast engine cannot simulate {part.ref} in the {cell.kind} cell {cell.output}:"
        f" {reason}. Use --engine ngspice"
    )
