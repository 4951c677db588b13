"""A numba type that holds one number for each of several boards, in vector registers.

Code written with it reads as if for one board. No operation mixes lanes, so a board's result does
not depend on its neighbours. Left to itself, LLVM does not vectorise loops with indirect stores.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from tpcert.verification.fast.compiling import inlined
from tpcert.verification.fast.tables import LANES, Lanes

_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)
_MANTISSA_BITS = 52
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS  # adding it leaves the nearest integer in the low bits
_TWO_TO_THE_52 = (1023 + _MANTISSA_BITS) << _MANTISSA_BITS  # as the bits of a float
_LN2 = math.log(2)

_LanesType: Any = type("_LanesType", (types.Type,), {"__module__": __name__})
_lanes, _mask = _LanesType("lanes"), _LanesType("mask")
_VECTORS = {_lanes: _FLOATS, _mask: _FLAGS}
register_model(_LanesType)(lambda owner, kind: models.PrimitiveModel(owner, kind, _VECTORS[kind]))


def _widened(context: Any, builder: Any, values: Any, kinds: Any) -> list[Any]:
    """The values as vectors, with each plain number copied to every lane."""
    vectors = []
    for value, kind in zip(values, kinds, strict=True):
        if isinstance(kind, types.Number):
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
            everywhere = ir.VectorType(ir.IntType(32), LANES)(None)
            value = builder.shuffle_vector(first, first, everywhere)
        vectors.append(value)
    return vectors


def _define(function: Any, operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    def generic(_: Any, kinds: Any, keywords: Any) -> Any:
        known = all(kind == operand or isinstance(kind, types.Number) for kind in kinds)
        return result(*kinds) if known and operand in kinds else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_widened(context, builder, values, signature.args))

    infer_global(function)(type("Template", (AbstractTemplate,), {"generic": generic}))
    number = types.Number
    for kinds in ((operand,), (operand, operand), (operand, number), (number, operand)):
        lower_builtin(function, *kinds)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, *values: getattr(builder, name)(*values, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _choice(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _each(integer: int) -> Any:
    return _INTEGERS([integer] * LANES)


def _magnitude(builder: Any, value: Any) -> Any:
    bits = builder.and_(builder.bitcast(value, _INTEGERS), _each(2**63 - 1))
    return builder.bitcast(bits, _FLOATS)


_define(operator.add, _lanes, _lanes, _arithmetic("fadd"))
_define(operator.sub, _lanes, _lanes, _arithmetic("fsub"))
_define(operator.mul, _lanes, _lanes, _arithmetic("fmul"))
_define(operator.truediv, _lanes, _lanes, _arithmetic("fdiv"))
_define(operator.neg, _lanes, _lanes, _arithmetic("fneg"))
_define(abs, _lanes, _lanes, _magnitude)
_define(operator.lt, _lanes, _mask, _comparison("<"))
_define(operator.gt, _lanes, _mask, _comparison(">"))
_define(operator.and_, _mask, _mask, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, _mask, _mask, lambda builder, a, b: builder.or_(a, b))
_define(operator.invert, _mask, _mask, lambda builder, a: builder.not_(a))


def _primitive(typer: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = intrinsic(typer)
    return compiled


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, values: emit(
        builder, *_widened(context, builder, values, signature.args)
    )


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of array[index], which has LANES entries. The index is not checked."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    first = builder.gep(data, [builder.mul(index, cgutils.intp_t(LANES))])
    return builder.bitcast(first, _FLOATS.as_pointer())


@_primitive
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature, values), align=8, typ=_FLOATS)

    return _lanes(array, index), emit


@_primitive
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (vector,) = _widened(context, builder, values[2:], signature.args[2:])
        builder.store(vector, _row(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, index, value), emit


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
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(flags, bits), bits(0))

    return types.boolean(mask), _on_vectors(emit)


def _bitwise(transform: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """A primitive that treats the 64 bits of each float as an integer."""

    def emit(builder: Any, value: Any) -> Any:
        return builder.bitcast(transform(builder, builder.bitcast(value, _INTEGERS)), _FLOATS)

    return _primitive(lambda _, number: (_lanes(number), _on_vectors(emit)))


@_bitwise
def _power_of_two(builder: Any, rounded: Any) -> Any:
    """2ⁿ from n + _ROUNDER."""
    return builder.shl(builder.add(rounded, _each(1023)), _each(_MANTISSA_BITS))


@_bitwise
def _exponent_bits(builder: Any, number: Any) -> Any:
    """2⁵² + 1023 + ⌊log₂ number⌋."""
    return builder.or_(builder.lshr(number, _each(_MANTISSA_BITS)), _each(_TWO_TO_THE_52))


@_bitwise
def scrambled(builder: Any, state: Any) -> Any:
    """The next state of Marsaglia's xorshift generator, whose 64 bits travel as a float."""
    for shift, places in ((builder.shl, 13), (builder.lshr, 7), (builder.shl, 17)):
        state = builder.xor(state, shift(state, _each(places)))
    return state


@_bitwise
def _sum_of_quarters(builder: Any, state: Any) -> Any:
    """2⁵² + the sum of the four 16-bit numbers."""
    total = _each(_TWO_TO_THE_52)
    for places in range(0, 64, 16):
        total = builder.add(total, builder.and_(builder.lshr(state, _each(places)), _each(0xFFFF)))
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
