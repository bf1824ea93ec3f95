"""Compiles the search's functions with Numba, and caches them until their recipes change.

Unlike the kernels of `mac.bits.jit`, these allocate arrays, so they need Numba while they run. Only
`mac search` runs them, in a process that has no Numba code of the user's.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, cast

from mac.bits.jit.lock import compiling_alone
from mac.bits.jit.marks import Function
from mac.bits.jit.numba_defaults import import_numba
from mac.bits.jit.recipe import cache_key, recipe_of
from mac.common.notices import announce_compiling

# A program that has imported Numba before keeps its own settings, and so gets entries of its own.
_HAS_DEFAULTS = "numba" not in sys.modules
numba = import_numba() if _HAS_DEFAULTS else sys.modules["numba"]

from numba.core.caching import FunctionCache, IndexDataCacheFile  # noqa: E402
from numba.core.compiler_lock import global_compiler_lock  # noqa: E402


def compiled(function: Function) -> Function:
    """Return the function as Numba's `njit` does, cached if a folder can be written."""
    kernel = numba.njit(nogil=True)(function)
    if not numba.config.DISABLE_JIT:
        try:
            kernel._cache = _KernelCache(function)
        except RuntimeError:  # Numba found no folder to write to.
            announce_compiling(is_cached=False)
        else:
            kernel.compile = partial(_compile_alone, kernel.compile, kernel._cache)
    return cast(Function, kernel)


def _compile_alone(
    load_or_compile: Callable[[object], object], entries: "_KernelCache", signature: object
) -> object:
    """Load or compile a function once no other process is compiling, so none repeats the work."""
    if global_compiler_lock.is_locked():  # It is a helper of the function that has the lock.
        return load_or_compile(signature)
    with compiling_alone(Path(entries.cache_path, "search.lock"), partial(entries.has, signature)):
        return load_or_compile(signature)


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """A Numba cache whose entries depend on all that is compiled into the function.

    Numba watches only a kernel's own file, although it compiles in constants and helpers from
    others. An entry that cannot be read or written is ignored, and the kernel is compiled again.
    """

    def has(self, signature: object) -> bool:
        """Return whether there is an entry for these argument types."""
        return any(Path(self.cache_path).glob(f"{self._name_for(signature)}.*.nbc"))

    def load_overload(self, signature: object, context: object) -> object:
        with suppress(Exception):  # a damaged cache file can raise any exception
            self._open(signature)
            if cached := super().load_overload(signature, context):
                return cached
        announce_compiling(is_cached=True)
        return None

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(Exception):
            self._open(signature)
            super().save_overload(signature, result)

    def _open(self, signature: object) -> None:
        # Numba numbers the entries in one index, so two writers could mix up each other's. With an
        # index for each entry, they can only write the same.
        self._cache_file = IndexDataCacheFile(self.cache_path, self._name_for(signature), None)

    def _name_for(self, signature: Any) -> str:
        fields = [getattr(each, "fields", None) for each in signature]  # of named tuples
        settings = [each for each in vars(numba.config).items() if each[0].isupper()]
        tools = numba.__version__, _HAS_DEFAULTS or settings
        key = cache_key(recipe_of(self._py_func), str(signature), fields, *tools)
        return f"{self._impl.filename_base}-{key}"
