"""Defines `Bits`, a packed bit vector that holds a batch of blocks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mac.bits import kernels
from mac.bits.arrays import Lengths, Words

Buffer = bytes | bytearray | memoryview

# Up to these sizes, a call of NumPy costs more than its work. That counts in narrow rounds.
SHORT_BITS, FEW_BLOCKS = 1024, 64
_WEIGHTS = np.array([1 << digit for digit in range(8)], np.uint8)


class Bits:
    """Blocks of bits, each of its own length, packed end to end and never changed.

    Make one with `zeros` or a `from_` method. `~`, `&`, `|` and `^` work position by position; all
    else works block by block.

    Attributes:
        lengths: The number of bits in each block.
        size: Their total.

    >>> bits = Bits.from_strings(["1011", "01"])
    >>> mask = Bits.from_strings(["0110", "11"])
    >>> bits.keep(mask).to_strings(), bits.keep(mask).spread(mask).to_strings()
    (['01', '01'], ['0010', '01'])
    >>> Bits.join([bits.cut(2, start=1), ~bits]).to_strings(), bits.count().tolist()
    (['010100', '1010'], [3, 1])
    """

    __slots__ = ("_count", "_words", "lengths", "size")

    def __init__(self, words: Words, lengths: Lengths, size: int) -> None:
        """Wrap packed words, whose bits past `size` are zero. Use `zeros` or a `from_` method."""
        self._words = words
        self._count: Lengths | None = None
        self.lengths = lengths
        self.size = size

    @classmethod
    def zeros(cls, lengths: ArrayLike) -> Bits:
        """Return blocks of these `lengths` that hold only zeros."""
        lengths, size = _checked(lengths)
        return cls(np.zeros(-(-size // 64), np.uint64), lengths, size)

    @classmethod
    def from_bytes(cls, data: Buffer, lengths: ArrayLike) -> Bits:
        """Read `data`, top bit first, into blocks of these `lengths`.

        The data is cut or padded with zeros to fit. The result may share its memory.
        """
        lengths, size = _checked(lengths)
        return cls(_as_words(data, size), lengths, size)

    @classmethod
    def from_array(cls, values: ArrayLike, lengths: ArrayLike) -> Bits:
        """Pack `values`, zeros and ones given block after block, into blocks of these `lengths`."""
        values = np.asarray(values)
        flat = values if values.dtype in (np.bool_, np.uint8) else values != 0
        bits = cls.from_bytes(np.packbits(flat).data, lengths)
        if values.size != bits.size:
            raise ValueError(f"got {values.size} bits, but the block lengths add up to {bits.size}")
        return bits

    @classmethod
    def from_strings(cls, blocks: Sequence[str]) -> Bits:
        """Read `blocks` that are written as strings, such as ["101", "01"]."""
        text = "".join(blocks)
        if text.strip("01"):
            raise ValueError("a bit string holds only 0 and 1")
        ones = np.frombuffer(text.encode(), np.uint8) == ord("1")
        return cls.from_array(ones, [len(block) for block in blocks])

    @classmethod
    def join(cls, parts: Sequence[Bits]) -> Bits:
        """Concatenate the `parts` block by block: block i of the result joins block i of each."""
        if len({len(part.lengths) for part in parts}) != 1:
            raise ValueError("the parts to join must have the same number of blocks")
        joined = cls.zeros(sum(part.lengths for part in parts))
        targets = joined._starts()
        for part in parts:
            part._copy(part._starts(), part.lengths, targets, joined)
            targets = targets + part.lengths
        return joined

    @property
    def data(self) -> memoryview:
        """The packed bytes, without a copy."""
        return self._words.view(np.uint8)[: -(-self.size // 8)].data

    def to_array(self) -> NDArray[np.uint8]:
        """Return an array with a byte, 0 or 1, for each bit, block after block."""
        return np.unpackbits(self._words.view(np.uint8), count=self.size)

    def to_strings(self) -> list[str]:
        """Return a string of zeros and ones for each block."""
        text = (self.to_array() + ord("0")).tobytes().decode()
        return [text[start:end] for start, end in pairwise([0, *np.cumsum(self.lengths)])]

    def __invert__(self) -> Bits:
        return Bits(_trimmed(~self._words, self.size), self.lengths, self.size)

    def __and__(self, other: Bits) -> Bits:
        return Bits(self._words & self._matching(other), self.lengths, self.size)

    def __or__(self, other: Bits) -> Bits:
        return Bits(self._words | self._matching(other), self.lengths, self.size)

    def __xor__(self, other: Bits) -> Bits:
        return Bits(self._words ^ self._matching(other), self.lengths, self.size)

    def __repr__(self) -> str:
        if self.size + len(self.lengths) > 256:
            return f"<Bits: {self.size} bits in {len(self.lengths)} blocks>"
        return f"Bits.from_strings({self.to_strings()})"

    def count(self) -> Lengths:
        """Return the number of ones in each block."""
        if self._count is None:
            self._count = np.zeros(len(self.lengths), np.int64)
            kernels.for_size(self.size).count(self._words, self.lengths, self._count)
            self._count.flags.writeable = False
        return self._count

    def keep(self, mask: Bits) -> Bits:
        """Return only the bits at the positions where `mask` is 1."""
        kept = _uninitialised(mask.count())
        kernels.for_size(self.size).keep(self._words, self._matching(mask), kept._words)
        return kept

    def spread(self, mask: Bits) -> Bits:
        """Return these bits placed where `mask` is 1, with zeros elsewhere. This undoes `keep`."""
        if not _are_equal(self.lengths, mask.count()):
            raise ValueError("each block needs as many bits as its mask has ones")
        spread = _uninitialised(mask.lengths)
        kernels.for_size(mask.size).spread(self._words, mask._words, spread._words)
        return spread

    def cut(self, lengths: ArrayLike, start: ArrayLike = 0) -> Bits:
        """Return `lengths` bits of each block from `start` on, with zeros past the block's end.

        Each argument is either a number for each block, or one number for all.
        """
        lengths = self._for_each_block(lengths)
        start, skipped = _checked(self._for_each_block(start))
        if not skipped and _are_equal(lengths, self.lengths):
            return self
        part = Bits.zeros(lengths)
        counts = np.minimum(np.maximum(self.lengths - start, 0), part.lengths)
        self._copy(self._starts() + start, counts, part._starts(), part)
        return part

    def select(self, blocks: NDArray[np.intp]) -> Bits:
        """Return the `blocks` with these indices, in this order."""
        chosen = Bits.zeros(self.lengths[blocks])
        self._copy(self._starts()[blocks], chosen.lengths, chosen._starts(), chosen)
        return chosen

    def _for_each_block(self, numbers: ArrayLike) -> Lengths:
        each = np.empty(len(self.lengths), np.int64)
        each[:] = numbers
        return each

    def _starts(self) -> Lengths:
        starts: Lengths = self.lengths.cumsum() - self.lengths
        return starts

    def _copy(self, starts: Lengths, counts: Lengths, targets: Lengths, to: Bits) -> None:
        kernel = kernels.for_size(max(self.size, to.size))
        kernel.copy_runs(self._words, starts, counts, targets, to._words)

    def _matching(self, other: Bits) -> Words:
        """Return the words of `other`, after checking that its blocks are as long as ours."""
        if not _are_equal(other.lengths, self.lengths):
            raise ValueError("the two vectors have blocks of different lengths")
        return other._words


def planes_from_bytes(planes: Iterable[Buffer], lengths: ArrayLike) -> tuple[Bits, ...]:
    """Read each of the `planes` as `Bits.from_bytes` does, but check the `lengths` only once."""
    lengths, size = _checked(lengths)
    return tuple([Bits(_as_words(data, size), lengths, size) for data in planes])


def planes_to_array(planes: Sequence[Bits]) -> NDArray[np.uint8]:
    """Return a byte for each position, whose binary digits are the `planes`, lowest first."""
    if (size := planes[0].size) <= SHORT_BITS:
        words = np.frombuffer(b"".join([plane._words.data for plane in planes]), np.uint8)
        digits = np.unpackbits(words.reshape(len(planes), -1), axis=1, count=size)
        return np.asarray(_WEIGHTS[: len(planes)].dot(digits))
    values = planes[-1].to_array()
    for plane in reversed(planes[:-1]):
        values += values
        values += plane.to_array()
    return values


def add_three(a: Bits, b: Bits, c: Bits) -> tuple[Bits, Bits]:
    """Add three bit vectors position by position, and return the sums' low and high bits."""
    low, high = _uninitialised(a.lengths), _uninitialised(a.lengths)
    inputs = a._words, a._matching(b), a._matching(c)
    kernels.for_size(a.size).add_three(*inputs, low._words, high._words)
    return low, high


