"""Keeps the kernels' machine code on disk.

An entry's name has a digest of all that went into it: the kernel's `recipe` with its signature, the
processor and the compiler. So an entry is never out of date. One that is damaged, or that another
process is still writing, fails its checksum and is made again.
"""

import os
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from types import FunctionType
from typing import Any, NamedTuple

import llvmlite
import msgpack
from llvmlite import binding
from xxhash import xxh3_128_digest

from mac.bits.jit.compiler_process import compile_in_child, compiler_digest
from mac.bits.jit.lock import compiling_alone
from mac.bits.jit.processor import target_machine
from mac.bits.jit.recipe import cache_key, recipe_of
from mac.common.notices import announce_compiling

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
    recipe = recipe_of((function, signature))

    def name(compiler: str) -> str:
        key = cache_key(recipe, compiler, llvmlite.__version__, sys.implementation.cache_tag)
        return f"{function.__module__}.{function.__name__}-{key}.kernel"

    wanted = name(compiler_digest())
    if (code := _read(wanted)) or not may_compile:
        return code
    folder = _writable_folder()
    with compiling_alone(folder and folder / "kernels.lock", lambda: _read(wanted)):
        if code := _read(wanted):  # Another process has made it while this one waited.
            return code
        announce_compiling(is_cached=bool(folder))
        compiler, symbol, object_file = compile_in_child(recipe)
        code = MachineCode(symbol, object_file)
        if folder:
            _write(folder / name(compiler), code)
        return code


def _folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "adder-mac")]
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [PACKAGE / "__pycache__", Path(caches, "adder-mac")]


def _writable_folder() -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with TemporaryFile(dir=folder, buffering=0) as probe:
                probe.write(b".")  # This also fails if the disk or the user's quota is full.
            return folder
    return None


def _read(name: str) -> MachineCode | None:
    for folder in _folders():
        with suppress(OSError):
            data = (folder / name).read_bytes()
            if data[:_CHECKSUM_BYTES] == xxh3_128_digest(data[_CHECKSUM_BYTES:]):
                return MachineCode(*msgpack.unpackb(data[_CHECKSUM_BYTES:]))
    return None


def _write(path: Path, code: MachineCode) -> None:
    with suppress(OSError):
        data = msgpack.packb(code)
        path.write_bytes(xxh3_128_digest(data) + data)
