"""Chooses between the NumPy kernels, which start at once, and the faster compiled ones."""

from importlib import import_module
from types import ModuleType

from mac.bits import plain

# Past this many bits the compiled kernels repay the half second that Numba takes to load.
WORTH_COMPILING = 1 << 21


_active: ModuleType = plain


def for_size(bits: int) -> ModuleType:
    """Return the kernels to use on this many bits. Once loaded, the compiled ones are kept."""
    global _active
    if bits > WORTH_COMPILING and _active is plain:
        _active = import_module("mac.bits.compiled")
    return _active


def are_compiled() -> bool:
    """Return whether the compiled kernels are loaded, so that using Numba costs little more."""
    return _active is not plain
