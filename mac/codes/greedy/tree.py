"""Follows `greedy` through every sequence of sums that a short block can give.

All tuples of messages that have given the same sums so far share one list of candidates. So this
covers every tuple with far less work than sending each through all encoders and the decoder.
"""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from mac.bits import Lengths
from mac.codes.greedy.code import Greedy, room_for
from mac.codes.greedy.party import Party
from mac.codes.interface.layout import widths_of

SEQUENCES_AT_ONCE = 2048


def endings(code: Greedy, length: int) -> Counter[int]:
    """Count, by their number of slots, the sequences of sums that leave one tuple of messages.

    The code is zero-error on blocks of this length if there are as many as there are tuples.
    """
    widths, ended = widths_of(code, length), Counter[int]()
    pending = [np.zeros((1, 0), np.uint8)]  # Each array has a row for each open sequence.
    while pending:
        sequences = pending.pop()
        left = _tuples_left(widths, sequences)
        ended[sequences.shape[1] + 1] += int(np.count_nonzero(left == 1))
        rows, sums = np.nonzero(left > 1)
        longer = np.column_stack([sequences[rows], sums.astype(np.uint8)])
        starts = range(0, len(longer), SEQUENCES_AT_ONCE)
        pending += [longer[start : start + SEQUENCES_AT_ONCE] for start in starts]
    return +ended


def _tuples_left(widths: list[int], sequences: NDArray[np.uint8]) -> Lengths:
    """Return for each sequence, and each sum that may follow it, how many tuples then fit."""
    count, users = len(sequences), len(widths)
    party = Party(np.tile(widths, (count, 1)), room_for(users))
    for sums in sequences.T:
        party.hear_array(np.ascontiguousarray(sums))
    lists = party.lists
    rows, places = np.nonzero(np.arange(lists.size.max()) < lists.size[:, None])
    cells = rows * (users + 1) + lists.sums[rows, places]
    candidates = np.bincount(cells, minlength=count * (users + 1)).reshape(count, -1)
    return np.asarray(candidates << (sum(widths) - lists.read.sum(axis=1))[:, None])
