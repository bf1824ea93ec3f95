"""Keeps the kernels' machine code on disk, and makes sure that only one process compiles it.

An entry's name says which kernel, signature and processor it is for. Inside, it lists the source
files that the kernel's module imports, with their digest, since the compiler bakes in constants and
helpers from any of them. An entry whose sources have changed, or which is damaged, is made again.
"""

import fcntl
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from time import time
from types import FunctionType
from typing import Any, NamedTuple

import llvmlite
import msgpack
from llvmlite import binding
from xxhash import xxh3_64_hexdigest, xxh3_128_digest

from mac.bits.jit.processor import processor, target_machine
from mac.common.imports import digest_of, imported_files
from mac.common.started import IMPORTED_AT
from mac.common.wording import announce_compiling

PACKAGE = Path(__file__).parents[2]
_CHECKSUM_BYTES = 16


class MachineCode(NamedTuple):
    """An object file for this processor, and the name of the function to call in it."""

    symbol: str
    object_file: bytes

    def load(self) -> tuple[object, int]:
        """Put the code into memory. Return the object that owns it, and the function's address."""
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
        engine.add_object_file(binding.ObjectFileRef.from_data(self.object_file))
        engine.finalize_object()
        return engine, engine.get_function_address(self.symbol)


def machine_code(
    function: FunctionType, signature: tuple[Any, ...], may_compile: bool
) -> MachineCode | None:
    """Return the machine code of `function` for these argument types, from the disk cache.

    If it is not cached, compile and store it, or return None if `may_compile` is false.
    """
    key = xxh3_64_hexdigest(ascii((PACKAGE, signature, processor(), llvmlite.__version__)).encode())
    name = f"{function.__module__}.{function.__name__}-{key}.kernel"
    if (code := _read(name)) or not may_compile:
        return code
    with compiling_alone("kernels") as folder:
        if code := _read(name):  # Another process has made it while this one waited.
            return code
        announce_compiling()
        from mac.bits.jit.compiler import compile_kernel

        code = MachineCode(*compile_kernel(function, signature, target_machine()))
        if folder:
            _write(folder / name, code, _sources_of(function.__module__))
        return code


def _folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "adder-mac")]
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [PACKAGE / "__pycache__", Path(caches, "adder-mac")]


@contextmanager
def compiling_alone(what: str) -> Iterator[Path | None]:
    """Hold a lock for a `with` block, so that only one process compiles at a time.

    `what` names the lock. The block is given the cache's folder, which holds the lock's file. If no
    folder can be written, it is given None and nothing is locked.
    """
    with ExitStack() as stack:
        writable = None
        for folder in _folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                lock, writable = stack.enter_context((folder / f"{what}.lock").open("w")), folder
                fcntl.flock(lock, fcntl.LOCK_EX)
            if writable:
                break
        yield writable


def _read(name: str) -> MachineCode | None:
    for folder in _folders():
        with suppress(OSError):
            data = (folder / name).read_bytes()
            if data[:_CHECKSUM_BYTES] == xxh3_128_digest(data[_CHECKSUM_BYTES:]):
                sources, digest, *code = msgpack.unpackb(data[_CHECKSUM_BYTES:], use_list=False)
                if _digest_now(sources) == digest:
                    return MachineCode(*code)
    return None


def _write(path: Path, code: MachineCode, sources: tuple[str, ...]) -> None:
    with suppress(OSError):
        # A file that was saved while this process ran may not hold the text that was compiled.
        if not any(IMPORTED_AT < (PACKAGE / each).stat().st_mtime <= time() for each in sources):
            data = msgpack.packb([sources, _digest_now(sources), *code])
            path.write_bytes(xxh3_128_digest(data) + data)


@cache
def _sources_of(module: str) -> tuple[str, ...]:
    """Return the source files of the module and of the adder-mac modules that it imports.

    The paths are relative to the package.
    """
    file = Path(sys.modules[module].__file__ or "")
    imported = imported_files({module: file}, lambda each: each.is_relative_to(PACKAGE))
    return tuple(sorted({str(each.relative_to(PACKAGE)) for each in (file, *imported.values())}))


@cache
def _digest_now(sources: tuple[str, ...]) -> str:
    return digest_of(PACKAGE / each for each in sources)
