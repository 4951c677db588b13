"""The ideal elements of many components as arrays, for the analyses that do not use SPICE."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from tpcert.cells.board import ROOM_TEMPERATURE, ZERO_CELSIUS, Board
from tpcert.cells.components import GROUND, HOLD, THERMAL_VOLTAGE, Component, Kind
from tpcert.cells.devices.elements import Capacitance, Channel, Conductance, Current, Junction
from tpcert.cells.devices.spec import Table
from tpcert.cells.parts import PartSet
from tpcert.problems.arrays import Vector

Numbers: TypeAlias = NDArray[np.intp]
_LAWS = (Current, Conductance, Channel, Capacitance, Junction)
CURRENT, CONDUCTANCE, CHANNEL, CAPACITANCE, JUNCTION = range(len(_LAWS))
_BAND_GAP = 1.11  # volts; this and the cube of temperature are SPICE's defaults


def junction_law(emission: Table, celsius: Table | float) -> tuple[Table, Table]:
    """1 / (emission · kT/q), and the saturation current over its value at 25 °C."""
    ratio = (celsius + ZERO_CELSIUS) / (ROOM_TEMPERATURE + ZERO_CELSIUS)
    per_volt = 1 / (emission * THERMAL_VOLTAGE * ratio)
    return per_volt, np.exp((ratio - 1) * _BAND_GAP * per_volt) * ratio ** (3 / emission)


class Group(NamedTuple):
    """The components of one kind."""

    members: Numbers  # their places among all the components
    pins: Numbers  # the nodes, with a row for each member
    rows: dict[str, Numbers]  # by name, the row of each member's parameter

    def only(self, chosen: NDArray[np.bool_]) -> "Group":
        rows = {name: numbers[chosen] for name, numbers in self.rows.items()}
        return Group(self.members[chosen], self.pins[chosen], rows)


class Elements(NamedTuple):
    """The fields of `Element`, with an entry for each. `times` and `per` are parameters' rows."""

    law: Numbers
    component: Numbers
    source: Numbers
    sink: Numbers
    plus: Numbers
    minus: Numbers
    times: Numbers
    per: Numbers
    factor: Vector
    emission: Vector
    early: Vector

    def only(self, chosen: NDArray[np.bool_] | Numbers) -> "Elements":
        return Elements._make(column[chosen] for column in self)

    def entries(self) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        """The element, row, column and sign of the four matrix entries of each in turn."""
        count = len(self.law)
        rows = np.column_stack([self.source, self.source, self.sink, self.sink])
        columns = np.column_stack([self.plus, self.minus, self.plus, self.minus])
        signs = np.tile([1, -1, -1, 1], count)
        return np.arange(count).repeat(4), rows.ravel(), columns.ravel(), signs


