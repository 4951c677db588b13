"""The `path` and `direct` loops for a pattern. No problem's data reach a soldered value."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from tpcert.cells.coefficient import coefficient_lag
from tpcert.problems.arrays import Vector
from tpcert.problems.curved import Curved
from tpcert.problems.standard import StandardForm
from tpcert.topologies.design import ChannelRange, ProgrammableCircuit, Request, stems
from tpcert.topologies.loops import kkt as kkt_map
from tpcert.topologies.loops.path import Loop
from tpcert.topologies.loops.rates import loop_rates
from tpcert.topologies.pattern import RANGE, Pattern, unit_ranging
from tpcert.topologies.programmable.coded_kkt import CodedKkt
from tpcert.topologies.programmable.coded_weights import CodedWeights
from tpcert.topologies.programmable.codes import channels, hardware_hash
from tpcert.topologies.ranging import OBJECTIVE, curved_parts
from tpcert.topologies.signals import Sum

# A channel's lag acts on its whole range, whatever its code, and codes may all be at full scale.
_SPEED = 0.4


def programmable_circuit(pattern: Pattern) -> ProgrammableCircuit:
    loop = _CodedLoop(pattern)
    design = loop.build()
    wired = zip(channels(design.netlist), loop.coded.ranges, strict=True)
    return ProgrammableCircuit(
        **vars(pattern),
        hardware_sha256=hardware_hash(design.netlist),
        channels=tuple(ChannelRange(c.package, c.unit, c.name, size) for c, size in wired),
        windowed=loop.form,
        unloaded=design,
    )


class _CodedLoop(Loop):
    def __init__(self, pattern: Pattern) -> None:
        form, clocked = pattern.form, pattern.topology == "path"
        request = Request(
            form=form,
            ranging=unit_ranging(form, pattern.ranging),
            parts=pattern.parts,
            tp=pattern.tp,
            labels=tuple(stem[1:] for stem in stems(form)[:-1]),
            title=f"Programmable board, n = {form.n}, m = {form.m}",
            finish=clocked,
            speed=_SPEED,
        )
        super().__init__(request, clocked)
        self.vary, self.coded = pattern.vary, CodedWeights(self.b)
        self._rho_limits = _rho_limits(self.form, pattern.vary)
        self.rho = self._rho_limits / 2
        self.rates = loop_rates(request, self.form, self.rho, coefficient_lag(pattern.parts))

    def psi(self, kkt: kkt_map.Kkt) -> list[Sum]:
        return CodedKkt(kkt, self.vary, self.coded).rows()

    def times_rho(self, total: Sum, index: int, row: str) -> Sum:
        name = f"ρ[{self.labels[index]}] in row {row}"
        return self.coded.times(total, name, self._rho_limits[index])


def _rho_limits(form: StandardForm, vary: tuple[str, ...]) -> Vector:
    """Each entry of ρ sums a row of ψ, whose entries are seldom all at one end of their range."""

    def soldered(curved: Curved) -> Curved:
        return Curved(curved.quadratic * ("Q" not in vary), () if "terms" in vary else curved.terms)

    fixed = replace(
        form,
        cost=form.cost * ("c" not in vary),
        offset=form.offset * ("b" not in vary),
        matrix=sparse.csr_array(form.matrix * ("A" not in vary)),
        curved=soldered(form.curved),
        curved_rows={row: soldered(curved) for row, curved in form.curved_rows.items()},
    )
    counts = ((kkt_map.linear_part(form) - kkt_map.linear_part(fixed)) != 0).sum(axis=1)
    for row, curved in curved_parts(form).items():
        columns = [term.columns for term in curved.terms if "terms" in vary]
        columns += [np.flatnonzero(curved.quadratic.diagonal())] if "Q" in vary else []
        for touched in columns:
            counts[touched] += 1
            counts[-1] += 2 * len(touched)
            if row != OBJECTIVE:
                counts[form.n + row] += len(touched)
    spread = RANGE * np.minimum(counts, 1.3 * np.sqrt(counts))
    limits: Vector = np.ceil(np.abs(kkt_map.start_residual(fixed)) + spread + 0.01)
    return limits
