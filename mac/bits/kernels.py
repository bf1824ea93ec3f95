"""Chooses between the NumPy kernels, which start at once, and the faster compiled ones."""

from importlib import import_module
from typing import Protocol

from mac.bits import plain
from mac.bits.arrays import Lengths, Words

# Past this many bits the compiled kernels repay the half second that Numba takes to load.
WORTH_COMPILING = 1 << 21


class Kernels(Protocol):
    """The operations on packed bits that NumPy lacks, or cannot do in one pass over memory."""

    def add_three(self, a: Words, b: Words, c: Words, low: Words, high: Words) -> None:
        """Add three bit vectors position by position, into the sums' `low` and `high` bits."""

    def count(self, words: Words, lengths: Lengths, out: Lengths) -> None:
        """Count the ones of each block."""

    def keep(self, words: Words, mask: Words, out: Words) -> None:
        """Gather the bits that lie under the ones of the mask."""

    def spread(self, words: Words, mask: Words, out: Words) -> None:
        """Scatter consecutive bits to the ones of the mask."""

    def copy_runs(
        self, words: Words, starts: Lengths, counts: Lengths, targets: Lengths, out: Words
    ) -> None:
        """Copy `counts[i]` bits from position `starts[i]` to zeros at `targets[i]`."""


_active: Kernels = plain


def for_size(bits: int) -> Kernels:
    """Return the kernels to use on this many bits. Once loaded, the compiled ones are kept."""
    global _active
    if bits > WORTH_COMPILING and _active is plain:
        _active = import_module("mac.bits.compiled")
    return _active


def are_compiled() -> bool:
    """Return whether the compiled kernels are loaded, so that using Numba costs little more."""
    return _active is not plain
