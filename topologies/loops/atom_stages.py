"""The terms of ψ that come from one atom w · h(t), with t = aᵀξ + b.

A divider forms t's position in its window, and transistor cells form h(t) and h'(t).
"""

import math
from dataclasses import dataclass

from tpcert.cells.amplifiers import rectifier
from tpcert.cells.builder import Input
from tpcert.cells.netlist import FULL_SCALE
from tpcert.cells.products import Difference
from tpcert.cells.reference import constant
from tpcert.cells.roles import Block
from tpcert.cells.translinear import exponential, logarithm
from tpcert.problems.atoms import Exp, Power
from tpcert.problems.curved import Term
from tpcert.topologies.loops.kkt import Kkt, add_quadratic_objective, add_quadratic_row
from tpcert.topologies.ranging import OBJECTIVE, curved_parts
from tpcert.topologies.signals import ONE, Sum
from tpcert.topologies.windows import Windowed

_LOG_SLOPE = 0.1  # of full scale, for each factor of e
_NEGLIGIBLE_SLOPE = 0.02


@dataclass(frozen=True)
class _Level:
    """weight · net + constant."""

    net: str
    weight: float
    constant: float = 0.0


def curvature_block(row: int, tag: str = "") -> Block:
    return Block(("objective" if row == OBJECTIVE else f"g{row + 1}") + tag)


def curved_rows(kkt: Kkt) -> list[Sum]:
    """Build the stages for the nonlinear part of ψ, and return its rows."""
    for row, curved in curved_parts(kkt.form).items():
        kkt.signals.builder.block = curvature_block(row, kkt.tag)
        if row != OBJECTIVE:
            add_quadratic_row(kkt, row)
        elif not kkt.fixed_tau:
            add_quadratic_objective(kkt)
        for index, term in enumerate(curved.terms):
            add_atom(kkt, row, index, term)
    return [Sum.total(parts) for parts in kkt.rows]


def add_atom(kkt: Kkt, row: int, index: int, term: Term) -> None:
    atom = term.atom
    assert isinstance(atom, Windowed)
    stem = f"{'f' if row == OBJECTIVE else f'g{row}'}_{index}{kkt.tag}"
    # The divider's floor is precise and its ceiling is not, so the floor takes the steep end.
    near, far = (atom.high, atom.low) if isinstance(atom.inner, Exp) else (atom.low, atom.high)
    span = far - near
    pairs = list(zip(term.columns.tolist(), term.coefficients.tolist(), strict=True))
    linear = Sum.total([kkt.state[column].times(a, term.text) for column, a in pairs])
    # Below τ's floor the shortfall is made up at the window's centre, which keeps ψ monotone.
    numerator = linear + kkt.state[-1].times(term.offset - near, "window")
    numerator = (numerator + kkt.shortfall.times(atom.centre - near, "window", False)).times(
        1 / span
    )
    position = kkt.divided(f"t{stem}", numerator, f"argument of {term.text}", floor=True)
    kkt.arguments[row, index] = Sum.of(position, span) + ONE.times(near)
    slope, value = transistor_stages(kkt, stem, atom, position, term.text, row != OBJECTIVE)
    gain = term.weight * slope.weight

    if row == OBJECTIVE:
        pushed = kkt.times_tau(f"tg{stem}", slope.net, f"τ · slope of {term.text}")
        if not kkt.fixed_tau:
            size = sum(abs(a) for _, a in pairs)
            lever, weight = kkt.signals.factor(f"ax{stem}", linear, 1.5 / size, "aᵀx")
            kkt.add_product(-1, f"xg{stem}", lever, Difference(slope.net), -gain * weight, "aᵀx h'")
    else:
        entry, y = kkt.form.n + row, kkt.magnitudes[kkt.form.n + row]
        # ψτ += w y (h − h' · (t − b)), where t − b = near − b + span · position.
        lean = gain * (term.offset - near)
        pushed = kkt.add_product(-1, f"yg{stem}", y, Difference(slope.net), lean, "y h'")
        (product,) = pushed.terms
        weight = -gain * span * product.weight
        kkt.add_product(
            -1, f"tyg{stem}", Difference(product.net), Difference(position), weight, "t y h'"
        )
        kkt.add_product(
            -1, f"yh{stem}", y, Difference(value.net), term.weight * value.weight, "y h"
        )
        kkt.rows[-1].append(kkt.state[entry].times(term.weight * value.constant))

        scaled = kkt.times_tau(f"th{stem}", value.net, f"τ · {term.text}")
        perspective = scaled.times(value.weight) + kkt.state[-1].times(value.constant)
        perspective += kkt.shortfall.times(value.constant - atom.value(atom.centre), precise=False)
        tangents = beyond_window(kkt, stem, atom, numerator, near, far)
        kkt.rows[entry].append((perspective + tangents).times(-term.weight, term.text))
    for column, a in pairs:
        kkt.rows[column].append(pushed.times(gain * a, f"slope of {term.text}"))


def transistor_stages(
    kkt: Kkt, stem: str, atom: Windowed, position: str, text: str, wants_value: bool
) -> tuple[_Level, _Level]:
    """h'(t), and h(t) if it is wanted."""
    b, low, high = kkt.signals.builder, atom.low, atom.high
    if isinstance(atom.inner, Exp):
        net = exponential(b, f"e{stem}", [Input(position, high - low)], text)
        return _Level(net, math.exp(high)), _Level(net, math.exp(high))

    middle = math.sqrt(low * high)
    inputs = [Input(position, 1 - low / high), constant(low / high)]
    unity, volts = FULL_SCALE * middle / high, FULL_SCALE * _LOG_SLOPE
    log = logarithm(b, f"l{stem}", inputs, unity, volts, f"log of the argument of {text}")

    def power(exponent: float, name: str) -> _Level:
        peak = high if exponent > 0 else low
        argument = Sum.of(log, exponent / _LOG_SLOPE) + ONE.times(
            exponent * math.log(peak / middle)
        )
        net = exponential(b, name, kkt.signals.inputs(argument), f"t^{exponent:g} for {text}")
        return _Level(net, peak**exponent)

    if not isinstance(atom.inner, Power):
        return power(-1.0, f"e{stem}"), _Level(log, -1 / _LOG_SLOPE, math.log(middle))
    exponent = atom.inner.exponent
    lower = power(exponent - 1, f"e{stem}")
    slope = _Level(lower.net, exponent * lower.weight)
    return slope, power(exponent, f"p{stem}") if wants_value else slope


def beyond_window(
    kkt: Kkt, stem: str, atom: Windowed, numerator: Sum, near: float, far: float
) -> Sum:
    """What the tangents add to τ h(t) once the divider has stopped at either end."""
    steepest = max(abs(atom.slope(near)), abs(atom.slope(far)))
    ends = (
        ("under", near, numerator, -1.0),
        ("over", far, kkt.state[-1] + kkt.shortfall - numerator, 1.0),
    )
    total = Sum()
    for name, edge, inside, sign in ends:
        if abs(atom.slope(edge)) > _NEGLIGIBLE_SLOPE * steepest:
            inputs = kkt.signals.inputs(inside)
            net = rectifier(
                kkt.signals.builder, f"{name}{stem}", inputs, "distance past the window"
            )
            total += Sum.of(net, sign * (far - near) * atom.slope(edge))
    return total
