"""Compiles functions with Numba, and keeps them on disk for as long as their sources stand."""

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
    """Numba's `njit`, cached where a folder can be written, and keeping the function's type.

    One that `allocates` no array is spared the counting of references, which in a loop over a tuple
    of arrays can take most of the time.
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
    """For helpers of inner loops, where a call would cost more than their work. No new arrays."""
    return cast(Function, numba.njit(forceinline=True, **_BARE)(function))


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba watches only a kernel's own file, yet bakes in constants and helpers from others.

    So the entry is named after all the files imported. One that cannot be used is compiled again.
    """

    def __init__(self, function: FunctionType) -> None:
        sources = _sources_digest(function.__module__, Path(function.__code__.co_filename))
        function.__qualname__ += f"_{sources}"
        super().__init__(function)

    def load_overload(self, *arguments: object) -> object:
        with suppress(Exception):  # a damaged file fails as its bytes happen to make it
            return super().load_overload(*arguments)
        return None

    def save_overload(self, *arguments: object) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


@cache
def _sources_digest(module: str, file: Path) -> str:
    imported = imported_files({module: file}, lambda each: each.is_relative_to(_PACKAGE))
    return digest_of([file, *sorted(imported.values())])
