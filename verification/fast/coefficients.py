"""From the drawn parameters of many boards to the numbers in their equations, all at once."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from tpcert.cells.board import ROOM_TEMPERATURE, ZERO_CELSIUS
from tpcert.cells.components import THERMAL_VOLTAGE
from tpcert.cells.devices.elements import Element
from tpcert.cells.netlist import FULL_SCALE, Component, Kind
from tpcert.verification.fast.circuit import Circuit
from tpcert.verification.fast.stamps import Term
from tpcert.verification.fast.tables import PerLane, Values
from tpcert.verification.simulation.tolerances import Boards

_LEAK = 1e-12  # siemens from every node to ground, so that an open switch leaves none undefined
_BAND_GAP = 1.11  # volts; this and the cube of temperature are SPICE's defaults


class Coefficients:
    """Every parameter of a board is one row of a table, and row 0 is the number 1."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit, netlist, stamps = circuit, circuit.netlist, circuit.stamps
        self._blocks: list[tuple[Kind, str]] = []
        self._rows: dict[tuple[str, str], int] = {}
        for kind, same in netlist.by_kind().items():
            for name in netlist.parts.of(kind).nominal(0.0):
                self._blocks.append((kind, name))
                for part in same:
                    self._rows[part.ref, name] = len(self._rows) + 1
        every = (*stamps.conductances, *stamps.capacitances, *stamps.currents)
        ratios = sorted({self._ratio(term.ref, term.element) for term in every})
        self._ratios = {ratio: index for index, ratio in enumerate(ratios)}
        self._times, self._per = np.array(ratios, int).reshape(-1, 2).T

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

        self._saturation = np.array([junction.factor for _, junction in stamps.junctions])[:, None]
        rows = [self._ratio(part.ref, junction) for part, junction in stamps.junctions]
        self._areas, self._divisors = np.array(rows, int).reshape(-1, 2).T

    def values(self, boards: Boards) -> Values:
        """With one column for each board."""
        blocks = (boards.values[kind][name].T for kind, name in self._blocks)
        table = np.concatenate([np.ones((1, len(boards))), *blocks])
        ratios = table[self._times] / table[self._per]

        junctions = self._circuit.devices.junctions
        ratio = (boards.temperature + ZERO_CELSIUS) / (ROOM_TEMPERATURE + ZERO_CELSIUS)
        per_volt = 1 / (junctions["emission"][:, None] * THERMAL_VOLTAGE * ratio)
        warming = np.exp((ratio - 1) * _BAND_GAP * per_volt)
        warming *= ratio ** (3 / junctions["emission"][:, None])
        saturation = self._saturation * warming * table[self._areas] / table[self._divisors]
        # The −1 of the diode law is a constant current, so a blocked junction needs no work.
        current = self._current @ ratios
        np.add.at(current, junctions["source"], saturation)
        np.subtract.at(current, junctions["sink"], saturation)

        opamps, multipliers = self._circuit.stamps.opamps, self._circuit.stamps.multipliers

        def drawn(parts: Sequence[Component], name: str) -> PerLane:
            return table[[self._rows[part.ref, name] for part in parts]]

        return Values(
            conductance=self._conductance @ ratios + self._diagonal,
            capacitance=self._capacitance @ ratios,
            current=current,
            opamp_offset=drawn(opamps, "offset"),
            opamp_speed=drawn(opamps, "speed"),
            x_offset=drawn(multipliers, "x_offset"),
            y_offset=drawn(multipliers, "y_offset"),
            z_offset=drawn(multipliers, "offset"),
            scale=drawn(multipliers, "scale") / FULL_SCALE,
            x_bend=drawn(multipliers, "x_bend") / FULL_SCALE**2,
            y_bend=drawn(multipliers, "y_bend") / FULL_SCALE**2,
            switch_siemens=1 / drawn(self._circuit.stamps.switches, "resistance"),
            saturation=saturation,
            per_volt=np.broadcast_to(per_volt, saturation.shape),
            knee=np.log1p(junctions["least_current"][:, None] / saturation),
        )

    def _ratio(self, ref: str, element: Element) -> tuple[int, int]:
        """The rows that multiply and divide the element's factor."""
        return self._rows.get((ref, element.times), 0), self._rows.get((ref, element.per), 0)

    def _sums(self, terms: Sequence[Term], targets: Iterable[int], size: int) -> sparse.csr_array:
        """The matrix that adds each term, from the ratios, to its target."""
        where = list(targets), [self._ratios[self._ratio(t.ref, t.element)] for t in terms]
        factors = [term.sign * term.element.factor for term in terms]
        return sparse.csr_array((factors, where), shape=(size, len(self._ratios)), dtype=float)
