"""Defines the decorator that marks a function for compiling, and calls the resulting machine code.

Every kernel's machine code has the same signature. It is given the address of a *frame*, an array
of 64-bit words that holds each whole number, and for each array the address of its fields.
The machine code reads the array's data pointer and shape from there, as a C extension would. That
costs a tenth of what asking NumPy for them does.
"""

import ctypes
from array import array
from collections.abc import Callable, Iterable
from functools import update_wrapper
from types import FunctionType
from typing import Any, cast

import numpy as np

from mac.bits.jit.marks import FAILED, Function, Signature

_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)
_OBJECT_HEADER_BYTES = object.__basicsize__

_loaded: dict[tuple[FunctionType, Signature], tuple[object, int]] = {}
"""The compiled functions that this process has loaded, by function and argument types.

Each value is the LLVM object that owns the machine code, and the address at which to call it.
"""


class Kernel:
    """A function that runs as machine code, which is loaded or compiled when it is first called.

    `leading` are arguments that come before those of each call, as in `functools.partial`.
    """

    def __init__(self, function: FunctionType, leading: tuple[Any, ...] = ()) -> None:
        self.function = function
        self._leading = leading  # The words below hold the addresses of its arrays.
        self._leading_words: list[int] = []
        self._leading_types = _flatten(leading, self._leading_words)
        self._entries: dict[Signature, Callable[[bytes], int]] = {}

    def __call__(self, *arguments: Any) -> int:
        """Run the machine code for the types of these arguments."""
        words = self._leading_words.copy()
        signature = _flatten(arguments, words)
        if signature not in self._entries:
            self.load(signature, may_compile=True)
        frame = array("q", words).tobytes()
        if (result := self._entries[signature](frame)) == FAILED:
            raise RuntimeError(f"the kernel {self.function.__name__} has raised an exception")
        return result

    def load(self, signature: Signature, may_compile: bool) -> bool:
        """Get the function ready to be called with arguments of the types in `signature`.

        Return False if its machine code is not in the cache and `may_compile` is false.
        """
        key = self.function, self._leading_types + signature
        if key not in _loaded:
            from mac.bits.jit.cache import machine_code

            if not (code := machine_code(*key, may_compile)):
                return False
            _loaded.setdefault(key, code.load())  # Another thread may already run its own copy.
        _, address = _loaded[key]
        self._entries[signature] = _ENTRY(address)
        return True


def compiled(function: Function) -> Function:
    """Decorate a function so that it runs as machine code, compiled or loaded on first use.

    To a type checker it keeps its own signature.
    """
    return cast(Function, update_wrapper(Kernel(cast(FunctionType, function)), function))


def bind(kernel: Any, *leading: Any) -> Callable[..., int]:
    """Fix the first arguments of a `@compiled` function, and return a function of the rest.

    Unlike `functools.partial`, this inspects those arguments only once. For a tuple of many arrays,
    that takes longer than a short round does.
    """
    return Kernel(kernel.function, leading)


def load_kernel(kernel: Any, examples: Iterable[Any], may_compile: bool) -> bool:
    """Get a kernel ready for arguments like the `examples`, without calling it.

    Return False if its machine code is not in the cache and may not be compiled.
    """
    return bool(kernel.load(_flatten(examples, []), may_compile))


def _flatten(values: Iterable[Any], words: list[int]) -> Signature:
    """Append a call's arguments to `words` as 64-bit integers, and return the arguments' types.

    An array is passed as an address, and a tuple item by item.
    """
    signature: list[Any] = []
    for value in values:
        kind = type(value)
        if kind is np.ndarray:
            if not value.flags.c_contiguous:
                raise TypeError("a kernel takes only C-contiguous arrays")
            words.append(id(value) + _OBJECT_HEADER_BYTES)
            signature.append((value.dtype, value.ndim))
        elif kind is np.uint64:
            words.append(value.astype(np.int64))
            signature.append(kind)
        elif isinstance(value, tuple):
            signature.append((kind, _flatten(value, words)))
        else:
            words.append(value)
            signature.append(int)
    return tuple(signature)
