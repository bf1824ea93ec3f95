"""Compiles functions with Numba, and caches them on disk until one of their sources changes."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from mac.common.imports import digest_of, imported_files

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_BARE = {"_nrt": False, "error_model": "numpy"}


def compiled(signature: Any = None, allocates: bool = True) -> Callable[[Function], Function]:
    """Return a decorator like Numba's `njit` that caches its result and keeps the function's type.

    With a `signature`, the function is compiled at once and for those types only. Pass
    `allocates=False` if it creates no array: that turns off reference counting, which can take most
    of the time in a loop over a tuple of arrays.
    """

    def decorate(function: Function) -> Function:
        kernel = numba.njit(nogil=True, **({} if allocates else _BARE))(function)
        if numba.config.DISABLE_JIT:
            return function
        with suppress(RuntimeError):  # Numba found no folder to write to
            kernel._cache = _KernelCache(cast(FunctionType, function))
        if signature:
            kernel.compile(signature)
            kernel.disable_compile()
        return cast(Function, kernel)

    return decorate


def inlined(function: Function) -> Function:
    """Compile a helper of an inner loop so that it is always inlined. It may create no array."""
    return cast(Function, numba.njit(forceinline=True, **_BARE)(function))


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """A Numba cache whose entries depend on every file of ours that the kernel's module imports.

    Numba watches only a kernel's own file, although it compiles in constants and helpers from
    others. An entry that cannot be read or written is ignored, and the kernel is compiled again.
    """

    def __init__(self, function: FunctionType) -> None:
        sources = _sources_digest(function.__module__, Path(function.__code__.co_filename))
        function.__qualname__ += f"_{sources}"
        super().__init__(function)

    def load_overload(self, *arguments: object) -> object:
        with suppress(Exception):  # a damaged cache file can raise any exception
            return super().load_overload(*arguments)
        return None

    def save_overload(self, *arguments: object) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


@cache
def _sources_digest(module: str, file: Path) -> str:
    imported = imported_files({module: file}, lambda each: each.is_relative_to(_PACKAGE))
    return digest_of([file, *sorted(imported.values())])
