"""From the drawn parameters of many boards to the numbers in their equations, all at once."""

import numpy as np
from scipy import sparse

from tpcert.cells.netlist import FULL_SCALE, Kind
from tpcert.verification.fast.circuit import Circuit
from tpcert.verification.fast.stamps import Terms
from tpcert.verification.fast.tables import PerLane, Values
from tpcert.verification.simulation.element_table import Numbers, junction_law
from tpcert.verification.simulation.tolerances import Boards

_LEAK = 1e-12  # siemens from every node to ground, so that an open switch leaves none undefined


class Coefficients:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit, stamps = circuit, circuit.stamps
        self._parameters = len(stamps.table.names)
        every = stamps.conductances, stamps.capacitances, stamps.currents
        self._ratios = np.unique(np.concatenate([self._ratio(terms) for terms in every]))
        self._times, self._per = np.divmod(self._ratios, self._parameters)

        places = circuit.at(stamps.conductances.row, stamps.conductances.column)
        self._conductance = self._sums(stamps.conductances, places, circuit.entry_count)
        self._diagonal = np.zeros((circuit.entry_count, 1))
        self._diagonal[circuit.pattern.diagonals] = _LEAK
        self._diagonal[circuit.pattern.diagonals[[circuit.node[n] for n in circuit.fixed]]] = 1.0
        stored = circuit.devices.capacitances["at"]
        places = stored.searchsorted(circuit.at(*stamps.capacitances[:2]))
        self._capacitance = self._sums(stamps.capacitances, places, len(stored) + 1)
        nodes = circuit.place[stamps.currents.row]
        self._current = self._sums(stamps.currents, nodes, len(circuit.node))

    def values(self, boards: Boards) -> Values:
        """With one column for each board."""
        stamps = self._circuit.stamps
        table = np.ones((self._parameters, len(boards)))
        for kind, group in stamps.table.groups.items():
            for name, rows in group.rows.items():
                table[rows] = boards.values[kind][name].T
        stamps.table.warm(table, boards.temperatures)
        ratios = table[self._times] / table[self._per]

        junctions = self._circuit.devices.junctions
        celsius = stamps.table.junction_celsius(stamps.junctions.component, boards.temperatures)
        per_volt, warming = junction_law(junctions["emission"][:, None], celsius)
        amps = stamps.junctions.factor[:, None] * warming
        saturation = amps * table[stamps.junctions.times] / table[stamps.junctions.per]
        # The −1 of the diode law is a constant current, so a blocked junction needs no work.
        current = self._current @ ratios
        np.add.at(current, junctions["source"], saturation)
        np.subtract.at(current, junctions["sink"], saturation)

        opamps, multipliers = Kind.OPAMP, Kind.MULTIPLIER

        def drawn(kind: Kind, name: str) -> PerLane:
            return table[stamps.table.rows(kind, name)]

        return Values(
            conductance=self._conductance @ ratios + self._diagonal,
            capacitance=(self._capacitance @ ratios)[:-1],  # the last is in no equation
            current=current,
            opamp_offset=drawn(opamps, "offset"),
            opamp_speed=drawn(opamps, "speed"),
            x_offset=drawn(multipliers, "x_offset"),
            y_offset=drawn(multipliers, "y_offset"),
            z_offset=drawn(multipliers, "offset"),
            scale=drawn(multipliers, "scale") / FULL_SCALE,
            x_bend=drawn(multipliers, "x_bend") / FULL_SCALE**2,
            y_bend=drawn(multipliers, "y_bend") / FULL_SCALE**2,
            switch_siemens=1 / table[stamps.switches.per],
            saturation=saturation,
            per_volt=per_volt,
            knee=np.log1p(junctions["least_current"][:, None] / saturation),
        )

    def _ratio(self, terms: Terms) -> Numbers:
        """One number for each pair of parameters."""
        return terms.times * self._parameters + terms.per

    def _sums(self, terms: Terms, targets: Numbers, size: int) -> sparse.csr_array:
        """The matrix that adds each term, from the ratios, to its target."""
        where = targets, self._ratios.searchsorted(self._ratio(terms))
        return sparse.csr_array((terms.factor, where), shape=(size, len(self._ratios)))
