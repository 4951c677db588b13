"""The `path` topology, and `direct`, which is the same loop with no clock.

    clock   dr/dt = −k (1 + r²)                      μ = a² r / r₀
    pair    x − s = u,  x s = μ,  x, s ≥ 0
    loop    dv/dt = ω (s − ψ(v) + θρ) + β (x − v)     du/dt = β (v − x) / 2
    scale   dθ/dt = −ω (ρᵀv + N a)

At rest v = x lies on the trajectory of the paper's flow (11).
docs/explanation/circuit.md explains each part.
"""

import math
from dataclasses import replace

import numpy as np

from tpcert.cells.amplifiers import UNIT_OHMS, unit_resistance
from tpcert.cells.builder import Builder, Gate, Input
from tpcert.cells.clock import DONE, clock, path_parameter, reset_time, volts_after_end
from tpcert.cells.comparator import any_above, comparator, overload
from tpcert.cells.distribution import with_loads_shared
from tpcert.cells.integrator import Integration, Preset, controlled, integrator
from tpcert.cells.logic import ever, gate
from tpcert.cells.netlist import FULL_SCALE, RESET
from tpcert.cells.norm import offset_floor, one_norm
from tpcert.cells.pair import complementarity_pair
from tpcert.cells.products import Difference
from tpcert.cells.reference import references
from tpcert.cells.roles import CLOCK_BLOCK, MONITOR_BLOCK, REFERENCE_BLOCK, Block
from tpcert.problems.standard import StandardForm
from tpcert.topologies.design import CLOCK_START, Design, Probes, Request, channel, stems
from tpcert.topologies.loops import kkt as kkt_map
from tpcert.topologies.loops.atom_stages import curved_rows
from tpcert.topologies.loops.kkt import Kkt
from tpcert.topologies.loops.rates import Rates, loop_rates
from tpcert.topologies.ranging import paired
from tpcert.topologies.signals import ONE, OVERLOAD, RESIDUAL, VERDICT, Signals, Sum
from tpcert.topologies.validity import either, never_overloaded, settled, valid

FINISH, FROZEN, FADED, KEEP = "finish", "frozen", "faded", "keep"
# Loop time constants from the clock's end. A ray's other entries are slow to vanish.
_FINISH_DELAY, _FREEZE_DELAY = 40.0, 150.0
_SMALL = 0.15  # volts of τ or κ
_RAY = 0.75  # of the start level: the least that a ray's largest entry comes to
_CLEAR_VERDICT = 0.03  # volts of τ − κ; below this an optimum cannot be told from offsets


def path(request: Request) -> Design:
    return Loop(request, clocked=True).build()


def direct(request: Request) -> Design:
    return Loop(replace(request, finish=False), clocked=False).build()


