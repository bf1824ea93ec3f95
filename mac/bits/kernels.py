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
    """Return the module of bit-vector routines, NumPy or compiled, that suits this many bits.

    Once the compiled ones are loaded, they are returned for every size.
    """
    global _active, _has_looked_in_cache
    may_compile = bits > WORTH_COMPILING
    if _active is plain and bits > WORTH_LOADING and (may_compile or not _has_looked_in_cache):
        _has_looked_in_cache = True
        from mac.bits import compiled, pcg

        if compiled.load(may_compile) and pcg.load(may_compile):
            _active = compiled
    return _active


def expect(bits: int) -> None:
    """Load the compiled bit-vector routines before a run, if its `bits` make that worthwhile.

    `bits` is the size of a message. It is added to those of this process's earlier runs, so that
    many small runs get the compiled routines too.
    """
    global _bits_expected
    _bits_expected += bits
    for_size(_bits_expected)


def are_compiled() -> bool:
    """Return whether this process uses the compiled bit-vector routines, not the NumPy ones.

    Callers take that as a sign that the run is large enough for their own compiled loops.
    """
    return _active is not plain
