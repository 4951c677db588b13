"""The `path` and `direct` loops on a programmable board, loaded with one problem's codes."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from tpcert.cells.coefficient import coefficient_lag
from tpcert.errors import InputError
from tpcert.problems.arrays import Vector
from tpcert.problems.atoms import Exp
from tpcert.problems.curved import Curved
from tpcert.problems.standard import StandardForm
from tpcert.topologies.design import Design, Request, stems
from tpcert.topologies.loops import kkt as kkt_map
from tpcert.topologies.loops.path import Loop
from tpcert.topologies.loops.rates import loop_rates
from tpcert.topologies.programmable.coded_kkt import DialledKkt
from tpcert.topologies.programmable.coded_weights import Dials
from tpcert.topologies.programmable.fitting import check_soldered, weakened
from tpcert.topologies.programmable_board import (
    RANGE,
    ProgrammableBoard,
    normalised,
    unit_ranging,
)
from tpcert.topologies.ranging import OBJECTIVE, curved_parts
from tpcert.topologies.signals import ONE, Sum
from tpcert.topologies.windows import half_signs

# A channel's lag acts on its whole range, whatever its code, and codes may all be at full scale.
_SPEED = 0.4
_MOST_FITS = 8
_MARGIN = 1.01


def programmed(request: Request) -> Design:
    """The board with codes for this problem, rescaled as far as needed to fit their ranges."""
    board = request.board
    assert board is not None
    for _ in range(_MOST_FITS):
        loop = _DialledLoop(board, _data(board, request))
        design = loop.build()
        name, use = max(loop.dials.use.items(), key=lambda item: item[1])
        if use <= 1 + 1e-9:
            arguments = _arguments(design, request)
            probes = replace(design.probes, arguments=arguments)
            return replace(design, request=request, probes=probes)
        ranging = weakened(board, request.ranging, use * _MARGIN)
        if ranging is None:
            break
        request = replace(request, ranging=ranging)
    cause = f" Its soldered {' and '.join(board.soldered)} fix the scale." if board.soldered else ""
    raise InputError(
        f"{request.title} does not fit the board: {name} needs {use:.3g} times the range that its"
        f" channel has.{cause}"
    )


def unloaded(board: ProgrammableBoard) -> Design:
    """The board with placeholder codes."""
    return _DialledLoop(board, board.form).build()


class _DialledLoop(Loop):
    """The base class sees the board's own form alone, so no soldered value can follow the data."""

    def __init__(self, board: ProgrammableBoard, data: StandardForm) -> None:
        form, clocked = board.form, board.topology == "path"
        request = Request(
            form=form,
            ranging=unit_ranging(form, board.ranging),
            parts=board.parts,
            tp=board.tp,
            labels=tuple(stem[1:] for stem in stems(form)[:-1]),
            title=f"Programmable board, n = {form.n}, m = {form.m}",
            finish=clocked,
            speed=_SPEED,
            board=board,
        )
        super().__init__(request, clocked)
        self.vary, self.dials = board.vary, Dials(self.b)
        self.data = request.ranging.circuit_form(data)
        self._wanted_rho = kkt_map.start_residual(self.data)
        self._rho_limits = _rho_limits(self.form, board.vary)
        self.rho = self._rho_limits / 2
        self.rates = loop_rates(request, self.form, self.rho, coefficient_lag(board.parts))

    def psi(self, kkt: kkt_map.Kkt) -> list[Sum]:
        return DialledKkt(kkt, self.data, self.vary, self.dials).rows()

    def times_rho(self, total: Sum, index: int, row: str) -> Sum:
        name = f"ρ[{self.labels[index]}] in row {row}"
        return self.dials.times(total, self._wanted_rho[index], self._rho_limits[index], name)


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


def _data(board: ProgrammableBoard, request: Request) -> StandardForm:
    """The problem in the circuit's units, with the board's own numbers where they are soldered."""
    own, data = board.form, normalised(request.form, request.ranging)
    if not data.curved.terms:  # the run that has no objective
        idle = tuple(replace(term, weight=0.0) for term in own.curved.terms)
        data = replace(data, curved=Curved(data.curved.quadratic, idle))
    check_soldered(board, data, request.title)

    def chosen(row: int, curved: Curved) -> Curved:
        given = curved_parts(data).get(row, Curved.zero(own.n))
        return Curved(
            (given if "Q" in board.vary else curved).quadratic,
            (given if "terms" in board.vary else curved).terms,
        )

    made = {row: chosen(row, curved) for row, curved in curved_parts(own).items()}
    return replace(
        own,
        cost=(data if "c" in board.vary else own).cost,
        offset=(data if "b" in board.vary else own).offset,
        matrix=(data if "A" in board.vary else own).matrix,
        curved=made.pop(OBJECTIVE),
        curved_rows=made,
    )


def _arguments(design: Design, request: Request) -> dict[tuple[int, int], Sum]:
    """Each term's argument as the problem has it, from the normalised one."""
    arguments = {}
    for row, curved in curved_parts(request.form).items():
        pairs = zip(curved.terms, request.ranging.centres[row], strict=True)
        halves = [(term, centre) for term, centre in pairs for _ in half_signs(term.atom)]
        for index, (term, centre) in enumerate(halves):
            probe = design.probes.arguments[row, index]
            shifted = isinstance(term.atom, Exp)
            arguments[row, index] = probe + ONE.times(centre) if shifted else probe.times(centre)
    return arguments