class Loop:
    def __init__(
        self,
        request: Request,
        clocked: bool,
        form: StandardForm | None = None,
        labels: tuple[str, ...] | None = None,
    ) -> None:
        self.request, self.clocked = request, clocked
        self.form = form = form or request.ranging.circuit_form(request.form)
        self.b = Builder(request.parts, request.title)
        self.signals = Signals(self.b)
        self.labels = (*(labels or request.labels), "τ")
        self.paired = paired(form)
        self.level = request.ranging.level
        self.least_signal = min(_SMALL, FULL_SCALE * self.level / 8)
        self.weights = np.array(request.ranging.weights or np.ones(len(self.paired)))
        self.rho = kkt_map.start_residual(form, self.weights)
        self.rates = self.loop_rates()
        self.stems = stems(form)
        self.minus_v, self.minus_u, self.minus_x = (
            [self.b.opposite(f"{name}{stem}") for stem in self.stems] for name in "vux"
        )
        self.v = [Sum.of(net, -1.0) for net in self.minus_v]
        self.x: list[Sum] = []
        self.s: list[Sum] = []
        self.lag: list[Sum] = []  # v − x
        self.slow: list[str] = []  # the nets of u
        self.starts_tau = is_nlp = form.is_nlp
        # An NLP's answer passes through dividers, which resistors replace only at a known τ.
        self.sets_tau = request.finish and is_nlp
        lines = (FINISH, FROZEN) if request.finish else ()
        self._until_decided = tuple(Gate(line, inverted=True) for line in lines)

    def loop_rates(self) -> Rates:
        return loop_rates(self.request, self.form, self.rho)

    def build(self) -> Design:
        b, request = self.b, self.request
        b.block = REFERENCE_BLOCK
        references(b)
        minus_mu = self.timing()
        for index in range(len(self.stems)):
            self.variable(index, minus_mu)
        magnitudes = [self.magnitude(index) for index in range(len(self.stems))]
        finish = (FINISH, request.ranging.final_tau) if self.sets_tau else None
        quotient = request.ranging.quotient
        kkt = Kkt(self.signals, self.form, self.labels, self.v, magnitudes, quotient, finish)
        self.close(kkt)
        b.block = MONITOR_BLOCK
        self.flags()
        self._residual()
        self.add_outputs()

        margin = Sum.of(self.minus_u[-1], -1.0)
        probes = Probes(tuple(self.v), tuple(self.s), margin, kkt.quotients, kkt.arguments)
        release = max(reset_time(request.tp), 30e-6 + 12 / self.rates.damping)
        topology = "path" if self.clocked else "direct"
        return Design(request, topology, with_loads_shared(b), probes, release)

    def add_outputs(self) -> None:
        """The stages behind a controller's output pins."""

    def close(self, kkt: Kkt) -> None:
        self.add_scale()
        self.add_rows(kkt)

    def add_rows(self, kkt: Kkt) -> None:
        for index, psi in enumerate(self.psi(kkt)):
            self._row(index, psi)

    def magnitude(self, index: int) -> Difference:
        return Difference(minus=self.minus_x[index])

    def psi(self, kkt: Kkt) -> list[Sum]:
        """The problem's data enter here and in `times_rho`."""
        linear = kkt_map.linear_rows(self.form, self.v, self.labels)
        return [linear[index] + curved for index, curved in enumerate(curved_rows(kkt))]

    def times_rho(self, total: Sum, index: int, row: str) -> Sum:
        return total.times(self.rho[index], "ρ")

    def timing(self) -> str | None:
        """The clock and the lines of the last stage. Returns the net of −μ, if there is one."""
        if not self.clocked:
            return None
        b, request = self.b, self.request
        b.block = CLOCK_BLOCK
        keep = self._latch()
        # Below its floor an NLP's τ lets the objective into the certificate, so that clock stops.
        hold, skip = (keep, None) if self.starts_tau else (None, keep)
        clock(b, "r", request.tp, CLOCK_START, hold, skip)
        comparator(
            b, "later", "r", self._after(_FREEZE_DELAY), equation="time to read", within=0.05
        )
        if request.finish:
            comparator(
                b,
                "late",
                "r",
                self._after(_FINISH_DELAY),
                equation="the clock has ended",
                within=0.05,
            )
            comparator(b, FINISH, self.minus_u[-1], -_CLEAR_VERDICT, "late", "late, and τ > κ")
            # With μ gone nothing centres a certificate, and mismatch would walk it to κ = 0.
            gate(b, FROZEN, [Gate("later"), Gate(VERDICT, inverted=True)], "later, and τ < κ")
        return path_parameter(b, b.opposite("mu"), "r", self.level**2, skip)

    def _after(self, time_constants: float) -> float:
        """The clock's voltage that long after its end."""
        delay = time_constants / (self.rates.damping * self.request.tp)
        return volts_after_end(min(max(delay, 0.005), 0.12), CLOCK_START)

    def _latch(self) -> str | None:
        """The line that keeps a certificate from the clock's end, where μ is as small as the
        multipliers' offsets and those would push κ to zero."""
        b, form = self.b, self.form
        ever(b, FADED, Gate(self._tau_present(), inverted=True), "τ has been small")
        if not self.request.parts.multiplier.output_offset.typical:
            return None
        conditions = [Gate(FADED), Gate(DONE, inverted=True)]
        # Beside a ray the curved variables fall only as √μ, and need the whole clock to vanish.
        if form.curved or form.curved_rows:
            nets = [b.opposite(net) for net in self.minus_v[: form.n]]
            nets += [self.minus_v[column] for column in np.flatnonzero(form.free)]
            any_above(b, "ray", nets, _RAY * FULL_SCALE * self.level, "some x is large")
            conditions.append(Gate("ray", inverted=True))
        return gate(b, KEEP, conditions, "keep the certificate")

    def _tau_present(self) -> str:
        minus_tau, least = self.minus_x[-1], self.least_signal
        return comparator(self.b, "present", minus_tau, -least, equation="τ is not small")

    def variable(self, index: int, minus_mu: str | None) -> None:
        """u, and from it x and s."""
        b, stem, label = self.b, self.stems[index], f"[{self.labels[index]}]"
        b.block = channel(stem)
        self.signals.negation(self.minus_v[index])
        how, equation = self.following(), f"du{label}/dt = β (v − x) / 2"
        if not self.paired[index]:
            u = Sum.of(f"u{stem}")
            integrator(b, f"u{stem}", self.signals.inputs(u - self.v[index]), how, equation)
            self.add_channel(u.net, u, Sum(), u - self.v[index])
            return
        pair = complementarity_pair(b, stem, self.minus_u[index], minus_mu, self.rates.pair, label)
        lag = self.v[index] + Sum.of(pair.minus_x)
        integrator(b, self.minus_u[index], self.signals.inputs(lag), how, equation)
        x = Sum.total([Sum.of(net) for net in (pair.positive, pair.excess) if net])
        self.add_channel(self.minus_u[index], x, x + Sum.of(self.minus_u[index]), lag)

    def following(self) -> Integration:
        """How each u integrates."""
        how = controlled(self.rates.follow)
        if self.request.finish:
            return replace(how, gates=(*how.gates, Gate(FROZEN, inverted=True)))
        return how

    def add_channel(self, u: str, x: Sum, s: Sum, lag: Sum) -> None:
        self.slow.append(u)
        self.x.append(x)
        self.s.append(s)
        self.lag.append(lag)

    def _row(self, index: int, psi: Sum) -> None:
        b, stem, rate = self.b, self.stems[index], float(self.rates.rows[index])
        b.block = channel(stem)
        shift = self.times_rho(Sum.of("theta"), index, self.labels[index])
        total = self.s[index].times(1.0, "s") + (-psi + shift).times(1 / self.weights[index])
        total += self._damping(index, total)
        how = Integration(rate, lead=self.rates.lead, unit_ohms=self.row_ohms(index, total))
        if index == len(self.stems) - 1:
            how = replace(how, gates=self._until_decided, presets=self._tau_presets())
        equation = f"dv[{self.labels[index]}]/dt = ω (s − ψ(v) + θρ) + β (x − v)"
        integrator(b, self.minus_v[index], self.signals.inputs(total), how, equation)

    def _damping(self, index: int, row: Sum) -> Sum:
        """At a round value x and v take the same resistor, and so cancel exactly."""
        pull = float(self.rates.pulls[index])
        heaviest = max(1 + pull, *(abs(term.weight) for term in row.terms))
        ohms = unit_resistance([Input("", heaviest)])
        pull = ohms / self.b.round_ohms(ohms / pull, within=0.15)
        return (self.x[index] - self.v[index]).times(pull, "damping")

    def row_ohms(self, index: int, total: Sum) -> float | None:
        """The resistance for weight 1 in this row, where the usual one will not do."""
        return None

    def _tau_presets(self) -> tuple[Preset, ...]:
        """The other rows of v find their start by themselves. So could τ, but an NLP's ψ is
        monotone only for τ ≥ 0, and power-up might latch it below."""
        values = [(RESET, self.level)] if self.starts_tau else []
        if self.sets_tau:
            values.append((FINISH, self.request.ranging.final_tau))
        return tuple(Preset(Gate(line), -FULL_SCALE * value) for line, value in values)

    def scale_row(self) -> Sum:
        terms = [self.times_rho(v, index, "θ") for index, v in enumerate(self.v)]
        return Sum.total([*terms, ONE.times(self.weights @ self.paired * self.level, "N a")])

    def add_scale(self) -> None:
        self.b.block = Block("scale")
        total = self.scale_row().times(1 / self.weights[-1])
        how = controlled(float(self.rates.rows[-1]), FULL_SCALE * self.level)
        how = replace(how, lead=self.rates.lead, gates=how.gates + self._until_decided)
        if self.request.finish:
            how = replace(how, presets=(*how.presets, Preset(Gate(FINISH))))
        integrator(self.b, "theta", self.signals.inputs(total), how, "dθ/dt = −ω (ρᵀv + N a)")
        if (self.rho < 0).any():
            self.signals.negation("theta")

    def flags(self) -> None:
        b = self.b
        comparator(b, VERDICT, self.minus_u[-1], equation="τ > κ: there is an optimum")
        overload(b, OVERLOAD, [*self.slow, *self.minus_v, "theta"])
        valid(b, [never_overloaded(b), self._apart(), *self._finished()])

    def _apart(self) -> Gate:
        """A small τ is no optimum to trust, even once an NLP's last stage has set it anew."""
        b = self.b
        tau = Gate(FADED, inverted=True) if self.clocked else Gate(self._tau_present())
        comparator(b, "kappa", self.minus_u[-1], 2 * self.least_signal, equation="κ is well over τ")
        return either(b, "unclear", [tau, Gate("kappa")], "τ and κ are both small")

    def _finished(self) -> list[Gate]:
        b = self.b
        if not self.clocked:
            return [settled(b, self.resting_residual), Gate(RESET, inverted=True)]
        if not (self.starts_tau and b.drives(KEEP)):
            return [settled(b, self.resting_residual), Gate("later")]
        # A clock that has stopped early leaves θ's share in the residual.
        ended = either(b, "early", [Gate("later"), Gate(KEEP)], "the clock still runs")
        return [settled(b, self.resting_residual, Gate(KEEP, inverted=True)), ended]

    @property
    def resting_residual(self) -> float:
        """Volts that a settled loop stays below. Each channel's mismatch adds to them."""
        parts, channels = self.request.parts, len(self.stems)
        tolerance = max(parts.resistor.tolerance, self.request.loosest)
        return max(0.05 + 2 * tolerance * channels, offset_floor(parts, channels))

    def _residual(self) -> None:
        # ‖z‖ is θ's share, which reads 5 V at release, plus whatever the loop has not caught up.
        start = self.level * math.hypot(
            np.linalg.norm(self.rho / self.weights), self.level * self.paired.sum() ** 0.5
        )
        sums = [Sum.of("theta", 0.5 / self.level)]
        for lag, rate in zip(self.lag, self.rates.rows, strict=False):
            gain = 0.5 / start * (self.rates.damping + self.rates.follow) / rate
            gain = min(max(round(gain, 1), 0.2), 1.0)
            sums.append(lag.times(UNIT_OHMS / self.b.round_ohms(UNIT_OHMS / gain, within=0.25)))
        one_norm(self.b, RESIDUAL, [self.signals.inputs(total) for total in sums], "‖z‖")
