"""Compiles the search's functions with Numba, and caches them until one of their sources changes.

Unlike the kernels of `mac.bits.jit`, these allocate arrays, so they need Numba while they run.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock

from mac.bits.jit.cache import compiling_alone
from mac.common.imports import digest_of, imported_files
from mac.common.wording import announce_compiling

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]


def compiled(function: Function) -> Function:
    """Return the function as Numba's `njit` does, cached if a folder can be written."""
    kernel = numba.njit(nogil=True)(function)
    if not numba.config.DISABLE_JIT:
        kernel.compile = partial(_compile_alone, kernel.compile)
        try:
            kernel._cache = _KernelCache(cast(FunctionType, function))
        except RuntimeError:  # Numba found no folder to write to.
            announce_compiling()
    return cast(Function, kernel)


def _compile_alone(load_or_compile: Callable[[object], object], signature: object) -> object:
    """Load or compile a function once no other process is compiling, so none repeats the work."""
    if global_compiler_lock.is_locked():  # It is a helper of the function that has the lock.
        return load_or_compile(signature)
    with compiling_alone("search"):
        return load_or_compile(signature)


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
            if cached := super().load_overload(*arguments):
                return cached
        announce_compiling()
        return None

    def save_overload(self, *arguments: object) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


@cache
def _sources_digest(module: str, file: Path) -> str:
    imported = imported_files({module: file}, lambda each: each.is_relative_to(_PACKAGE))
    return digest_of([file, *sorted(imported.values())])
