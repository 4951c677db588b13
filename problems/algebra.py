"""The flat form of an expression, and which products, powers and functions of it are known."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

from tpcert.errors import InputError
from tpcert.problems.atoms import Atom, Exp, Log, Power
from tpcert.problems.parameters import ALLOWED_USE

# A sum this small beside its parts is rounding: 0.1 + 0.2 − 0.3 must leave no term behind.
CANCELLATION = 1e-15

_SHOWN_TERMS = 6
_Key = TypeVar("_Key")


@dataclass(frozen=True, eq=False)
class Symbol:
    """A variable's or a parameter's identity. `serial` orders them by when they were made."""

    name: str
    lower: float
    upper: float
    is_parameter: bool = False
    serial: int = field(default_factory=itertools.count().__next__)


@dataclass(frozen=True)
class Affine:
    entries: tuple[tuple[Symbol, float], ...]  # in serial order, so equal functions compare equal
    offset: float

    def flat(self) -> Flat:
        return Flat(self.offset, dict(self.entries))


@dataclass(frozen=True)
class Product:
    left: Affine
    right: Affine

    def __str__(self) -> str:
        left = _bracketed(self.left.flat())
        return f"{left}^2" if self.left == self.right else f"{left}*{_bracketed(self.right.flat())}"


@dataclass(frozen=True)
class Applied:
    """atom(argument). With `needs_sign`, the function as written also exists left of zero."""

    atom: Atom
    argument: Affine
    needs_sign: bool = False
    text: str = field(default="", compare=False)

    def __str__(self) -> str:
        return self.text


Piece: TypeAlias = Product | Applied


@dataclass(frozen=True, eq=False)
class Flat:
    """constant + Σ coefficient · variable + Σ weight · piece, with like terms merged."""

    constant: float = 0.0
    linear: Mapping[Symbol, float] = field(default_factory=dict)
    pieces: Mapping[Piece, float] = field(default_factory=dict)

    @property
    def is_constant(self) -> bool:
        return not self.linear and not self.pieces

    def symbols(self) -> Iterator[Symbol]:
        yield from self.linear
        for piece in self.pieces:
            parts = (piece.left, piece.right) if isinstance(piece, Product) else (piece.argument,)
            yield from (symbol for part in parts for symbol, _ in part.entries)

    def affine(self) -> Affine:
        entries = sorted(self.linear.items(), key=lambda entry: entry[0].serial)
        return Affine(tuple(entries), self.constant)

    def times(self, factor: float) -> Flat:
        return combine([(factor, self)])

    def __str__(self) -> str:
        named = itertools.chain(
            ((weight, str(piece)) for piece, weight in self.pieces.items()),
            ((weight, symbol.name) for symbol, weight in self.linear.items()),
            [(self.constant, "")] if self.constant or self.is_constant else [],
        )
        terms = [
            ("- " if weight < 0 else "+ ")
            + (name if name and abs(weight) == 1 else f"{abs(weight):g}{name and '*'}{name}")
            for weight, name in itertools.islice(named, _SHOWN_TERMS + 1)
        ]
        text = " ".join(terms[:_SHOWN_TERMS]) + (" + …" if len(terms) > _SHOWN_TERMS else "")
        return text[2:] if text[0] == "+" else "-" + text[2:]


def combine(parts: Sequence[tuple[float, Flat]]) -> Flat:
    return Flat(
        sum((weight * flat.constant for weight, flat in parts if flat.constant), 0.0),
        merged((key, weight * c) for weight, flat in parts for key, c in flat.linear.items()),
        merged((key, weight * c) for weight, flat in parts for key, c in flat.pieces.items()),
    )


def merged(terms: Iterable[tuple[_Key, float]]) -> dict[_Key, float]:
    totals: dict[_Key, float] = {}
    for key, weight in terms:
        total = totals.get(key, 0.0) + weight
        totals[key] = 0.0 if abs(total) < CANCELLATION * abs(weight) else total
    return {key: total for key, total in totals.items() if total != 0}


def multiply(left: Flat, right: Flat) -> Flat:
    if left.is_constant:
        return right.times(left.constant)
    if right.is_constant:
        return left.times(right.constant)
    if not left.pieces and not right.pieces:
        return Flat(pieces={Product(left.affine(), right.affine()): 1.0})
    a, b = _monomial(left), _monomial(right)
    if a and b and a.exponent is None and b.exponent is None:
        argument = combine([(1.0, a.base.flat()), (1.0, b.base.flat())])
        return exponential(argument).times(a.weight * b.weight)
    if a and b and a.exponent and b.exponent and a.base == b.base and a.exponent * b.exponent > 0:
        total = a.exponent + b.exponent
        if _keeps_domain(a.exponent, b.exponent, total):
            return power(a.base.flat(), total).times(a.weight * b.weight)
    text = f"{_bracketed(left)} * {_bracketed(right)}"
    raise _unsupported(text, "only linear expressions can be multiplied together", left, right)


def divide(top: Flat, bottom: Flat) -> Flat:
    if bottom.is_constant and bottom.constant == 0:
        raise InputError(f"{_bracketed(top)} is divided by zero")
    if top.is_constant and bottom.is_constant:  # exactly, so that x^(49/7) is an odd power
        return Flat(top.constant / bottom.constant)
    inverse = power(bottom, -1.0)
    try:
        return multiply(top, inverse)
    except InputError:
        text = f"{_bracketed(top)} / {_bracketed(bottom)}"
        reason = "only a number can be divided by an expression with variables"
        raise _unsupported(text, reason, top, bottom) from None


def raised(base: Flat, exponent: Flat) -> Flat:
    if exponent.is_constant:
        return power(base, exponent.constant)
    text = f"{_bracketed(base)}^{_bracketed(exponent)}"
    if not base.is_constant or base.constant <= 0 or exponent.pieces:
        reason = "an exponent with variables must be linear, and its base a positive number"
        raise _unsupported(text, reason, base, exponent)
    return _apply(Exp(), exponent.times(math.log(base.constant)), text)


def power(base: Flat, exponent: float) -> Flat:
    if exponent == 1:
        return base
    if base.is_constant:
        return Flat(_number_power(base.constant, exponent))
    if exponent == 0:
        return Flat(1.0)
    if not math.isfinite(exponent):
        raise InputError(f"the exponent of {_bracketed(base)} is {exponent}")
    if base.pieces:
        return _nested_power(base, exponent)
    if exponent == 2:
        return multiply(base, base)
    atom = Power(exponent)
    needs_sign = atom.half_line and exponent.is_integer()
    return Flat(pieces={Applied(atom, base.affine(), needs_sign, _power_text(base, exponent)): 1.0})


def half_line_power(base: Flat, exponent: float) -> Flat:
    """The power restricted to base ≥ 0, which then needs no proof of sign."""
    valid = math.isfinite(exponent) and exponent not in (0, 1) and Power(exponent).half_line
    if not valid:
        raise InputError(f"pow_pos takes an odd, negative or fractional power, not {exponent:g}")
    return _apply(Power(exponent), base, _power_text(base, exponent))


def exponential(argument: Flat) -> Flat:
    return _apply(Exp(), argument, f"exp({argument})")


def logarithm(argument: Flat) -> Flat:
    return _apply(Log(), argument, f"log({argument})")


def _apply(atom: Atom, argument: Flat, text: str) -> Flat:
    if argument.pieces:
        raise _not_linear(text, argument)
    if not argument.is_constant:
        return Flat(pieces={Applied(atom, argument.affine(), text=text): 1.0})
    value = atom.value(argument.constant)
    if not math.isfinite(value):
        raise InputError(f"{text} has no finite value")
    return Flat(value)


@dataclass(frozen=True)
class _Monomial:
    """weight · base^exponent, or weight · exp(base) if there is no exponent."""

    weight: float
    base: Affine
    exponent: float | None


def _monomial(flat: Flat) -> _Monomial | None:
    if not flat.pieces:
        if len(flat.linear) == 1 and not flat.constant:
            ((symbol, coefficient),) = flat.linear.items()
            return _Monomial(coefficient, Affine(((symbol, 1.0),), 0.0), 1.0)
        return _Monomial(1.0, flat.affine(), 1.0)
    if flat.constant or flat.linear or len(flat.pieces) > 1:
        return None
    ((piece, weight),) = flat.pieces.items()
    if isinstance(piece, Product):
        a, b = _monomial(piece.left.flat()), _monomial(piece.right.flat())
        if a and b and a.base == b.base:
            return _Monomial(weight * a.weight * b.weight, a.base, 2.0)
    elif isinstance(piece.atom, Exp):
        return _Monomial(weight, piece.argument, None)
    elif isinstance(piece.atom, Power):
        restricted = piece.atom.half_line and piece.atom.exponent % 1 == 0 and not piece.needs_sign
        return None if restricted else _Monomial(weight, piece.argument, piece.atom.exponent)
    return None


def _nested_power(base: Flat, exponent: float) -> Flat:
    inner = _monomial(base)
    if inner and (inner.weight > 0 or exponent.is_integer()):
        weight = _number_power(inner.weight, exponent)
        if inner.exponent is None:
            return exponential(inner.base.flat().times(exponent)).times(weight)
        total = inner.exponent * exponent
        absolute = inner.exponent % 2 == 0 and not exponent.is_integer()  # sqrt(x²) is |x|
        if not absolute and _keeps_domain(inner.exponent, exponent, total):
            return power(inner.base.flat(), total).times(weight)
    raise _not_linear(_power_text(base, exponent), base)


def _keeps_domain(first: float, second: float, result: float) -> bool:
    """sqrt(x)² is x only for x ≥ 0, and the plain x would forget that."""
    return (first.is_integer() and second.is_integer()) or not result.is_integer()


def _number_power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except (ValueError, OverflowError):
        raise InputError(f"{_power_text(Flat(base), exponent)} has no finite value") from None


def _unsupported(text: str, reason: str, *operands: Flat) -> InputError:
    if any(symbol.is_parameter for flat in operands for symbol in flat.symbols()):
        reason += f" ({ALLOWED_USE})"
    return InputError(f"{text} is not supported: {reason}")


def _not_linear(text: str, argument: Flat) -> InputError:
    advice = "square both sides of a norm constraint, or " if text.startswith("sqrt") else ""
    reason = "the argument of a function or power must be linear"
    return _unsupported(text, f"{reason}; {advice}bound the inner part by a new variable", argument)


def _power_text(base: Flat, exponent: float) -> str:
    if exponent == 0.5:
        return f"sqrt({base})"
    return f"1/{_bracketed(base)}" if exponent == -1 else f"{_bracketed(base)}^{exponent:g}"


def _bracketed(flat: Flat) -> str:
    text = str(flat)
    return f"({text})" if any(mark in text for mark in " *^/-") else text
