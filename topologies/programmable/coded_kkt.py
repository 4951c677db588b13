"""The KKT map ψ of kkt.py and atom_stages.py, with the data that vary set by codes."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from tpcert.cells.products import Difference, feedback_net, multiplier
from tpcert.cells.roles import Block
from tpcert.problems.arrays import Sparse
from tpcert.problems.curved import Term
from tpcert.problems.scaling import row_norms
from tpcert.topologies.loops.atom_stages import beyond_window, curvature_block, transistor_stages
from tpcert.topologies.loops.kkt import TAU_GAIN, Kkt, linear_part
from tpcert.topologies.pattern import OFFSET_RANGE, RANGE
from tpcert.topologies.programmable.coded_weights import CodedWeights
from tpcert.topologies.programmable.coefficients import (
    coefficients,
    linear_name,
    term_stem,
    window_ends,
)
from tpcert.topologies.ranging import OBJECTIVE, curved_parts
from tpcert.topologies.signals import ONE, Sum
from tpcert.topologies.windows import Windowed

_GRADIENT_GAIN = 2.0
_CURVED_RANGE = 2 * RANGE  # of a term's weight in a constraint, and of its products


class CodedKkt:
    def __init__(self, kkt: Kkt, vary: Sequence[str], coded: CodedWeights) -> None:
        self.kkt, self.vary, self.coded = kkt, vary, coded
        self._soldered = coefficients(kkt.form, kkt.form)
        self._linear = linear_part(kkt.form)

    def rows(self) -> list[Sum]:
        kkt, b = self.kkt, self.kkt.signals.builder
        for row in range(len(kkt.state)):
            b.block = Block(f"{kkt.labels[row]} coefficients".replace("τ", "tau"))
            kkt.rows[row].append(self._linear_row(row, range(len(kkt.state))))
        for row, curved in curved_parts(kkt.form).items():
            b.block = curvature_block(row)
            if row == OBJECTIVE:
                self._quadratic_objective()
            else:
                self._quadratic_row(row)
            for index, term in enumerate(curved.terms):
                self._atom(row, index, term)
        return [Sum.total(parts) for parts in kkt.rows]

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

    def _norms(self, quadratic: Sparse) -> list[tuple[int, float]]:
        """A bound on each row that is in use."""
        norms = row_norms(quadratic)
        if "Q" in self.vary:
            norms = np.where(norms > 0, RANGE, 0.0)
        return [(row, float(norm)) for row, norm in enumerate(norms) if norm]

    def _quadratic_objective(self) -> None:
        """ψτ −= ξᵀ Q x, from the channels that give Q x to the other rows."""
        kkt = self.kkt
        for column, norm in self._norms(kkt.form.curved.quadratic):
            total = self._linear_row(column, range(kkt.form.n))
            name = f"(Q x)[{kkt.labels[column]}]"
            factor, weight = kkt.signals.factor(f"qx{column}", total, -_GRADIENT_GAIN / norm, name)
            xi = Difference(kkt.xi(column))
            kkt.add_product(-1, f"xqx{column}", factor, xi, -weight * kkt.quotient, f"ξ {name}")

    def _quadratic_row(self, row: int) -> None:
        kkt, entry, labels = self.kkt, self.kkt.form.n + row, self.kkt.labels
        pattern = kkt.form.curved_rows[row].quadratic
        for column, _ in self._norms(pattern):
            kkt.xi(column)
        for column, norm in self._norms(pattern):
            stem, name = f"{row}_{column}", f"(Q ξ)[{labels[column]}]"
            parts = [
                self._times(
                    kkt.quotients[j], "Q", f"Q[{labels[column]}, {labels[j]}] of {labels[entry]}"
                )
                for j in _columns(pattern, column)
            ]
            gain = -1 / (norm * kkt.quotient)
            slope, weight = kkt.signals.factor(f"qxi{stem}", Sum.total(parts), gain, name)

            y, xi = kkt.magnitudes[entry], Difference(kkt.xi(column))
            (pushed,) = kkt.add_product(column, f"yq{stem}", y, slope, weight, f"y {name}").terms
            gain = -pushed.weight * weight * kkt.quotient / 2
            kkt.add_product(-1, f"xyq{stem}", Difference(pushed.net), xi, gain, f"ξ y {name}")

            tau_xi = Sum.of(feedback_net(kkt.xi(column)), kkt.quotient / TAU_GAIN)
            lever, size = kkt.signals.factor(
                f"lever{stem}", kkt.state[column] - tau_xi.times(0.5), 2.5, "x − τ ξ / 2"
            )
            equation = f"(x − τ ξ / 2) {name}"
            kkt.add_product(entry, f"gq{stem}", lever, slope, -weight * size, equation)

    def _atom(self, row: int, index: int, own: Term) -> None:
        kkt, atom, labels = self.kkt, own.atom, self.kkt.labels
        assert isinstance(atom, Windowed)
        stem, unit, (near, far) = (
            term_stem(row, index),
            abs(atom.slope(atom.centre)),
            window_ends(atom),
        )

        def weighted(total: Sum, symbol: str, limit: float = RANGE) -> Sum:
            return self._times(total, "terms", f"{symbol} of term {stem}", limit)

        span, tau, columns = far - near, kkt.state[-1], own.columns.tolist()
        parts = [weighted(kkt.state[j], f"a[{labels[j]}]") for j in columns]
        parts += [weighted(tau, "constant", OFFSET_RANGE), tau.times(-near, "window")]
        parts.append(kkt.shortfall.times(atom.centre - near, "window", False))
        numerator = Sum.total(parts).times(1 / span)
        position = kkt.divided(f"t{stem}", numerator, f"argument of {own.text}", floor=True)
        kkt.arguments[row, index] = Sum.of(position, span) + ONE.times(near)
        slope, value = transistor_stages(kkt, stem, atom, position, own.text, row != OBJECTIVE)
        gain = slope.weight / unit

        if row == OBJECTIVE:
            pushed = kkt.times_tau(f"tg{stem}", slope.net, f"τ · slope of {own.text}")
            parts = [weighted(kkt.state[j], f"w a[{labels[j]}] in row τ") for j in columns]
            soldered = abs(own.weight * unit) * np.abs(own.coefficients).sum()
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

            scaled = kkt.times_tau(f"th{stem}", value.net, f"τ · {own.text}")
            perspective = scaled.times(value.weight) + tau.times(value.constant)
            perspective += kkt.shortfall.times(value.constant - atom.value(atom.centre))
            perspective += beyond_window(kkt, stem, atom, numerator, near, far)
            kkt.rows[entry].append(weighted(perspective.times(-1 / unit), "w", _CURVED_RANGE))
        for j in columns:
            kkt.rows[j].append(weighted(pushed.times(gain), f"w a[{labels[j]}]"))

    def _product(self, name: str, x: Difference, net: str, equation: str) -> Sum:
        return Sum.of(
            multiplier(self.kkt.signals.builder, name, x, Difference(net), equation=equation)
        )


def _columns(matrix: sparse.csr_array, row: int) -> list[int]:
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return sorted(matrix.indices[span][matrix.data[span] != 0].tolist())
