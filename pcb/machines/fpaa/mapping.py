"""The loop's equations as modules, in fractions of the 3 V range.

The maker's tool wants a Hold in every loop. One follows each multiplier, whose output is valid for
only half a clock, each v, and each max(u, 0), or u itself where there is no pair. Every other
module is taken to hold its output for a whole clock, so that no sign constrains a sampling phase.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from tpcert.cells.builder import Input
from tpcert.cells.netlist import PLUS_TEN
from tpcert.pcb.machines.fpaa import chip
from tpcert.pcb.machines.fpaa.listing import Feed, Module
from tpcert.pcb.machines.loop import CLOCK_START, Loop, largest_weight
from tpcert.topologies.signals import ONE, Sum

STEP = 3 / 250  # ω in one clock: near the least that an integrator takes, and exact in capacitors
CLOCK_SLOWING = 30  # the clock's integrator must be slower than any gain can make it
_SCALE_SPEED = 0.25  # θ touches every row, so at full speed the sampling delay would undamp it
_DIVIDER_SPEED = 20.0
_PAIR_STEP = 0.1  # of δ in one clock; its loop is seven clocks long
_WIDTH = 3  # the inputs of a summing module


def draft_modules(loop: Loop) -> list[Module]:
    """Named after their signals, and on no chip yet."""
    draft = _Draft()
    half_clock = _clock(draft, loop)
    rows = loop.linear_rows()
    for column, gradient in loop.gradients():
        rows[-1] += _curvature(draft, loop, column, gradient)
    for index, (stem, label) in enumerate(zip(loop.stems, loop.labels, strict=True)):
        drive = _entry(draft, loop, index, half_clock)
        draft.integrator(f"v{stem}", f"v[{label}]", drive - loop.v[index] - rows[index])
        draft.hold_last()
    draft.integrator("theta", "θ", loop.scale_row().times(-_SCALE_SPEED))
    return draft.modules


class _Draft:
    def __init__(self) -> None:
        self.modules: list[Module] = []

    def add(self, name: str, kind: str, purpose: str, terms: Sequence[Input]) -> Sum:
        feeds = tuple(self._feed(term) for term in terms)
        corner = chip.HIGHEST_CORNER * chip.CLOCK_HERTZ if kind in chip.FILTERS else 0.0
        self.modules.append(Module(name, 0, kind, purpose, chip.CLOCK_HERTZ, corner, feeds))
        return Sum.of(name)

    def hold_last(self) -> Sum:
        """Put a Hold after the newest module. It takes the module's name, and so its readers."""
        last = self.modules.pop()
        unheld = f"unheld_{last.name}"
        self.modules.append(replace(last, name=unheld))
        return self.add(last.name, chip.HOLD, f"{last.purpose}, held", [Input(unheld)])

    def summer(self, name: str, purpose: str, total: Sum) -> Sum:
        terms = _settable(total)
        while len(terms) > _WIDTH:
            terms = [*terms[_WIDTH:], self._partial(purpose, terms[:_WIDTH])]
        return self.add(name, chip.SUM_FILTER if len(terms) > 1 else chip.FILTER, purpose, terms)

    def integrator(self, name: str, purpose: str, total: Sum, slowing: int = 1) -> Sum:
        """It moves by STEP · total in each of its clocks.

        Its gains come in thirds of STEP, so finer weights, and those it has no input for, go
        through summers.
        """
        terms = _settable(total)
        while len(terms) > _WIDTH**2:
            terms = [*terms[_WIDTH:], self._partial(purpose, terms[:_WIDTH])]
        coarse = [t for t in terms if abs(t.weight) >= 1 and not (t.precise and t.weight % 1)]
        coarse.sort(key=lambda term: term.net != name)  # its own damping must not be delayed
        count = max(
            count
            for count in range(len(coarse) + 1)
            if count + math.ceil((len(terms) - count) / _WIDTH) <= _WIDTH
        )
        rest = [term for term in terms if term not in coarse[:count]]
        rest.sort(key=lambda term: term.net.startswith("v"))  # sharing v between chips costs most
        inputs = [term._replace(weight=round(term.weight * 3) / 3) for term in coarse[:count]]
        inputs += [
            self._partial(purpose, rest[max(0, end - _WIDTH) : end])
            for end in range(len(rest), 0, -_WIDTH)
        ]
        hertz = chip.CLOCK_HERTZ / slowing
        scaled = [term._replace(weight=term.weight * STEP * hertz / 1e6) for term in inputs]
        self.add(name, chip.SUM_INTEGRATOR if len(inputs) > 1 else chip.INTEGRATOR, purpose, scaled)
        self.modules[-1] = replace(self.modules[-1], clock_hertz=hertz)
        return Sum.of(name)

    def multiplier(self, name: str, purpose: str, x: str, y: str, gain: float = 1.0) -> Sum:
        factors = [Input(x, gain / chip.LIMIT_VOLTS), Input(y)]
        self.add(name, chip.MULTIPLIER, purpose, factors)
        return self.hold_last()

    def _partial(self, purpose: str, terms: Sequence[Input]) -> Input:
        """Large weights are halved on the way, to keep the partial sum in range."""
        weights = [abs(term.weight) for term in terms]
        gain = 2.0 if sum(weights) > 3 and min(weights) >= 2 * chip.LEAST_GAIN else 1.0
        name = f"part{len(self.modules)}"
        self.summer(name, f"terms of {purpose}", Sum(tuple(terms)).times(1 / gain))
        return Input(name, gain)

    def _feed(self, term: Input) -> Feed:
        if term.net != PLUS_TEN:
            return Feed(term.net, float(f"{term.weight:.6g}"))
        # Each user has its own constant, which takes no op-amp, and so saves two I/O cells.
        name = f"constant{len(self.modules)}"
        self.add(name, chip.VOLTAGE, f"+{chip.REFERENCE_VOLTS:g} V", [])
        return self._feed(Input(name, term.weight * chip.LIMIT_VOLTS / chip.REFERENCE_VOLTS))


