"""How each part's elements enter the nodal equations, and which netlists the engine refuses."""

import math
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpcert.cells.components import GROUND, PASSIVES, SWITCHES, Component, Kind
from tpcert.cells.netlist import Cell, Netlist
from tpcert.cells.roles import CellKind
from tpcert.problems.arrays import Vector
from tpcert.verification.simulation import element_table as laws
from tpcert.verification.simulation.element_table import Elements, Numbers, element_table
from tpcert.verification.simulation.waveforms import CircuitRefused

_LIGHT_LOAD_OHMS = 1e3
_LIGHT_LOAD_RATIO = 10.0  # against an op-amp's output resistance
_TRACE_OHMS = 100.0  # up to this, both ends of a resistor are the same logic line


class Terms(NamedTuple):
    """Each adds factor · times / per to an entry. Those two are rows of a board's parameters."""

    row: Numbers
    column: Numbers
    factor: Vector
    times: Numbers
    per: Numbers


class Stamps:
    """Every element of a netlist, sorted by how it enters the equations. Nodes are the table's.

    Cells are coupled one way where they can be. An amplifier sees another cell's light load as a
    load to ground, because its loop gain rejects the rest. That keeps the matrix nearly triangular.
    """

    def __init__(self, netlist: Netlist) -> None:
        self.table = table = element_table(netlist.components(), netlist.parts)
        sizes = [len(cell.components) for cell in netlist.cells]
        self._cell = np.arange(len(sizes)).repeat(sizes)  # by component
        self._driving_cell = np.full(len(table.node), -1)
        for kind in (Kind.OPAMP, Kind.MULTIPLIER):
            self._driving_cell[table.pins(kind)[:, -1]] = self._cell[table.members(kind)]
        ohms = max(_LIGHT_LOAD_OHMS, _LIGHT_LOAD_RATIO * netlist.parts.opamp.output_resistance)
        resistors, self._light = table.members(Kind.RESISTOR), np.zeros(len(self._cell), bool)
        self._light[resistors] = table.values[resistors] >= ohms
        self._light[table.members(Kind.DIODE, Kind.OPAMP)] = True
        self.control = np.full(len(self._cell), -1)  # by component, the node that works a switch
        for kind in SWITCHES:
            self.control[table.members(kind)] = table.pins(kind)[:, 2]

        def of(law: int) -> Elements:
            return table.elements.only(table.elements.law == law)

        self.conductances = self._terms(of(laws.CONDUCTANCE))
        self.capacitances = self._terms(of(laws.CAPACITANCE))
        self.currents = _into_rows(of(laws.CURRENT))
        self.switches = of(laws.CHANNEL)
        junctions = of(laws.JUNCTION)
        # A detector's diodes lead only to its large resistors.
        detectors = np.array([cell.kind is CellKind.DETECTOR for cell in netlist.cells], bool)
        watching = detectors[self._cell[junctions.component]]
        source, sink = (
            np.where(watching & self._one_way(junctions.component, end), 0, end)
            for end in (junctions.source, junctions.sink)
        )
        self.junctions = junctions._replace(source=source, sink=sink)

    def _one_way(self, components: Numbers, nodes: Numbers) -> NDArray[np.bool_]:
        """Whether, from each node, the component's other ends look like ground."""
        driver = self._driving_cell[nodes]
        stiff = (driver >= 0) & (driver != self._cell[components])
        return np.asarray((stiff & self._light[components]) | (nodes == self.control[components]))

    def _terms(self, elements: Elements) -> Terms:
        which, row, column, sign = elements.entries()
        kept = (row == column) | ~self._one_way(elements.component[which], row)
        # A controlled source keeps its entries at zero, so that new codes need no new pattern.
        controlled = (elements.plus != elements.source) | (elements.minus != elements.sink)
        kept &= (row != 0) & (column != 0) & (controlled | (elements.factor != 0))[which]
        which = which[kept]
        factor = sign[kept] * elements.factor[which]
        return Terms(row[kept], column[kept], factor, elements.times[which], elements.per[which])


def _into_rows(currents: Elements) -> Terms:
    rows = np.concatenate([currents.source, currents.sink])
    factor = np.concatenate([-currents.factor, currents.factor])
    return Terms(rows, 0 * rows, factor, np.tile(currents.times, 2), np.tile(currents.per, 2))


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
