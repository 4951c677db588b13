"""The KKT map ψ of kkt.py and atom_stages.py, with the data that vary set by codes."""

import math
from collections.abc import Sequence

import numpy as np

from tpcert.cells.products import Difference, multiplier
from tpcert.cells.roles import Block
from tpcert.problems.arrays import Sparse, row_entries
from tpcert.problems.curved import Term
from tpcert.topologies.loops import atom_stages as stages
from tpcert.topologies.loops.kkt import Kkt, linear_name, linear_part
from tpcert.topologies.pattern import OFFSET_RANGE, RANGE
from tpcert.topologies.programmable.coded_weights import CodedWeights
from tpcert.topologies.programmable.coefficients import coefficients
from tpcert.topologies.ranging import OBJECTIVE
from tpcert.topologies.signals import ONE, Sum
from tpcert.topologies.windows import Windowed

_CURVED_RANGE = 2 * RANGE  # of a term's weight in a constraint, and of its products


class CodedKkt(stages.CurvedStages):
    gradient_gain, slope_gain = -2.0, -1.0

    def __init__(self, kkt: Kkt, vary: Sequence[str], coded: CodedWeights) -> None:
        super().__init__(kkt)
        self.vary, self.coded = vary, coded
        self._soldered = coefficients(kkt.form, kkt.form)
        self._linear = linear_part(kkt.form)

    def rows(self) -> list[Sum]:
        kkt, b = self.kkt, self.kkt.signals.builder
        for row in range(len(kkt.state)):
            b.block = Block(f"{kkt.labels[row]} coefficients".replace("τ", "tau"))
            kkt.rows[row].append(self._linear_row(row, range(len(kkt.state))))
        return super().rows()

    def _times(self, total: Sum, group: str, name: str, limit: float = RANGE) -> Sum:
        if group in self.vary:
            # ψ is subtracted, so this way round no channel needs an inverter.
            return self.coded.times(total, name, -limit)
        return total.times(self._soldered[name], name)

    def _linear_row(self, row: int, wanted: range) -> Sum:
        kkt, parts = self.kkt, []
        for column in (c for c in _columns(self._linear, row) if c in wanted):
            name = linear_name(kkt.labels, kkt.form.n, row, column)
            parts.append(self._times(kkt.state[column], name[0], name))
        return Sum.total(parts)

    def norms(self, quadratic: Sparse) -> dict[int, float]:
        norms = super().norms(quadratic)
        return dict.fromkeys(norms, RANGE) if "Q" in self.vary else norms

    def q_x(self, column: int) -> Sum:
        """From the channels that give Q x to the other rows."""
        return self._linear_row(column, range(self.kkt.form.n))

    def q_xi(self, row: int, column: int) -> Sum:
        kkt, labels, parts = self.kkt, self.kkt.labels, []
        for j in _columns(kkt.form.curved_rows[row].quadratic, column):
            name = f"Q[{labels[column]}, {labels[j]}] of {labels[kkt.form.n + row]}"
            parts.append(self._times(kkt.quotients[j], "Q", name))
        return Sum.total(parts)

    def atom(self, row: int, index: int, term: Term) -> None:
        kkt, atom, labels = self.kkt, term.atom, self.kkt.labels
        assert isinstance(atom, Windowed)
        stem, unit = stages.term_stem(row, index), abs(atom.slope(atom.centre))
        near, far = stages.window_ends(atom)

        def weighted(total: Sum, symbol: str, limit: float = RANGE) -> Sum:
            return self._times(total, "terms", f"{symbol} of term {stem}", limit)

        span, tau, columns = far - near, kkt.state[-1], term.columns.tolist()
        # A falling window takes the opposite nets. An inverter after a channel would add an
        # error of the channel's whole range.
        sign = math.copysign(1.0, span)
        state = {j: kkt.state[j] if span > 0 else self._from_opposite(j) for j in (*columns, -1)}
        parts = [weighted(state[j], f"a[{labels[j]}]", sign * RANGE) for j in columns]
        parts.append(weighted(state[-1], "constant", sign * OFFSET_RANGE))
        parts.append(state[-1].times(-near, "window"))
        parts.append(kkt.shortfall.times(atom.centre - near, "window", False))
        numerator = Sum.total(parts).times(1 / span)
        position = kkt.divided(f"t{stem}", numerator, f"argument of {term.text}", floor=True)
        kkt.arguments[row, index] = Sum.of(position, span) + ONE.times(near)
        in_row = row != OBJECTIVE
        slope, value = stages.transistor_stages(kkt, stem, atom, position, term.text, in_row)
        gain = slope.weight / unit

        if row == OBJECTIVE:
            pushed = kkt.times_tau(f"tg{stem}", slope.net, f"τ · slope of {term.text}")
            parts = [weighted(kkt.state[j], f"w a[{labels[j]}] in row τ") for j in columns]
            soldered = abs(term.weight * unit) * np.abs(term.coefficients).sum()
            size = RANGE * len(columns) if "terms" in self.vary else soldered
            lever, weight = kkt.signals.factor(f"ax{stem}", Sum.total(parts), -1.5 / size, "w aᵀx")
            kkt.add_product(-1, f"xg{stem}", lever, Difference(slope.net), -gain * weight, "aᵀx h'")
        else:
            entry, y = kkt.form.n + row, kkt.magnitudes[kkt.form.n + row]
            pushed = self._product(f"yg{stem}", y, slope.net, "y h'")
            leaning = self._product(f"tyg{stem}", Difference(f"yg{stem}"), position, "t y h'")
            # ψτ += w y (h − h' · (t − b)), where t = near + span · position.
            height = self._product(f"yh{stem}", y, value.net, "y h").times(value.weight)
            height += kkt.state[entry].times(value.constant)
            tangent = height.times(1 / unit) - leaning.times(gain * span)
            kkt.rows[-1] += [
                weighted(tangent, "w in row τ", _CURVED_RANGE),
                weighted(pushed.times(gain * (1 + abs(near))), "w b", _CURVED_RANGE),
            ]

            scaled = kkt.times_tau(f"th{stem}", value.net, f"τ · {term.text}")
            perspective = scaled.times(value.weight) + tau.times(value.constant)
            perspective += kkt.shortfall.times(value.constant - atom.value(atom.centre))
            perspective += stages.beyond_window(kkt, stem, atom, numerator, near, far)
            kkt.rows[entry].append(weighted(perspective.times(-1 / unit), "w", _CURVED_RANGE))
        for j in columns:
            kkt.rows[j].append(weighted(pushed.times(gain), f"w a[{labels[j]}]"))

    def _from_opposite(self, index: int) -> Sum:
        (term,) = self.kkt.state[index].terms
        return Sum.of(self.kkt.signals.negation(term.net), -term.weight)

    def _product(self, name: str, x: Difference, net: str, equation: str) -> Sum:
        b = self.kkt.signals.builder
        return Sum.of(multiplier(b, name, x, Difference(net), equation=equation))


def _columns(matrix: Sparse, row: int) -> list[int]:
    return sorted(column for column, value in row_entries(matrix, row) if value)