def _settable(total: Sum) -> list[Input]:
    """A weight below the least gain becomes that or nothing, whichever is nearer."""
    return [
        term._replace(weight=math.copysign(max(abs(term.weight), chip.LEAST_GAIN), term.weight))
        for term in total.merged()
        if abs(term.weight) >= chip.LEAST_GAIN / 2
    ]


def _clock(draft: _Draft, loop: Loop) -> Sum:
    """R / 2. An integrator has no start value but zero, so it counts up what R has lost."""
    half = draft.summer("half_r", "R / 2, the clock", ONE.times(0.5) - Sum.of("spent"))
    square = draft.multiplier("r_squared", "R² / 2", "half_r", "half_r", 2.0)
    slope = ONE.times(0.5 / CLOCK_START) + square.times(CLOCK_START)
    per_tick = loop.clock_rate * CLOCK_SLOWING / chip.CLOCK_HERTZ
    rate = draft.summer("slope", "the clock's rate", slope.times(per_tick / STEP))
    draft.integrator("spent", "(1 − R) / 2", rate, CLOCK_SLOWING)
    return half


def _entry(draft: _Draft, loop: Loop, index: int, half_clock: Sum) -> Sum:
    """−u, and from it x and s. Returns x + s."""
    stem, label, v = loop.stems[index], f"[{loop.labels[index]}]", loop.v[index]
    minus_u = Sum.of(f"nu{stem}")
    if not loop.paired[index]:
        draft.integrator(f"nu{stem}", f"−u{label}", -minus_u - v)
        return -draft.hold_last()
    # The rectifier passes the positive half of gain · input.
    draft.add(f"h{stem}", chip.RECTIFIER, f"max(u{label}, 0)", (-minus_u).terms)
    positive = draft.hold_last()
    weight = 0.5 / loop.level**2
    gain = min(1.0, _PAIR_STEP / (STEP * weight))
    excess = draft.add(f"d{stem}", chip.RECTIFIER, f"δ{label}", [Input(f"g{stem}", gain)])
    larger = draft.summer(f"w{stem}", f"max(x, s){label}", excess + positive.times(2) + minus_u)
    product = draft.multiplier(f"xs{stem}", f"x s{label}", f"d{stem}", f"w{stem}")
    gap = half_clock - product.times(weight, precise=False)
    draft.integrator(f"g{stem}", f"δ{label} before its floor", gap)
    draft.integrator(f"nu{stem}", f"−u{label}", positive + excess - v)
    return excess + larger


def _curvature(draft: _Draft, loop: Loop, column: int, gradient: Sum) -> Sum:
    """−ξ (Q v) for one variable. ξ takes both Y inputs, so its loop averages out their 8 bits."""
    stem, label = loop.stems[column], f"[{loop.labels[column]}]"
    product = draft.multiplier(f"txi{stem}", f"τ ξ{label}", "v_tau", f"xi{stem}")
    error = loop.v[column].times(1 / loop.quotient) - product
    draft.integrator(f"xi{stem}", f"ξ{label}", error.times(_DIVIDER_SPEED, precise=False))
    factor, size = f"v{stem}", largest_weight(gradient)
    if len(gradient.terms) > 1:
        factor = f"q{stem}"
        draft.summer(factor, f"(Q v){label}", gradient.times(1 / size))
    term = draft.multiplier(f"xq{stem}", f"ξ (Q v){label}", factor, f"xi{stem}")
    return term.times(-size * loop.quotient)