class ElementTable:
    """Node 0 is ground. Every parameter of a board is one row, and row 0 is the number 1."""

    def __init__(self, components: tuple[Component, ...], parts: PartSet) -> None:
        self.components, self.parts = components, parts
        self.values = np.array([part.value for part in components], float)
        self.nets = list(dict.fromkeys([GROUND, *(n for part in components for n in part.nets)]))
        self.node = {net: number for number, net in enumerate(self.nets)}
        # For each node, the net that has its voltage. Those inside parts follow the nets.
        self.outer = list(range(len(self.nets)))
        self.names = [""]  # of the parameter in each row
        self.groups: dict[Kind, Group] = {}
        self._nominal, self._blocks = [np.ones(1)], [np.zeros((len(Elements._fields), 0))]
        members: dict[Kind, list[int]] = {kind: [] for kind in Kind}
        for place, part in enumerate(components):
            members[part.kind].append(place)
        for kind, places in members.items():
            if places:
                self._add_group(kind, places)
        fields, whole = np.concatenate(self._blocks, axis=1), Elements._fields.index("factor")
        elements = Elements._make([*fields[:whole].astype(np.intp), *fields[whole:]])
        self.elements = elements.only(np.argsort(elements.component, kind="stable"))

    def members(self, *kinds: Kind) -> Numbers:
        found = (self.groups[kind].members for kind in kinds if kind in self.groups)
        return np.concatenate([np.zeros(0, np.intp), *found])

    def pins(self, kind: Kind) -> Numbers:
        group = self.groups.get(kind)
        return group.pins if group else np.zeros((0, len(kind.pins)), np.intp)

    def rows(self, kind: Kind, name: str) -> Numbers:
        group = self.groups.get(kind)
        return group.rows[name] if group else np.zeros(0, np.intp)

    def parameters(self, board: Board) -> Vector:
        """By row."""
        parameters = np.concatenate(self._nominal)
        for group in self.groups.values() if board.changes else ():
            changes = [
                board.changes.get(self.components[m].ref, {}) for m in group.members.tolist()
            ]
            for name, rows in group.rows.items():
                pairs = zip(changes, parameters[rows].tolist(), strict=True)
                parameters[rows] = [changed.get(name, nominal) for changed, nominal in pairs]
        return parameters

    def warm(self, parameters: Table, celsius: Vector) -> None:
        """Take parameters, with a column for each board, to those boards' temperatures."""
        for kind, group in self.groups.items():
            for name, factors in self.parts.of(kind).warmed(celsius).items():
                parameters[group.rows[name]] *= factors

    def junction_celsius(self, components: Numbers, temperatures: Vector) -> NDArray[np.float64]:
        """By component and board. The junction that limits a reference's current does not warm."""
        steady = np.isin(components, self.members(Kind.REFERENCE))
        return np.where(steady[:, None], ROOM_TEMPERATURE, temperatures)

    def _add_group(self, kind: Kind, places: list[int]) -> None:
        spec, members, count = self.parts.of(kind), np.array(places), len(places)
        same = [self.components[place] for place in places]
        pins = np.array([self.node[net] for part in same for net in part.nets]).reshape(count, -1)
        rows = {}
        for name, nominal in spec.nominal(cast(float, self.values[members])).items():
            rows[name] = len(self.names) + np.arange(count)
            self.names += [name] * count
            self._nominal.append(np.full(count, nominal, float))
        self.groups[kind] = group = Group(members, pins, rows)
        if kind is Kind.CAPACITOR and (holds := np.array([part.holds for part in same])).any():
            self._add_elements(kind, group.only(holds), HOLD)
            group = group.only(~holds)
        self._add_elements(kind, group)

    def _add_elements(self, kind: Kind, group: Group, note: str = "") -> None:
        """One component, whose nets are its pins' names and whose value is an array, serves all."""
        (members, pins, rows), count = group, len(group.members)
        every = Component("", "", kind, kind.pins, cast(float, self.values[members]), note)
        nodes = {GROUND: np.zeros(count, np.intp), **dict(zip(kind.pins, pins.T, strict=True))}
        elements = list(self.parts.of(kind).elements(every))
        used = {net for element in elements for net in (element.source, element.sink)}
        for pin in kind.pins:
            if every.inner_net(pin) in used:
                nodes[every.inner_net(pin)] = len(self.outer) + np.arange(count)
                inner = (self.components[member].inner_net(pin) for member in members.tolist())
                self.node |= {net: node for node, net in enumerate(inner, len(self.outer))}
                self.outer += nodes[pin].tolist()
        for element in elements:
            block = np.zeros((len(Elements._fields), count))
            fields = (
                _LAWS.index(type(element)),
                members,
                *(nodes[net] for net in (element.source, element.sink, *element.across)),
                *(rows.get(name, 0) for name in (element.times, element.per)),
                element.factor,
                *((element.emission, element.early) if isinstance(element, Junction) else ()),
            )
            for index, field in enumerate(fields):
                block[index] = field
            self._blocks.append(block)


_recent: deque[ElementTable] = deque(maxlen=4)


def element_table(components: Iterable[Component], parts: PartSet) -> ElementTable:
    """Shared by the analyses of one circuit. Hashing the components would cost as much as this."""
    wanted = tuple(components)
    for table in tuple(_recent):
        if table.parts is parts and table.components == wanted:
            return table
    _recent.appendleft(table := ElementTable(wanted, parts))
    return table
