"""Gives Numba the processor's instructions on single 64-bit words.

`extract` and `deposit` are BMI2's pext and pdep, which gather and scatter the bits under a mask.
Where the processor lacks them or runs them slowly, byte tables do the same work.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from mac.bits.jit.marks import inlined
from mac.bits.jit.processor import processor
from mac.bits.jit.words import ZERO, Word

# These processors take hundreds of cycles for pext or pdep, so the byte tables are far quicker.
MICROCODED_BMI2 = ("bdver4", "znver1", "znver2")


def _instruction(name: str, operands: int) -> Callable[..., Word]:
    """Return a function for compiled code that calls the LLVM intrinsic of this name."""
    signature = numba.uint64(*[numba.uint64] * operands)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [ir.IntType(64)] * operands)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    def unary(context: Any, word: Any) -> Any:
        return signature, emit

    def binary(context: Any, word: Any, mask: Any) -> Any:
        return signature, emit

    return cast(Callable[..., Word], intrinsic(unary if operands == 1 else binary))


def _high_product(context: Any, one: Any, other: Any) -> Any:
    """Define the intrinsic that returns the high 64 bits of the product of two words."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(each, wide) for each in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return numba.uint64(numba.uint64, numba.uint64), emit


def _has_fast_bmi2() -> bool:
    name, features = processor()
    return "+bmi2" in features.split(",") and name not in MICROCODED_BMI2


def _byte_tables() -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """Return tables of the results of pext and pdep on one byte, indexed by 256 * mask + byte."""
    mask, byte = np.divmod(np.arange(1 << 16), 256)
    extracted, deposited, rank = np.zeros((3, 1 << 16), np.int64)
    for place in range(8):
        chosen = mask >> place & 1
        extracted |= (byte >> place & chosen) << rank
        deposited |= (byte >> rank & chosen) << place
        rank += chosen
    return extracted.astype(np.uint8), deposited.astype(np.uint8)


_EXTRACTED, _DEPOSITED = _byte_tables()
_EIGHT, _BYTE = Word(8), Word(255)


@inlined
def _portable_extract(word: Word, mask: Word) -> Word:
    result = ZERO
    for byte in range(8):
        shift = Word(56 - 8 * byte)
        chosen = mask >> shift & _BYTE
        entry = _EXTRACTED[chosen << _EIGHT | word >> shift & _BYTE]
        result = result << count_ones(chosen) | Word(entry)
    return result


@inlined
def _portable_deposit(word: Word, mask: Word) -> Word:
    result = ZERO
    for byte in range(8):
        shift = Word(8 * byte)
        chosen = mask >> shift & _BYTE
        result |= Word(_DEPOSITED[chosen << _EIGHT | word & _BYTE]) << shift
        word >>= count_ones(chosen)
    return result


HAS_BMI2 = _has_fast_bmi2()

high_product = cast(Callable[..., Word], intrinsic(_high_product))
swap_bytes = _instruction("llvm.bswap.i64", 1)
count_ones = _instruction("llvm.ctpop.i64", 1)
extract = _instruction("llvm.x86.bmi.pext.64", 2) if HAS_BMI2 else _portable_extract
deposit = _instruction("llvm.x86.bmi.pdep.64", 2) if HAS_BMI2 else _portable_deposit
