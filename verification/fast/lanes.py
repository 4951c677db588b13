"""A numba type that holds one number for each of several boards, in vector registers.

Code written with it reads as if for one board. No operation mixes lanes, so a board's result does
not depend on its neighbours. Left to itself, LLVM does not vectorise loops with indirect stores.

A board that runs alone keeps its large arrays one-dimensional, which halves its time. They give
numbers with a single lane, and whatever meets one of those is narrowed to its first lane.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from tpcert.verification.fast.compiling import inlined
from tpcert.verification.fast.tables import LANES, Lanes

_MANTISSA_BITS = 52
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS  # adding it leaves the nearest integer in the low bits
_TWO_TO_THE_52 = (1023 + _MANTISSA_BITS) << _MANTISSA_BITS  # as the bits of a float
_LN2 = math.log(2)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, is_mask: bool, width: int) -> None:
        self.is_mask, self.width = is_mask, width
        super().__init__(f"{'mask' if is_mask else 'lanes'}{width}")

    def unify(self, _: Any, other: Any) -> "_Vector | None":
        alike = isinstance(other, _Vector) and other.is_mask == self.is_mask
        return _Vector(self.is_mask, _width(self, other)) if alike else None

    def can_convert_to(self, context: Any, other: Any) -> Any:
        return Conversion.safe if self.unify(context, other) == other else None


def _width(*kinds: Any) -> int:
    """The least among vectors and arrays."""
    single = (kind.ndim == 1 for kind in kinds if isinstance(kind, types.Array))
    widths = (kind.width for kind in kinds if isinstance(kind, _Vector))
    return 1 if any(single) else min(widths, default=LANES)


def _lanes(*kinds: Any) -> Any:
    """The signature of a function from these to numbers."""
    return _Vector(False, _width(*kinds))(*kinds)


def _mask(*kinds: Any) -> Any:
    return _Vector(True, _width(*kinds))(*kinds)


def _floats(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, owner: Any, kind: _Vector) -> None:
        flags = ir.VectorType(ir.IntType(1), kind.width)
        super().__init__(owner, kind, flags if kind.is_mask else _floats(kind.width))


def _first_lane(builder: Any, vector: Any, width: int) -> Any:
    """In each of `width` lanes."""
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), width)(None))


lower_cast(_Vector, _Vector)(lambda _, builder, old, new, v: _first_lane(builder, v, new.width))


def _vectors(context: Any, builder: Any, values: Any, kinds: Any, width: int) -> list[Any]:
    """The values as vectors of one width, with each plain number copied to every lane."""
    vectors = []
    for value, kind in zip(values, kinds, strict=True):
        if isinstance(kind, types.Number):
            number = context.cast(builder, value, kind, types.float64)
            value = builder.insert_element(_floats(1)(None), number, ir.IntType(32)(0))
        vectors.append(value if value.type.count == width else _first_lane(builder, value, width))
    return vectors


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, values: emit(
        builder, *_vectors(context, builder, values, signature.args, _width(*signature.args))
    )


def _define(function: Any, result: Callable[..., Any], emit: Callable[..., Any]) -> None:
    def generic(_: Any, kinds: Any, keywords: Any) -> Any:
        known = all(isinstance(kind, _Vector | types.Number) for kind in kinds)
        return result(*kinds) if known and any(isinstance(k, _Vector) for k in kinds) else None

    infer_global(function)(type("Template", (AbstractTemplate,), {"generic": generic}))
    number = types.Number
    for kinds in ((_Vector,), (_Vector, _Vector), (_Vector, number), (number, _Vector)):
        lower_builtin(function, *kinds)(_on_vectors(emit))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, *values: getattr(builder, name)(*values, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _choice(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _each(like: Any, integer: int) -> Any:
    return like.type([integer] * like.type.count)


def _on_bits(transform: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """Treats the 64 bits of each float as an integer."""

    def emit(builder: Any, value: Any) -> Any:
        bits = builder.bitcast(value, ir.VectorType(ir.IntType(64), value.type.count))
        return builder.bitcast(transform(builder, bits), value.type)

    return emit


_define(operator.add, _lanes, _arithmetic("fadd"))
_define(operator.sub, _lanes, _arithmetic("fsub"))
_define(operator.mul, _lanes, _arithmetic("fmul"))
_define(operator.truediv, _lanes, _arithmetic("fdiv"))
_define(operator.neg, _lanes, _arithmetic("fneg"))
_define(abs, _lanes, _on_bits(lambda builder, bits: builder.and_(bits, _each(bits, 2**63 - 1))))
_define(operator.lt, _mask, _comparison("<"))
_define(operator.gt, _mask, _comparison(">"))
_define(operator.and_, _mask, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, _mask, lambda builder, a, b: builder.or_(a, b))
_define(operator.invert, _mask, lambda builder, a: builder.not_(a))


def _primitive(typer: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = intrinsic(typer)
    return compiled


def _row(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, int]:
    """The address of array[index], and its number of lanes. The index is not checked."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    width = _width(signature.args[0])
    first = builder.gep(data, [builder.mul(index, cgutils.intp_t(width))])
    return builder.bitcast(first, _floats(width).as_pointer()), width


