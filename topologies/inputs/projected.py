"""The `projected` topology: the classical flow for a strictly convex QP, which tracks its inputs.

    primal   dw/dt = −ω (k (w − x) + D⁻¹ (Qx + c + Aᵀy))  x = w, clipped to its bounds
    dual     y = max(λ + ρ (Ax − b), 0)                   dλ/dt = (y − λ) / T

D is the diagonal of Q. There is no multiplier and no clock, so Tp can only be measured. The dual
is an integrator with a resistor in series with its capacitor: its proportional part damps the
loop, and lets y move fast while every variable of its row is at a bound.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tpcert.cells.amplifiers import rectifier, stage_lag, summer
from tpcert.cells.builder import Builder, Gate, Input
from tpcert.cells.comparator import overload
from tpcert.cells.distribution import with_loads_shared
from tpcert.cells.integrator import Integration, integrator
from tpcert.cells.logic import gate
from tpcert.cells.netlist import FULL_SCALE
from tpcert.cells.norm import motion, offset_floor
from tpcert.cells.ports import INPUT_GAIN
from tpcert.cells.reference import references
from tpcert.cells.roles import MONITOR_BLOCK, REFERENCE_BLOCK
from tpcert.errors import InputError
from tpcert.problems.arrays import Matrix, Vector
from tpcert.problems.standard import StandardForm
from tpcert.topologies.design import Design, Probes, Request, channel, stems
from tpcert.topologies.inputs.folding import fold
from tpcert.topologies.inputs.pins import OUTPUT_BLOCK, input_stages, output_stage
from tpcert.topologies.interface import Pins
from tpcert.topologies.signals import ONE, OVERLOAD, RESIDUAL, VERDICT, Signals, Sum
from tpcert.topologies.validity import settled, valid

FULL_RANGE = 0.5  # of 10 V, for a signal whose largest size over the box is known
_BOX = 0.25  # of 10 V, from a box's centre to either bound
_PAST_THE_BOX = 1.6  # volts: a diode, and room for the limiter to be fully off inside the box
_DUAL_LIMIT = 12.0  # volts, past the detector's threshold
# The clip's resistor errors enter the answer with this weight. Less leaves a bound more slowly.
_WINDUP_PULL = 0.2
_RADIANS_PER_LAG = 0.4  # the fastest mode, against the delay of one stage
_DUAL_SHARE = 0.5  # of that, where there are rows
_DUAL_ZERO = 0.5  # 1 / T, against the fastest mode
_MOST_RADIANS = 2e4  # in Tp; more would only add noise
_SMALLEST_CAPACITOR = 22e-12  # no rate here has to be exact
_WORTH_BLENDING = 3.0  # the inputs' main direction, against the others and against x's own term
_LEAST_OHMS = 1e3
_FARTHEST = 1.5  # of 10 V, for any net
_FLATTEST = 1e-6  # of Q's eigenvalues, once its diagonal is 1
_AT_REST = 0.02  # volts of the residual output
_POWER_UP = 30e-6  # seconds for the references to rise


class _Signal(NamedTuple):
    """A value and its negative, each as a sum that needs no inverter where the cells allow it."""

    plus: Sum
    minus: Sum

    def times(self, weight: float, note: str) -> Sum:
        return (self.plus if weight > 0 else self.minus).times(abs(weight), note)


def require_strictly_convex(form: StandardForm) -> None:
    quadratic = form.curved.quadratic.toarray()
    diagonal, reason = quadratic.diagonal(), ""
    if form.curved_rows:
        reason = "has a nonlinear constraint"
    elif form.curved.beyond_quadratic:
        reason = f"has the term {(form.curved.terms or form.curved.ratios)[0].text}"
    elif not diagonal.any():
        reason = "is an LP, on which that flow would circle"
    elif (diagonal <= 0).any() or np.linalg.eigvalsh(_unit_diagonal(quadratic))[0] < _FLATTEST:
        reason = "has an objective that is flat in some direction"
    if reason:
        raise InputError(
            f"--topology projected solves only strictly convex QPs, and this problem {reason}."
            " Use --topology path"
        )


def projected(request: Request) -> Design:
    require_strictly_convex(request.form)
    return _Flow(request).build()


def _unit_diagonal(quadratic: Matrix) -> Matrix:
    root = np.sqrt(quadratic.diagonal())
    return quadratic / root / root[:, None]


def _within_reach(total: Sum) -> Sum:
    """A constant that the other terms can never outweigh only holds an integrator at its stop.

    A smaller one does the same, and spares the reference a resistor of a few ohms.
    """
    terms = total.merged()
    reach = _FARTHEST * sum(abs(term.weight) for term in terms if term.net != ONE.net)
    return Sum(
        tuple(t._replace(weight=min(max(t.weight, -reach), reach)) if reach else t for t in terms)
    )


class _Flow:
    def __init__(self, request: Request) -> None:
        assert request.interface is not None
        self.request, self.interface = request, request.interface
        directions = self.interface.scaled_directions(request.ranging.scaling)
        self.folded = fold(request.scaled, directions)
        self.form = form = self.folded.form
        self.b = Builder(request.parts, request.title)
        self.signals = Signals(self.b)
        self.stems, self.labels = stems(form), self.folded.labels(request.labels)
        self.quadratic, self.matrix = form.curved.quadratic.toarray(), form.matrix.toarray()
        self.unit = request.ranging.final_tau  # the signal for 1, except in a box
        self.watched: list[str] = []  # the variables that no bound keeps in range
        self.duals: list[str] = []
        self._set_rates()

    def _set_rates(self) -> None:
        request = self.request
        top = _RADIANS_PER_LAG / stage_lag(request.parts)
        top = request.speed * min(top, _MOST_RADIANS / request.tp)
        rows = self.matrix / np.sqrt(self.quadratic.diagonal())
        lengths = np.linalg.norm(rows, axis=1)
        lengths[lengths == 0] = 1.0
        share = _DUAL_SHARE if rows.any() else 0.0
        # A variable's own term is a plain lag, which delays cannot make unstable.
        stiffest = np.linalg.eigvalsh(_unit_diagonal(self.quadratic))[-1]
        self.rate = float((1 - share) * top / stiffest)
        self.lead = 1 / (_DUAL_ZERO * top)
        overlap = np.linalg.norm(rows / lengths[:, None], 2) ** 2 if share else 1.0
        self.gains = (share or 1.0) * top / (self.rate * overlap * lengths**2)  # ρ

    def build(self) -> Design:
        b, request, n = self.b, self.request, self.form.n
        b.block = REFERENCE_BLOCK
        references(b)
        inputs, self.inputs = input_stages(self.signals, self.interface)
        self.shared = self._blend()
        self.x = [self._variable(index) for index in range(n)]
        self.y = [self._multiplier(row) for row in range(self.form.m)]
        for index in range(n):
            self._primal(index)
        for row in range(self.form.m):
            self._dual(row)

        b.block = OUTPUT_BLOCK
        outputs = tuple(
            output_stage(
                self.signals,
                request,
                self.folded,
                output,
                Sum() if output.column is None else -self.x[output.column].plus,
                f"out{number}",
            )
            for number, output in enumerate(self.interface.outputs, 1)
        )
        b.block = MONITOR_BLOCK
        self._monitors()
        netlist = with_loads_shared(b)
        # With no inputs to step, Tp is counted from power-up.
        release = _POWER_UP + request.tp if inputs else 1e-6 * request.tp
        pins = Pins(inputs, outputs, channels=self.labels)
        return Design(request, "projected", netlist, self._probes(), release, 1.0, pins=pins)

    def _variable(self, index: int) -> _Signal:
        """The clip. The integrator's floor is one bound, and a rectifier is the other."""
        b, stem, radius = self.b, self.stems[index], self.folded.radii[index]
        b.block, label, state = channel(stem), self.labels[index], f"w{stem}"
        if not radius:
            self.watched.append(state)
            value = Sum.of(state, 1 / self.unit)
            return _Signal(value, -value)
        below = self.signals.inputs(Sum.of(state) - ONE.times(2 * _BOX, "bounds"))
        room = rectifier(b, f"room{stem}", below, f"the room below the upper bound of {label}")
        minus = Sum.of(room) - ONE.times(_BOX, "bounds")
        x = summer(b, f"x{stem}", self.signals.inputs(minus), f"{label}, from its bounds' centre")
        return _Signal(Sum.of(x, radius / _BOX), minus.times(radius / _BOX))

    def _sides(self, row: int) -> list[tuple[str, float]]:
        """Each integrator of a row, and the sign that its output keeps; 0 for either."""
        stem = self.stems[self.form.n + row]
        if self.folded.radii[self.form.n + row]:
            return [(f"hi{stem}", 1.0), (f"lo{stem}", -1.0)]
        return [(f"y{stem}", 0.0 if self.form.equality[row] else 1.0)]

    def _multiplier(self, row: int) -> _Signal:
        b, stem = self.b, self.stems[self.form.n + row]
        b.block, nets = channel(stem), [net for net, _ in self._sides(row)]
        self.duals += nets
        label = self.labels[self.form.n + row]
        minus = summer(b, b.opposite(f"y{stem}"), [*map(Input, nets)], f"−y[{label}]")
        plus = Sum.total([Sum.of(net, 1 / self.unit) for net in nets])
        return _Signal(plus, Sum.of(minus, 1 / self.unit))

    def _data(self, index: int, constant: float, letter: str) -> Sum:
        """c of a variable or b of a row, at the inputs."""
        place, weights = f"{letter}[{self.labels[index]}]", self.folded.directions[index]
        total = ONE.times(constant, place)
        if self.shared and index < self.form.n:
            net, direction = self.shared
            along = weights @ direction / (direction @ direction)
            total += Sum.of(net).times(along / INPUT_GAIN, f"the inputs' blend in {place}")
            weights = weights - along * direction
        for net, weight, name in zip(self.inputs, weights, self.interface.parameters, strict=True):
            total += Sum.of(net).times(weight / INPUT_GAIN, f"{name} in {place}")
        return total

    def _blend(self) -> tuple[str, Vector] | None:
        """One sum of the inputs for every row, where each would form nearly that sum by itself.

        Large terms cancel in it. Formed row by row, its errors would differ between the rows, and
        Q⁻¹ magnifies such differences.
        """
        n = self.form.n
        if len(self.inputs) < 2:
            return None
        weights = self.folded.directions[:n] / self.quadratic.diagonal()[:, None]
        _, sizes, directions = np.linalg.svd(weights)
        if sizes[0] < _WORTH_BLENDING * max(1.0, float(np.linalg.norm(sizes[1:]))):
            return None
        direction = directions[0] / np.abs(directions[0]).sum()
        direction *= np.sign(direction.sum()) or 1.0
        terms = [Sum.of(net, float(w)) for net, w in zip(self.inputs, direction, strict=True)]
        inputs = self.signals.inputs(Sum.total(terms))
        net = summer(self.b, self.b.opposite("blend"), inputs, "−(the inputs' main direction)")
        return net, -direction

    def _primal(self, index: int) -> None:
        b, stem, label, n = self.b, self.stems[index], self.labels[index], self.form.n
        b.block, radius, state = channel(stem), self.folded.radii[index], f"w{stem}"
        terms = [self._data(index, self.form.cost[index], "c")]
        diagonal, pull = self.quadratic[index, index], _WINDUP_PULL if radius else 0.0
        for other, weight in enumerate(self.quadratic[index]):
            weight -= pull * diagonal * (other == index)
            terms.append(self.x[other].plus.times(weight, f"Q[{label}, {self.labels[other]}]"))
        for row, weight in enumerate(self.matrix[:, index]):
            if weight:
                terms.append(self.y[row].times(weight, f"A[{self.labels[n + row]}, {label}]"))
        unit = _BOX / radius if radius else self.unit
        total = Sum.total(terms).times(unit / diagonal)
        how = Integration(self.rate, floor=not self.form.free[index])
        if radius:
            total += (Sum.of(state) - ONE.times(_BOX)).times(pull, "w − x")
            total = _within_reach(total)
            how = replace(how, floor=True, limits=(2 * _BOX * FULL_SCALE + _PAST_THE_BOX,))
        equation = f"dw[{label}]/dt = −ω (w − x + (Qx + c + Aᵀy) / Q[{label}, {label}])"
        self._integrate(state, total, how, equation)

    def _dual(self, row: int) -> None:
        b, index = self.b, self.form.n + row
        b.block, label = channel(self.stems[index]), self.labels[index]
        terms = [
            self.x[column].times(-weight, f"A[{label}, {self.labels[column]}]")
            for column, weight in enumerate(self.matrix[row])
            if weight
        ]
        slack = Sum.total(terms) + self._data(index, -self.form.offset[row], "b")
        for net, sign in self._sides(row):
            total = slack + ONE.times(sign * self.folded.radii[index], "its width")
            total = (_within_reach(total) if sign else total).times(self.unit)
            size = max((abs(term.weight) for term in total.merged()), default=1.0)
            how = Integration(
                float(self.gains[row]) * size / self.lead,
                lead=self.lead,
                floor=sign > 0,
                ceiling=sign < 0,
                limits=(sign * _DUAL_LIMIT,) if sign else (_DUAL_LIMIT, -_DUAL_LIMIT),
            )
            equation = f"y[{label}] = ρ (1 + 1 / (T s)) (Ax − b)"
            self._integrate(net, total.times(1 / size), how, equation)

    def _integrate(self, out: str, total: Sum, how: Integration, equation: str) -> None:
        inputs = self.signals.inputs(total)
        heaviest = max((item.weight for item in inputs), default=1.0)
        how = replace(
            how,
            rate=min(how.rate, 1 / (heaviest * _LEAST_OHMS * _SMALLEST_CAPACITOR)),
            least_farads=_SMALLEST_CAPACITOR,
        )
        integrator(self.b, out, inputs, how, equation)

    def _monitors(self) -> None:
        b = self.b
        overload(b, OVERLOAD, [*self.inputs, *self.watched])
        faults = [OVERLOAD, *([overload(b, "runaway", self.duals)] if self.duals else [])]
        equation = "no price at its limit, and no overload"
        gate(b, VERDICT, [Gate(net, inverted=True) for net in faults], equation)
        nets = [*(x.plus.net for x in self.x), *(y.minus.net for y in self.y)]
        motion(b, RESIDUAL, nets, 4 / self.rate)
        at_rest = max(_AT_REST, offset_floor(b.parts, len(nets)))
        # With no reset there is no run to remember an overload of.
        valid(b, [Gate(OVERLOAD, inverted=True), settled(b, at_rest)])

    def _probes(self) -> Probes:
        folded, tau = self.folded, ONE.times(self.unit)
        x = [
            signal.plus.times(self.unit) + tau.times(centre)
            for signal, centre in zip(self.x, folded.centres, strict=True)
        ]
        y = folded.standard_prices([signal.plus.times(self.unit) for signal in self.y])
        # The verdict pin stands for τ − κ: τ while it is high, and −τ while it is low.
        margin = Sum.of(VERDICT, 4 * self.unit) - tau
        return Probes((*x, *y, tau), (Sum(),) * (len(x) + len(y) + 1), margin, {}, {})
