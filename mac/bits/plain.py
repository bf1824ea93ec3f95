"""Implements the bit kernels with NumPy, a byte per bit: slow, but with nothing to load."""

import numpy as np
from numpy.typing import NDArray

from mac.bits.arrays import Lengths, Words

# For so few runs, or above so many bits in each, a slice per run is quicker than an index per bit.
FEW_RUNS, LONG_RUN = 16, 64
_ALL_ONES = ~np.uint64(0)


def add_three(a: Words, b: Words, c: Words, low: Words, high: Words) -> None:
    """Add three bit vectors position by position, into the `low` and `high` bits of the sums."""
    low[:], high[:] = a ^ b ^ c, a & b | c & (a | b)


def count(words: Words, lengths: Lengths, out: Lengths) -> None:
    """Write the number of ones in each block to `out`."""
    if len(lengths) == 1:  # The bits past the last block are zero.
        out[0] = np.bitwise_count(words).sum()
        return
    ends = np.cumsum(lengths)
    in_order = np.append(words.view(">u8"), np.uint64(0))  # A block may end after the last word.
    ones_up_to = np.cumsum(np.bitwise_count(in_order), dtype=np.int64)
    last, past_end = ends >> 6, _ALL_ONES >> (ends & 63).astype(np.uint64)
    out[:] = ones_up_to[last] - np.bitwise_count(in_order[last] & past_end)
    out[1:] -= out[:-1].copy()


def keep(words: Words, mask: Words, out: Words) -> None:
    """Pack into `out` the bits of `words` at the positions where `mask` is 1."""
    _pack(np.compress(_unpack(mask), _unpack(words)), out)


def spread(words: Words, mask: Words, out: Words) -> None:
    """Write consecutive bits of `words` to the positions of `out` where `mask` is 1."""
    bits = _unpack(mask)
    places = np.flatnonzero(bits)
    bits[places] = _unpack(words)[: len(places)]
    _pack(bits, out)


def copy_runs(words: Words, starts: Lengths, counts: Lengths, targets: Lengths, out: Words) -> None:
    """Copy `counts[i]` bits from position `starts[i]` to position `targets[i]` of `out`."""
    source, bits = _unpack(words), _unpack(out)
    if len(counts) <= FEW_RUNS or (total := counts.sum()) > LONG_RUN * len(counts):
        runs = zip(starts.tolist(), counts.tolist(), targets.tolist(), strict=True)
        for start, count, target in runs:
            bits[target : target + count] = source[start : start + count]
    else:
        within_run = np.arange(total) - np.repeat(np.cumsum(counts) - counts, counts)
        places = np.repeat(targets, counts) + within_run
        bits[places] = source[np.repeat(starts, counts) + within_run]
    _pack(bits, out)


def _unpack(words: Words) -> NDArray[np.bool_]:
    return np.unpackbits(words.view(np.uint8)).view(np.bool_)


def _pack(bits: NDArray[np.bool_], out: Words) -> None:
    packed = np.packbits(bits)
    out[-1:] = 0
    out.view(np.uint8)[: len(packed)] = packed
