"""Chooses between the NumPy kernels, which start at once, and the faster compiled ones."""

from types import ModuleType

from mac.bits import plain

# From these many bits of one user, the compiled kernels repay the time that it takes to load them
# from the cache, and the far longer time that it takes to compile them.
WORTH_LOADING, WORTH_COMPILING = 1 << 21, 1 << 26


_active: ModuleType = plain


_bits_expected = 0
_has_looked_in_cache = False


def for_size(bits: int) -> ModuleType:
    """Return the kernels to use on this many bits. Once loaded, the compiled ones are kept."""
    global _active, _has_looked_in_cache
    may_compile = bits > WORTH_COMPILING
    if _active is plain and bits > WORTH_LOADING and (may_compile or not _has_looked_in_cache):
        _has_looked_in_cache = True
        from mac.bits import compiled, pcg

        if compiled.load(may_compile) and pcg.load(may_compile):
            _active = compiled
    return _active


def expect(bits: int) -> None:
    """Load the kernels for a run with messages of this many bits, before its clock starts.

    The runs of one process add up, so that many small ones get the compiled kernels too.
    """
    global _bits_expected
    _bits_expected += bits
    for_size(_bits_expected)


def are_compiled() -> bool:
    """Return whether the compiled kernels are in use, so that others are worth using too."""
    return _active is not plain
