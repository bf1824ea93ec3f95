"""Gives Numba a vector of 32 small integers, which the processor adds and multiplies at once.

Numba turns a loop into vector instructions only if it is long, so a short row of counts needs these
to be fast. They are written in LLVM's portable form, and so compile for any processor.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from mac.bits.jit.words import LANES

_NARROW, _WIDE = ir.VectorType(ir.IntType(16), LANES), ir.VectorType(ir.IntType(32), LANES)


class _Lanes(types.Type):  # type: ignore[misc]
    """Numba's type for `LANES` signed integers of 16 bits, which stay in registers."""


def _model(manager: Any, kind: _Lanes) -> Any:
    return models.PrimitiveModel(manager, kind, _NARROW)


register_model(_Lanes)(_model)
_LANES = _Lanes("lanes")


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _NARROW.as_pointer())


def _load(_: Any, array: Any, start: Any) -> Any:
    """Define `load_lanes(array, start)`, which reads a vector from an array of 16-bit integers."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=2)

    return (_LANES(array, types.int64), emit) if array.dtype.bitwidth == 16 else None


def _store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Define `store_lanes(array, start, vector)`, which writes to an array of 16-bit integers."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=2)
        return context.get_dummy_value()

    return (types.void(array, types.int64, _LANES), emit) if array.dtype.bitwidth == 16 else None


def _in_every_lane(builder: Any, kind: Any, value: Any) -> Any:
    vector = builder.insert_element(kind(None), value, _WIDE.element(0))
    return builder.shuffle_vector(vector, vector, _WIDE(None))


def _fill(_: Any, value: Any) -> Any:
    """Define `fill_lanes(value)`, the vector that has this value in every lane."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _in_every_lane(builder, _NARROW, arguments[0])

    return _LANES(types.int16), emit


def _lane_by_lane(operation: str) -> Callable[..., Any]:
    """Return the definition of an intrinsic that applies this LLVM operation to two vectors."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return getattr(builder, operation)(*arguments)

    return lambda _, one, other: (_LANES(_LANES, _LANES), emit)


def _pick(_: Any, word: Any, first: Any, places: Any) -> Any:
    """Define `pick_bits(word, first, places)`, which looks up a vector of bits by their numbers.

    The 32 bits of `word` have the numbers from `first` on, lowest first. Any other bit is 0.
    """

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        words, firsts = (_in_every_lane(builder, _WIDE, value) for value in arguments[:2])
        shifts = builder.sub(builder.zext(arguments[2], _WIDE), firsts)
        is_inside = builder.icmp_unsigned("<", shifts, _WIDE([32] * LANES))
        shifted = builder.select(is_inside, builder.lshr(words, shifts), _WIDE(None))
        return builder.trunc(builder.and_(shifted, _WIDE([1] * LANES)), _NARROW)

    return _LANES(types.uint32, types.uint32, _LANES), emit


def _dot(_: Any, one: Any, other: Any) -> Any:
    """Define `dot_lanes(one, other)`, the sum of two vectors' products. It must fit in 32 bits."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        products = builder.mul(*(builder.sext(each, _WIDE) for each in arguments))
        kind, name = ir.FunctionType(_WIDE.element, [_WIDE]), f"llvm.vector.reduce.add.v{LANES}i32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [products])

    return types.int32(_LANES, _LANES), emit


load_lanes, store_lanes, fill_lanes = map(intrinsic, (_load, _store, _fill))
dot_lanes, pick_bits = intrinsic(_dot), intrinsic(_pick)
add_lanes, subtract_lanes, multiply_lanes = (
    intrinsic(_lane_by_lane(operation)) for operation in ("add", "sub", "mul")
)
