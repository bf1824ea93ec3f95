"""Chooses between the NumPy kernels, which start at once, and the faster compiled ones."""

from importlib import import_module
from typing import Protocol

from mac.bits import plain
from mac.bits.arrays import Lengths, Words

# Past this many bits the compiled kernels repay the half second that Numba takes to load.
WORTH_COMPILING = 1 << 21


class Kernels(Protocol):
    """What NumPy's bitwise operations cannot do, or not in one pass over memory."""

    def add_three(self, a: Words, b: Words, c: Words, low: Words, high: Words) -> None:
        """A full adder in every position."""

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
    """Return the kernels for a job of so many bits. Once loaded, the compiled ones stay."""
    global _active
    if bits > WORTH_COMPILING and _active is plain:
        _active = import_module("mac.bits.compiled")
    return _active


def are_compiled() -> bool:
    """Whether Numba is loaded anyway, so that other compiled code costs little to start."""
    return _active is not plain
