"""A netlist as numbered nodes and matrix entries: the part of the work that all boards share."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpcert.cells.netlist import GROUND, Kind, Netlist
from tpcert.verification.fast import tables
from tpcert.verification.fast.elimination import ordering
from tpcert.verification.fast.stamps import Stamps, check_modelled
from tpcert.verification.fast.tables import Devices, Records
from tpcert.verification.simulation.element_table import Numbers

# Amps below which a junction hardly matters, and how far its linear model may miss above that.
# A diode sits inside an amplifier's loop, which hides its error. A transistor sets a result.
_DIODE_ACCURACY = (2e-8, 0.2)
_TRANSISTOR_ACCURACY = (1e-9, 3e-3)


class Circuit:
    """Node 0 is ground. Its row, and that of each source, only states its voltage.

    Methods take the nodes of the element table. `place` and `node` give those of the equations.
    """

    def __init__(self, netlist: Netlist, sources: Collection[str]) -> None:
        check_modelled(netlist, sources)
        self.netlist, self.stamps = netlist, Stamps(netlist)
        self.fixed, table = dict.fromkeys([GROUND, *sources]), self.stamps.table
        number = {net: index for index, net in enumerate(self.fixed | dict.fromkeys(table.node))}
        numbers = np.array([number[net] for net in table.node])
        self._free = numbers >= len(self.fixed)
        rows, columns = self._entries()
        kept = self.has_entry(rows, columns)
        self._ordering = ordering(len(number), numbers[rows[kept]], numbers[columns[kept]])
        self.pattern, self.place = self._ordering.pattern, self._ordering.place[numbers]
        self.node: dict[str, int] = dict(zip(number, self._ordering.place.tolist(), strict=True))
        self._numbers = numbers
        self.entry_count = len(self.pattern.columns) + 1  # the last takes what no equation needs
        self.state_count = len(number) + len(table.members(Kind.OPAMP))
        self.state_count += 2 * len(table.members(Kind.MULTIPLIER))
        self.devices = self._devices()

    def has_entry(self, rows: Numbers, columns: Numbers) -> NDArray[np.bool_]:
        return np.asarray(self._free[rows] & (columns != 0))

    def at(self, rows: Numbers, columns: Numbers) -> Numbers:
        """The places of matrix entries."""
        places = self._ordering.at(self._numbers[rows], self._numbers[columns])
        return np.where(self.has_entry(rows, columns), places, self.entry_count - 1)

    def _entries(self) -> tuple[Numbers, Numbers]:
        stamps = self.stamps
        pairs = [(terms.row, terms.column) for terms in (stamps.conductances, stamps.capacitances)]
        for pins in map(stamps.table.pins, (Kind.OPAMP, Kind.MULTIPLIER)):
            pairs.append((pins[:, -1].repeat(pins.shape[1]), pins.ravel()))
        pairs += [elements.entries()[1:3] for elements in (stamps.switches, stamps.junctions)]
        rows, columns = map(np.concatenate, zip(*pairs, strict=True))
        return rows, columns

    def _devices(self) -> Devices:
        stamps, table, place = self.stamps, self.stamps.table, self.place
        switches, junctions = stamps.switches, stamps.junctions

        def amplifiers(kind: Kind, first_pole: int, states: int) -> list[Numbers]:
            pins = table.pins(kind)
            places = self.at(pins[:, -1:], pins)
            return [*place[pins].T, first_pole + states * np.arange(len(pins)), *places.T]

        rows, columns = stamps.capacitances[:2]
        places, first = np.unique(self.at(rows, columns), return_index=True)
        first = first[places < self.entry_count - 1]
        diodes = np.isin(junctions.component, table.members(Kind.DIODE))
        first_multiplier = len(self.node) + len(table.members(Kind.OPAMP))
        return Devices(
            _records(
                tables.CAPACITANCE, *place[[rows[first], columns[first]]], places[: len(first)]
            ),
            _records(tables.OPAMP, *amplifiers(Kind.OPAMP, len(self.node), 1)),
            _records(tables.MULTIPLIER, *amplifiers(Kind.MULTIPLIER, first_multiplier, 2)),
            _records(
                tables.SWITCH,
                *place[[switches.source, switches.sink, stamps.control[switches.component]]],
                np.isin(switches.component, table.members(Kind.INVERTED_SWITCH)),
                *self.at(*switches.entries()[1:3]).reshape(-1, 4).T,
            ),
            _records(
                tables.JUNCTION,
                junctions.emission,
                junctions.early,
                *np.where(diodes[:, None], _DIODE_ACCURACY, _TRANSISTOR_ACCURACY).T,
                *place[[junctions.plus, junctions.minus, junctions.source, junctions.sink]],
                *self.at(*junctions.entries()[1:3]).reshape(-1, 4).T,
            ),
        )


def _records(record: np.dtype[Any], *fields: NDArray[Any]) -> Records:
    records = np.zeros(len(fields[0]), record)
    for name, field in zip(record.names or (), fields, strict=True):
        records[name] = field
    return records
