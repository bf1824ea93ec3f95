"""Compiles a kernel with Numba, into machine code that needs neither Numba nor Python to run."""

from functools import cache
from itertools import count
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from mac.bits.jit import instructions, lanes
from mac.bits.jit.marks import FAILED, Instruction, Signature
from mac.bits.jit.recipe import is_from_library

# Without Numba's runtime, arrays have no reference counts. `_nrt` is a private option, which is why
# pyproject.toml gives Numba an upper bound.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_C_LIBRARY = {"memcpy", "memmove", "memset", "sqrt"}

_ENTRY_TYPE = types.int64(types.int64)
# The places of two words in NumPy's PyArrayObject_fields, which is part of its stable ABI.
_DATA, _DIMENSIONS = 0, 2


def compile_kernel(function: FunctionType, signature: Signature, machine: Any) -> tuple[str, bytes]:
    """Compile `function` for these argument types. Return its symbol name and its object file.

    `machine` is LLVM's description of the target processor.
    """
    entry = numba.cfunc(_ENTRY_TYPE, **_OPTIONS)(_entry_point(function, signature))
    module = binding.parse_assembly(entry.inspect_llvm())
    needed = {each.name for each in module.functions if each.is_declaration}
    needed |= {each.name for each in module.global_variables if each.is_declaration}
    # Loading an object file with a symbol that it cannot find would end the process.
    if missing := {name for name in needed - _C_LIBRARY if not name.startswith("llvm.")}:
        raise TypeError(f"the kernel {function.__name__} needs Numba's runtime: {sorted(missing)}")
    return entry.native_name, machine.emit_object(module)


def _entry_point(function: FunctionType, signature: Signature) -> Any:
    """Return a wrapper that calls `function` with arguments read from one memory address.

    The arguments lie there as 64-bit words, and `signature` gives their types.
    """
    kernel = _for_numba(function)
    arguments_in = _frame_reader(_numba_type((tuple, signature)))
    as_number = bool if function.__annotations__.get("return", int) is None else np.int64

    def entry(frame: Any) -> Any:
        try:
            return as_number(kernel(*arguments_in(frame)))
        except Exception:  # Reporting it would need Numba's runtime.
            return FAILED

    return entry


def _numba_type(kind: Any) -> Any:
    """Return the Numba type of an integer, array or tuple argument that `kind` describes."""
    if kind in (int, np.uint64):
        return types.int64 if kind is int else types.uint64
    if isinstance(kind[0], np.dtype):
        return types.Array(numba.from_dtype(kind[0]), kind[1], "C")
    return types.BaseTuple.from_types(list(map(_numba_type, kind[1])), kind[0])


def _frame_reader(arguments: Any) -> Any:
    """Return a Numba intrinsic that reads a call's arguments from an array of 64-bit words.

    The intrinsic takes the array's address, and returns a tuple of the Numba type `arguments`.
    """

    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        def word_at(address: Any, index: int) -> Any:
            words = builder.inttoptr(address, _word(0).type.as_pointer())
            return builder.load(builder.gep(words, [_word(index)]))

        frame = (word_at(given[0], index) for index in count())

        def value(kind: Any) -> Any:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [value(item) for item in kind])
            if not isinstance(kind, types.Array):
                return next(frame)
            array = context.make_array(kind)(context, builder)
            fields = next(frame)
            data = builder.inttoptr(word_at(fields, _DATA), array.data.type)
            shape = [word_at(word_at(fields, _DIMENSIONS), axis) for axis in range(kind.ndim)]
            strides = [
                item_size := _word(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
            ]
            for size in reversed(shape[1:]):
                strides.insert(0, builder.mul(strides[0], size))
            context.populate_array(
                array, data=data, shape=shape, strides=strides, itemsize=item_size, meminfo=None
            )
            return array._getvalue()

        return value(arguments)

    return intrinsic(lambda _, frame: (arguments(frame), emit))


def _word(value: int) -> Any:
    return ir.IntType(64)(value)


@cache
def _for_numba(function: FunctionType) -> Any:
    """Return a Numba-jitted copy of the function, which calls jitted copies of its helpers."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        match names.get(name):
            case FunctionType() as other if not is_from_library(other):  # a kernel or a helper
                names[name] = _for_numba(other)
            case Instruction(name=instruction):
                found = (vars(lanes) | vars(instructions))[instruction]
                names[name] = _for_numba(found) if hasattr(found, "is_inlined") else found
    copy = FunctionType(function.__code__, names, function.__name__)
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # Python never calls it.
    return numba.njit(forceinline=hasattr(function, "is_inlined"), **wrappers, **_OPTIONS)(copy)
