"""Provides the messages that encoders send, from files or from a seed."""

import io
import os
import stat
import weakref
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO, Self

import numpy as np
from xxhash import xxh3_128

from mac.bits import Bits, Buffer, kernels
from mac.codes.interface.base import Code
from mac.codes.interface.family import shares_of
from mac.codes.interface.traits import traits_of
from mac.common.sizes import whole_number
from mac.common.wording import reading, writing
from mac.errors import BadInput, Unwritable
from mac.protocol.ports import READ_BYTES, Source

MAX_BYTES = 1 << 50


class FileSource(Source):
    """A user's message, read from a file. Bytes or a pipe are first copied to a temporary file.

    A child process can use a pickled copy of this object, if it inherits the open file
    `descriptor`.
    """

    # All reading goes through `descriptor`, at explicit offsets. A child must not open /dev/fd/N
    # instead: on macOS that shares this process's place in the file.

    path: Path | None = None
    """A name by which any process can open the same bytes, if there is one."""

    def __init__(self, message: Path | bytes, name: str | None = None) -> None:
        self.name = name or str(message)
        if isinstance(message, bytes):
            self._copy(io.BytesIO(message))
            return
        with reading(self.name):
            if message.is_char_device() and not message.samefile(os.devnull):
                raise BadInput(f"cannot send {message}: it is a device, which may never end")
            with message.open("rb") as file:
                if _has_true_size(file):
                    self._hold(file)
                    self.path = _public_name(message)
                else:
                    self._copy(file)

    def _copy(self, original: BinaryIO) -> None:
        """Copy the message to a temporary file, and hash the original to detect a bad copy."""
        digest = xxh3_128()
        with writing(f"a temporary copy of {self.name}", Unwritable), TemporaryFile() as copy:
            while data := original.read(READ_BYTES):
                digest.update(data)
                copy.write(data)
            copy.flush()
            self._hold(copy)
        self._digest = digest.hexdigest()

    def _hold(self, file: BinaryIO) -> None:
        """Keep a descriptor of the file, and note its size and time so that a change is noticed."""
        self.descriptor = os.dup(file.fileno())
        self._close = weakref.finalize(self, os.close, self.descriptor)
        self._stamp = self._size_and_time()
        self.bits = 8 * self._stamp[0]

    def close(self) -> None:
        """Close the file now, instead of when the garbage collector frees this object."""
        self._close()

    def read(self, start: int, size: int) -> Buffer:
        """Return up to `size` bytes from `start`. Raise `BadInput` if the file has changed."""
        with reading(self.name):
            data = os.pread(self.descriptor, size, start) if 8 * start < self.bits else b""
        if self._size_and_time() != self._stamp:
            raise BadInput(f"{self.name} changed while it was being sent")
        return data

    def _size_and_time(self) -> tuple[int, int]:
        status = os.fstat(self.descriptor)
        return status.st_size, status.st_mtime_ns


class RandomSource(Source):
    """A message of uniform random bits from a seed. A shorter one is a prefix of a longer one."""

    def __init__(self, seed: int, user: int, bits: int) -> None:
        self.name = f"random bytes from seed {seed}"
        self.bits = bits
        self._entropy = np.random.SeedSequence(seed, spawn_key=(user,))

    @classmethod
    def of_size(cls, seed: int, user: int, size: int) -> Self:
        """Return a random message of `size` bytes."""
        return cls(seed, user, 8 * whole_number("the size", size, 0, MAX_BYTES))

    def read(self, start: int, size: int) -> Buffer:
        """Generate up to `size` bytes of the message, from byte `start` on."""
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


def random_sizes(code: Code, size: int | None) -> list[int]:
    """Return the bytes of each user's random message, if the user with the least share has `size`.

    None stands for the code's default size.
    """
    size = traits_of(code).random_bytes if size is None else size
    size, shares = whole_number("the size", size, 0, MAX_BYTES), shares_of(code)
    return [size * share // min(shares) for share in shares]


def _has_true_size(file: BinaryIO) -> bool:
    """Return whether the file can be read again, and ends where its size says.

    A pipe cannot, and the files in /proc and /sys claim a size of 0 or of a whole page.
    """
    status = os.fstat(file.fileno())
    regular = stat.S_ISREG(status.st_mode) and status.st_size > 0
    return regular and len(os.pread(file.fileno(), 2, status.st_size - 1)) == 1


def _public_name(path: Path) -> Path | None:
    """Return a path by which other processes can open this file, or None if there is none."""
    real = path.resolve()
    return real if real.exists() and real.parent != Path("/dev/fd") else None
