"""Asks what this operating system offers. It loads at once, so it can run before anything else."""

import errno
import gc
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from mac.errors import BadInput, Failure

# By default, glibc returns each freed vector to the kernel and then faults its pages in again.
_MMAP_THRESHOLD, _TRIM_THRESHOLD = 32 << 20, 256 << 20
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # the numbers of these settings in malloc.h


def check_system() -> None:
    """Raise `BadInput` on a system without POSIX signals and file calls, that is, on Windows."""
    if not (hasattr(signal, "SIGKILL") and hasattr(os, "pread")):
        raise BadInput("adder-mac does not run on Windows itself; use it in WSL or in Docker")


def fill_standard_descriptors() -> None:
    """Open the null device as standard input, output or error, wherever one of them is closed.

    Otherwise the next file or socket would get that number, and children would print into it.
    """
    for number in range(3):
        try:
            os.fstat(number)
        except OSError:
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)  # It gets the lowest number.


@contextmanager
def explaining_file_limit() -> Iterator[None]:
    """Turn the `OSError` for too many open files into a `Failure` that names the remedy."""
    try:
        yield
    except OSError as error:
        if error.errno != errno.EMFILE:
            raise
        raise Failure("too many open files; close some, or allow more with `ulimit -n`") from None


def usable_cores() -> int:
    """Return the number of cores on which this process may run."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def keep_freed_memory() -> None:
    """Tell glibc's allocator to reuse large freed blocks. Other allocators are left as they are."""
    import ctypes

    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, _MMAP_THRESHOLD)
        mallopt(_M_TRIM_THRESHOLD, _TRIM_THRESHOLD)


@contextmanager
def loading_modules() -> Iterator[None]:
    """Pause garbage collection during slow imports, and exempt their objects from it afterwards.

    Modules live as long as the process, so collecting among them would only take time. Use this
    only in the product's own processes.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
