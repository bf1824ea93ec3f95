"""The messages that encoders send."""

import os
import shutil
import stat
import tempfile
import weakref
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from mac import defaults
from mac.bits import Bits, Buffer, kernels
from mac.errors import BadInput, Unwritable, reading, writing
from mac.protocol.ports import Source
from mac.sizes import whole_number

MAX_BYTES = 1 << 50


class FileSource(Source):
    """The bytes of a file. A pipe is first copied to a private file.

    A child process that inherits `descriptor` finds the same bytes at `path`.
    """

    def __init__(self, path: Path, name: str | None = None) -> None:
        self.name = name or str(path)
        self._open = ExitStack()
        weakref.finalize(self, self._open.close)
        with reading(self.name):
            file: BinaryIO = self._open.enter_context(path.open("rb"))
            self.path = path.resolve()
            if _needs_copy(path) or self.path.parent == Path("/dev/fd") or not self.path.exists():
                copy = self._open.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
                shutil.copyfileobj(file, copy)
                copy.flush()
                file, self.path = copy, Path(f"/dev/fd/{copy.fileno()}")
        self.descriptor = file.fileno()
        self._stamp = self._size_and_time()
        self.bits = 8 * self._stamp[0]

    @classmethod
    def holding(cls, data: bytes, name: str) -> Self:
        with writing("a temporary file", Unwritable), tempfile.TemporaryFile() as file:
            file.write(data)
            file.seek(0)
            return cls(Path(f"/dev/fd/{file.fileno()}"), name)

    def read(self, start: int, size: int) -> Buffer:
        with reading(self.name):
            data = os.pread(self.descriptor, size, start) if 8 * start < self.bits else b""
        if self._size_and_time() != self._stamp:
            raise BadInput(f"{self.name} changed while it was being sent")
        return data

    def _size_and_time(self) -> tuple[int, int]:
        status = os.fstat(self.descriptor)
        return status.st_size, status.st_mtime_ns


class RandomSource(Source):
    """Uniform bits from the seed. A shorter message is the beginning of a longer one."""

    def __init__(self, seed: int, user: int, bits: int) -> None:
        self.name = f"random bytes from seed {seed}"
        self.bits = bits
        self._entropy = np.random.SeedSequence(seed, spawn_key=(user,))

    @classmethod
    def of_size(cls, seed: int, user: int, size: int | None) -> Self:
        size = (
            defaults.RANDOM_BYTES if size is None else whole_number("the size", size, 0, MAX_BYTES)
        )
        return cls(seed, user, 8 * size)

    def read(self, start: int, size: int) -> Buffer:
        bits = min(8 * size, self.bits - 8 * start)
        if bits <= 0:
            return b""
        generator = np.random.PCG64(self._entropy).advance(start // 8)
        count = -(-(8 * (start % 8) + bits) // 64)
        if kernels.are_compiled():
            from mac.bits.pcg import random_words

            words = random_words(generator, count)
        else:
            words = generator.random_raw(count)
        words = words.astype("<u8", copy=False)
        return Bits.from_bytes(words.view(np.uint8)[start % 8 :].data, [bits]).data


def _needs_copy(path: Path) -> bool:
    """Whether the path's size cannot be trusted or it cannot be read twice, as with a pipe."""
    status = path.stat()
    if stat.S_ISCHR(status.st_mode) and not path.samefile(os.devnull):
        raise BadInput(f"cannot send {path}: it is a device, which may never end")
    return not stat.S_ISREG(status.st_mode) or status.st_size == 0
