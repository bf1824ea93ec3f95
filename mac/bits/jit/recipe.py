"""Writes down a function as this process holds it in memory, with all that is compiled into it.

The compiler bakes in constants and helpers from any module, and by then the files on disk may have
been replaced. So it is given this *recipe*, and the cache names the result by the recipe's digest.
A recipe is a pickle that is the same in every process, and that imports no kernel's module.
"""

import io
import marshal
import pickle
from collections import namedtuple
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from types import CodeType, FunctionType, ModuleType
from typing import Any

from xxhash import xxh3_64_hexdigest

from mac.bits.jit.marks import Instruction
from mac.bits.jit.processor import processor


def recipe_of(value: object) -> bytes:
    """Return the recipe of a function, a signature or a tuple of them. `pickle.loads` reads it."""
    pickler = _ByValue(file := io.BytesIO(), protocol=4)
    pickler.fast = True  # Otherwise the bytes would depend on which objects happen to be shared.
    pickler.dump(value)
    return file.getvalue()


def cache_key(recipe: bytes, *tools: object) -> str:
    """Return the cache's name for a function compiled on this processor with these `tools`."""
    return xxh3_64_hexdigest(recipe + ascii((processor(), *tools)).encode())


class _ByValue(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            return import_module, (value.__name__,)
        if isinstance(value, type):
            if hasattr(value, "_fields") and value is not Instruction:
                return _tuple_class, (value.__name__, value._fields)
        elif callable(value) and value not in (_function, _tuple_class, import_module):
            # A kernel keeps its plain function in `__wrapped__`, and so do Numba's functions.
            function = getattr(value, "__wrapped__", value)
            if isinstance(function, FunctionType) and not is_from_library(function):
                return _function, (_parts(function),)
        return NotImplemented


def is_from_library(function: FunctionType) -> bool:
    """Return whether a function belongs to a library, so that it is pickled by name only."""
    return function.__module__.partition(".")[0] in ("numpy", "numba", "copyreg")


@cache
def _parts(function: FunctionType) -> bytes:
    """Return the pickled code, attributes and global variables of a function."""
    used = sorted(set(_names_in(function.__code__)))
    names = {name: function.__globals__[name] for name in used if name in function.__globals__}
    for name, value in names.items():
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] == "mac":
            raise TypeError(f"{function.__name__} must import what it needs from {name} by name")
    returns_nothing = function.__annotations__.get("return", int) is None
    code = marshal.dumps(function.__code__, 2)  # Later versions depend on reference counts.
    names["__name__"] = function.__module__
    return recipe_of((code, names, vars(function), {"return": None} if returns_nothing else {}))


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


@cache  # A helper that several kernels share is then compiled only once.
def _function(parts: bytes) -> FunctionType:
    code, names, attributes, annotations = pickle.loads(parts)
    function = FunctionType(marshal.loads(code), {"__builtins__": __builtins__, **names})
    vars(function).update(attributes)
    function.__annotations__ = annotations
    return function


@cache  # To Numba, two classes with the same fields are different types.
def _tuple_class(name: str, fields: tuple[str, ...]) -> type:
    return namedtuple(name, fields)
