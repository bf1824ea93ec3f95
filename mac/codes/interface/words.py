"""Converts blocks of bits to indices of codewords and back, for codebooks of any size."""

from collections.abc import Sequence
from math import log2

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.bits.radix import Digits, digits_needed, from_digits, to_digits
from mac.codes.interface.base import Decoded

_SHARE_UNIT = 1 << 16


class WordLayout:
    """A converter between blocks of bits and series of codeword indices.

    `sizes` has each user's number of codewords. A block is read as one number, whose digits in that
    base are the indices. A block's length counts the bits of the user with the fewest codewords;
    the others carry more.
    """

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = tuple(sizes)
        slowest = log2(min(sizes))
        self.shares = [int(log2(size) / slowest * _SHARE_UNIT) for size in sizes]

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        """Return how many bits of the user are carried by blocks of these lengths."""
        return lengths * self.shares[user - 1] // _SHARE_UNIT

    def counts(self, lengths: Lengths) -> Lengths:
        """Return how many codewords a block of each length takes, the same for all users."""
        distinct, places = np.unique(lengths, return_inverse=True)
        needs = [
            [digits_needed(bits, size) for bits in self.message_bits(user, distinct).tolist()]
            for user, size in enumerate(self.sizes, 1)
        ]
        counts: Lengths = np.max(needs, axis=0)[places]
        return counts

    def words_of(self, user: int, message: Bits) -> tuple[Digits, Lengths]:
        """Convert the user's blocks to indices of codewords, and return those end to end.

        The second result is the number of codewords in each block.
        """
        counts = self.counts(-(-message.lengths * _SHARE_UNIT // self.shares[user - 1]))
        return to_digits(message, self.sizes[user - 1], counts), counts

    def decoded(
        self, words: Sequence[NDArray[np.integer]], doubtful: NDArray[np.bool_], lengths: Lengths
    ) -> Decoded:
        """Convert `words`, each user's indices of codewords, back to blocks of these `lengths`.

        `doubtful` flags the positions that could not be decoded, whose blocks are marked as
        suspect.
        """
        counts = self.counts(lengths)
        messages = [
            from_digits(digits, size, counts, self.message_bits(user, lengths))
            for user, (digits, size) in enumerate(zip(words, self.sizes, strict=True), 1)
        ]
        return Decoded(messages, Bits.from_array(doubtful, counts).count() > 0)
