"""From the drawn parameters of many boards to the numbers in their equations, all at once."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tpcert.cells.board import ROOM_TEMPERATURE, nominal_parameters
from tpcert.cells.netlist import FULL_SCALE, Component, Kind
from tpcert.cells.translinear import THERMAL_VOLTAGE
from tpcert.verification.fast.circuit import Circuit
from tpcert.verification.fast.stamps import Parameter, Term
from tpcert.verification.fast.tables import Values
from tpcert.verification.simulation.tolerances import Boards, by_kind

_LEAK = 1e-12  # siemens from every node to ground, so that an open switch leaves none undefined
_ZERO_CELSIUS = 273.15
_BAND_GAP = 1.11  # volts; this and the cube of temperature are SPICE's defaults


class Coefficients:
    """Every parameter of a board is one row of a table, and row 0 is the number 1."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit, netlist, stamps = circuit, circuit.netlist, circuit.stamps
        self._blocks: list[tuple[Kind, str]] = []
        self._rows: dict[Parameter | None, int] = {None: 0}
        for kind, same in by_kind(netlist).items():
            for name in nominal_parameters(same[0], netlist.parts):
                self._blocks.append((kind, name))
                for part in same:
                    self._rows[Parameter(part.ref, name)] = len(self._rows)

        places = (circuit.at(term.row, term.column) for term in stamps.conductances)
        self._conductance = self._sums(stamps.conductances, places, circuit.entry_count)
        self._diagonal = np.zeros((circuit.entry_count, 1))
        self._diagonal[circuit.pattern.diagonals] = _LEAK
        self._diagonal[circuit.pattern.diagonals[[circuit.node[n] for n in circuit.fixed]]] = 1.0
        stored = {entry: index for index, entry in enumerate(circuit.stored)}
        terms = [term for term in stamps.capacitances if term[:2] in stored]
        self._capacitance = self._sums(terms, (stored[term[:2]] for term in terms), len(stored))
        nodes = (circuit.node[term.row] for term in stamps.currents)
        self._current = self._sums(stamps.currents, nodes, len(circuit.node))

        parts, junctions = netlist.parts, stamps.junctions
        specs = [parts.diode if j.part.kind is Kind.DIODE else parts.transistor for j in junctions]
        amps = [spec.saturation_current * j.share for spec, j in zip(specs, junctions, strict=True)]
        self._saturation = np.array(amps)[:, None]
        self._areas = self._named([junction.part for junction in junctions], "area")
        self._divisors = np.array([self._rows[junction.divisor] for junction in junctions], int)
        self._resistances = self._named(stamps.switches, "resistance")
        self._of_opamps = [self._named(stamps.opamps, name) for name in ("offset", "speed")]
        self._of_multipliers = [
            self._named(stamps.multipliers, name)
            for name in ("x_offset", "y_offset", "offset", "scale", "x_bend", "y_bend")
        ]

    def values(self, boards: Boards) -> Values:
        """With one column for each board."""
        blocks = [np.ones((1, len(boards)))]
        for kind, name in self._blocks:
            block = boards.values[kind][name].T
            if kind is Kind.DAC and name != "leakage":
                ohms = boards.values[kind]["resistance"].T
                block = 1 / ohms if name == "resistance" else block / ohms
            blocks.append(1 / block if kind is Kind.RESISTOR else block)
        table = np.concatenate(blocks)

        junctions = self._circuit.devices.junctions
        ratio = (boards.temperature + _ZERO_CELSIUS) / (ROOM_TEMPERATURE + _ZERO_CELSIUS)
        per_volt = 1 / (junctions["emission"][:, None] * THERMAL_VOLTAGE * ratio)
        warming = np.exp((ratio - 1) * _BAND_GAP * per_volt)
        warming *= ratio ** (3 / junctions["emission"][:, None])
        saturation = self._saturation * warming * table[self._areas] / table[self._divisors]
        # The −1 of the diode law is a constant current, so a blocked junction needs no work.
        current = self._current @ table
        np.add.at(current, junctions["source"], saturation)
        np.subtract.at(current, junctions["sink"], saturation)

        offset, speed = (table[rows] for rows in self._of_opamps)
        x_offset, y_offset, z_offset, scale, x_bend, y_bend = (
            table[rows] for rows in self._of_multipliers
        )
        return Values(
            conductance=self._conductance @ table + self._diagonal,
            capacitance=self._capacitance @ table,
            current=current,
            opamp_offset=offset,
            opamp_speed=speed,
            x_offset=x_offset,
            y_offset=y_offset,
            z_offset=z_offset,
            scale=scale / FULL_SCALE,
            x_bend=x_bend / FULL_SCALE**2,
            y_bend=y_bend / FULL_SCALE**2,
            switch_siemens=1 / table[self._resistances],
            saturation=saturation,
            per_volt=np.broadcast_to(per_volt, saturation.shape),
            knee=np.log1p(junctions["least_current"][:, None] / saturation),
        )

    def _named(self, parts: Sequence[Component], name: str) -> NDArray[np.int_]:
        return np.array([self._rows[Parameter(part.ref, name)] for part in parts], int)

    def _sums(self, terms: Sequence[Term], targets: Iterable[int], size: int) -> sparse.csr_array:
        """The matrix that adds each term, from the table, to its target."""
        where = list(targets), [self._rows[term.parameter] for term in terms]
        factors = [term.factor for term in terms]
        return sparse.csr_array((factors, where), shape=(size, len(self._rows)), dtype=float)
