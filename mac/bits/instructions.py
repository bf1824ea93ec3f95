"""Single-word operations for Numba: the processor's instructions, and stand-ins for BMI2's."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])
Word = np.uint64

ZERO, ONE = Word(0), Word(1)


def compiled(signature: Any = None) -> Callable[[Function], Function]:
    """Numba's `njit`, cached on disk, and keeping the function's type for the type checker."""
    return cast(Callable[[Function], Function], numba.njit(signature, cache=True, nogil=True))


def _instruction(name: str, operands: int) -> Callable[..., Word]:
    signature = numba.uint64(*[numba.uint64] * operands)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [ir.IntType(64)] * operands)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    def unary(context: Any, word: Any) -> Any:
        return signature, emit

    def binary(context: Any, word: Any, mask: Any) -> Any:
        return signature, emit

    return cast(Callable[..., Word], intrinsic(unary if operands == 1 else binary))


def _has_bmi2() -> bool:
    # NUMBA_CPU_NAME=generic empties the features, and Numba keys its cache by them.
    features = numba.config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    return "+bmi2" in features.split(",")


@compiled()
def _portable_extract(word: Word, mask: Word) -> Word:
    result, place = ZERO, ZERO
    while mask:
        result |= Word((word & mask & ~(mask - ONE)) != ZERO) << place
        mask &= mask - ONE
        place += ONE
    return result


@compiled()
def _portable_deposit(word: Word, mask: Word) -> Word:
    result = ZERO
    while mask:
        result |= (mask & ~(mask - ONE)) * (word & ONE)
        mask &= mask - ONE
        word >>= ONE
    return result


HAS_BMI2 = _has_bmi2()

swap_bytes = _instruction("llvm.bswap.i64", 1)
count_ones = _instruction("llvm.ctpop.i64", 1)
extract = _instruction("llvm.x86.bmi.pext.64", 2) if HAS_BMI2 else _portable_extract
deposit = _instruction("llvm.x86.bmi.pdep.64", 2) if HAS_BMI2 else _portable_deposit
