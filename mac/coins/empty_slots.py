"""Finds the slots of a code in which no coin would be weighed, so that the search can skip them.

Such a slot is *empty*: every coin's encoder sends 0 in it, so its sum is known. The only way to
tell is to run every coin's encoder. They are run in groups of growing size, since in most slots one
of the first few sends 1.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from mac.bits import Bits, Lengths, kernels
from mac.bits.radix import in_binary
from mac.codes.interface.base import Code
from mac.codes.interface.parties import Encoder
from mac.codes.interface.transmit import Transcript
from mac.errors import CodeError, CutOff
from mac.loading import quietly

MAX_PILE_BITS = 12
"""Piles of over 2**12 coins would take too long to try, so none of their slots counts as empty."""
_STRIDE = 0x9E3779B1  # It is odd, so its multiples visit every coin of a pile, in a mixed order.
_BATCH_COINS = 1 << 15


def groups_of_coins(bits: int) -> Iterator[Lengths]:
    """Yield every index into a pile of 2**bits coins once, in groups of growing size."""
    order, start = np.arange(1 << bits) * _STRIDE % (1 << bits), 0
    while len(group := order[start : 4 * start + 2]):
        yield group
        start += len(group)


@contextmanager
def trying_coins() -> Iterator[None]:
    """Run encoders quietly, and leave the `with` block if one fails.

    A genuine coin's encoder hears sums that its bits did not cause. A user's code may raise at
    those, and still be right.
    """
    try:
        with quietly():
            yield
    except CutOff:
        raise
    except CodeError:
        return


def coins_encoder(code: Code, user: int, messages: Bits) -> Encoder:
    """Return an encoder for a batch of coins, whose `messages` are their indices in their pile."""
    return Encoder(code, user, messages.cut(code.message_bits(user, messages.lengths)))


def count_empty_slots(
    code: Code, sent: Transcript, bits: Lengths, sizes: Sequence[Sequence[int]]
) -> Lengths:
    """Return how many slots were empty in each of many searches, which were `sent` as one batch.

    Search i has piles of up to 2**bits[i] coins, and that of user u really has `sizes[i][u - 1]`.
    """
    counts = np.zeros_like(bits)
    for width in np.unique(bits[bits <= MAX_PILE_BITS]).tolist():
        searches = np.flatnonzero(bits == width)
        coins = np.array([sizes[search] for search in searches.tolist()])
        # Every slot is taken for empty until some coin is seen to send 1 in it.
        empty = np.arange(sent.slots[searches].max()) < sent.slots[searches, None]
        for group in groups_of_coins(width):
            for user in range(1, code.users + 1):
                wanted = empty.any(axis=1, keepdims=True) & (group < coins[:, user - 1, None])
                rows, columns = np.nonzero(wanted)
                kernels.expect(len(rows) * empty.shape[1])
                step = min(_BATCH_COINS, max(code.batch_bits // max(width, 1), 1))
                for start in range(0, len(rows), step):
                    some = slice(start, start + step)
                    digits = in_binary(group[columns[some]], width)
                    messages = Bits.from_array(digits.ravel(), np.full(len(digits), width))
                    encoder = coins_encoder(code, user, messages)
                    for blocks, slots in _ones(encoder, sent, searches[rows[some]]):
                        empty[rows[some][blocks], slots] = False
        counts[searches] = empty.sum(axis=1)
    return counts


def _ones(
    encoder: Encoder, sent: Transcript, searches: Lengths
) -> Iterator[tuple[Lengths, Lengths]]:
    """Let block i of the encoder hear the sums of search `searches[i]`, round by round.

    Yield, for each round, the block and the slot of every 1 that the encoder sends.
    """
    played_slots = np.zeros_like(searches)
    for played in sent.rounds:
        lengths = played.sums.lengths[searches]
        ones = np.flatnonzero(encoder.fitted_bits(lengths, played.barriers).to_array())
        blocks = np.repeat(np.arange(len(searches)), lengths)[ones]
        played_slots += lengths
        yield blocks, ones + (played_slots - lengths.cumsum())[blocks]
        encoder.hear(played.sums.select(searches))