@_primitive
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, width = _row(context, builder, signature, values)
        return builder.load(address, align=8, typ=_floats(width))

    return _lanes(array, index), emit


@_primitive
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, width = _row(context, builder, signature, values)
        (vector,) = _vectors(context, builder, values[2:], signature.args[2:], width)
        builder.store(vector, address, align=8)
        return context.get_dummy_value()

    return types.none(array, index, value), emit


@_primitive
def in_lane(_: Any, value: Any, lane: Any) -> Any:
    return types.float64(value, lane), lambda _, builder, __, both: builder.extract_element(*both)


@_primitive
def spread(_: Any, number: Any) -> Any:
    return _lanes(number), _on_vectors(lambda builder, value: value)


@_primitive
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    return _lanes(mask, a, b), _on_vectors(lambda builder, *values: builder.select(*values))


@_primitive
def larger(_: Any, a: Any, b: Any) -> Any:
    """b where either is not a number."""
    return _lanes(a, b), _on_vectors(_choice(">"))


@_primitive
def smaller(_: Any, a: Any, b: Any) -> Any:
    return _lanes(a, b), _on_vectors(_choice("<"))


@_primitive
def anywhere(_: Any, mask: Any) -> Any:
    def emit(builder: Any, flags: Any) -> Any:
        bits = ir.IntType(flags.type.count)
        return builder.icmp_unsigned("!=", builder.bitcast(flags, bits), bits(0))

    return types.boolean(mask), _on_vectors(emit)


def _bitwise(transform: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return _primitive(lambda _, number: (_lanes(number), _on_vectors(_on_bits(transform))))


@_bitwise
def _power_of_two(builder: Any, rounded: Any) -> Any:
    """2ⁿ from n + _ROUNDER."""
    return builder.shl(builder.add(rounded, _each(rounded, 1023)), _each(rounded, _MANTISSA_BITS))


@_bitwise
def _exponent_bits(builder: Any, number: Any) -> Any:
    """2⁵² + 1023 + ⌊log₂ number⌋."""
    return builder.or_(
        builder.lshr(number, _each(number, _MANTISSA_BITS)), _each(number, _TWO_TO_THE_52)
    )


@_bitwise
def scrambled(builder: Any, state: Any) -> Any:
    """The next state of Marsaglia's xorshift generator, whose 64 bits travel as a float."""
    for shift, places in ((builder.shl, 13), (builder.lshr, 7), (builder.shl, 17)):
        state = builder.xor(state, shift(state, _each(state, places)))
    return state


@_bitwise
def _sum_of_quarters(builder: Any, state: Any) -> Any:
    """2⁵² + the sum of the four 16-bit numbers."""
    total = _each(state, _TWO_TO_THE_52)
    for places in range(0, 64, 16):
        total = builder.add(
            total, builder.and_(builder.lshr(state, _each(state, places)), _each(state, 0xFFFF))
        )
    return total


@inlined
def bell(bits: Lanes) -> Lanes:
    """Nearly normal, with mean 0 and variance 1: the sum of four uniform numbers."""
    return (_sum_of_quarters(bits) - (2.0**_MANTISSA_BITS + 2 * 0xFFFF)) * (math.sqrt(3) / 2**16)


@inlined
def add(array: Any, index: Any, value: Lanes) -> None:
    store(array, index, load(array, index) + value)


@inlined
def exp(x: Lanes) -> Lanes:
    """To 2e-7, for |x| < 700."""
    rounded = x * (1 / _LN2) + _ROUNDER
    r = x - (rounded - _ROUNDER) * _LN2
    square = r * r
    tail = (1 / 24 + r * (1 / 120)) + square * (1 / 720)
    return ((1.0 + r) + square * ((0.5 + r * (1 / 6)) + square * tail)) * _power_of_two(rounded)


@inlined
def log(x: Lanes) -> Lanes:
    """To 2e-6, for x > 0."""
    twos = _exponent_bits(x * math.sqrt(2)) - (2.0**_MANTISSA_BITS + 1023)
    power = _power_of_two(twos + _ROUNDER)
    s = (x - power) / (x + power)
    return twos * _LN2 + s * (2.0 + s * s * (2 / 3 + s * s * 0.4))