def _as_words(data: Buffer, size: int) -> Words:
    """Return the first `size` bits of `data`, padded with zeros. The words may share its memory."""
    used, whole = -(-size // 8), -(-size // 64) * 8
    if size <= SHORT_BITS:
        short = bytearray(memoryview(data).cast("B")[:used]).ljust(whole, b"\0")
        if spare := -size % 8:
            short[size // 8] &= 256 - (1 << spare)
        return np.frombuffer(short, np.uint64)
    octets = np.frombuffer(data, np.uint8)[:used]
    if 8 * len(octets) == size and size % 64 == 0:
        words = octets.view(np.uint64)
        if words.flags.aligned:
            return words
    padded = np.empty(whole, np.uint8)
    padded[: len(octets)] = octets
    padded[len(octets) :] = 0
    if spare := -size % 8:
        padded[size // 8] &= 256 - (1 << spare)
    return padded.view(np.uint64)


def _uninitialised(lengths: Lengths) -> Bits:
    """Return uninitialised blocks, for a kernel that will overwrite every word."""
    size = int(lengths.sum())
    return Bits(np.empty(-(-size // 64), np.uint64), lengths, size)


def _are_equal(one: Lengths, other: Lengths) -> bool:
    # For a few blocks, `np.array_equal` takes far longer.
    return one is other or one.tobytes() == other.tobytes()


def _checked(lengths: ArrayLike) -> tuple[Lengths, int]:
    """Return the lengths as a validated array, and their total."""
    # The kernels check no bounds, so a negative length must never reach them.
    checked = np.ascontiguousarray(lengths, np.int64)
    if checked.ndim == 1 and 0 < len(checked) <= FEW_BLOCKS:
        least, size = min(few := checked.tolist()), sum(few)
    else:
        least, size = checked.min(initial=0), int(checked.sum())
    if checked.ndim != 1 or least < 0:
        raise ValueError("the block lengths must be a flat list of numbers, none negative")
    return checked, size


def _trimmed(words: Words, size: int) -> Words:
    """Clear the bits past the first `size` in place, and return the words."""
    if spare := -size % 64:
        words.view(">u8")[-1] &= (1 << 64) - (1 << spare)
    return words
