"""Encodes the places of the wrong bits in a block, as a Rice code of the gaps between them.

A list is the number of places, the Rice parameter k, the low k bits of every gap, and then the rest
of every gap in unary. With the parts apart, it is written and read without a loop. Zeros may follow
it, and nothing but zeros is the empty list.
"""

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.bits.radix import in_binary

Digits = NDArray[np.uint8]


def error_lists(wrong: Bits) -> Bits:
    """Return for each block the encoded list of the places at which the mask `wrong` is 1."""
    octets = np.frombuffer(wrong.data, np.uint8)
    hit = np.flatnonzero(octets != 0)
    inside = np.flatnonzero(np.unpackbits(octets[hit]).view(np.bool_))
    places, ends = 8 * hit[inside >> 3] + (inside & 7), np.cumsum(wrong.count())
    starts = np.cumsum(wrong.lengths) - wrong.lengths
    lists, lengths = [np.zeros(0, np.uint8)], np.zeros_like(wrong.lengths)
    for block in np.flatnonzero(wrong.count()).tolist():
        own = places[ends[block] - wrong.count()[block] : ends[block]] - starts[block]
        lists.append(_encode_list(own, int(wrong.lengths[block])))
        lengths[block] = len(lists[-1])
    return Bits.from_array(np.concatenate(lists), lengths)


def corrected(received: Bits, lists: Bits) -> Bits:
    """Return the received blocks with the bits flipped that their error lists name.

    A list may be garbage, as after misheard feedback. Even then it changes only its own block.
    """
    digits, ends = lists.to_array(), np.cumsum(lists.lengths)
    starts = np.cumsum(received.lengths) - received.lengths
    places = []
    for block in np.flatnonzero(lists.count()).tolist():
        own = digits[ends[block] - lists.lengths[block] : ends[block]]
        places.append(starts[block] + _decode_list(own, int(received.lengths[block])))
    if not places:
        return received
    wrong, octets = np.concatenate(places), np.array(received.data, np.uint8)
    np.bitwise_xor.at(octets, wrong >> 3, (128 >> (wrong & 7)).astype(np.uint8))
    return Bits.from_bytes(octets.data, received.lengths)


def from_binary(rows: Digits) -> Lengths:
    """Return the number that each row of binary digits spells, the highest digit first."""
    return np.asarray(rows @ (1 << np.arange(rows.shape[-1])[::-1]))


def _widths(length: int) -> tuple[int, int]:
    """Return the widths in bits of the two header fields of a Rice-coded list of error positions.

    The fields are the number of errors and the Rice parameter, for a block of `length` bits.
    """
    return length.bit_length(), length.bit_length().bit_length()


def _encode_list(places: Lengths, length: int) -> Digits:
    count_width, k_width = _widths(length)
    gaps = np.diff(places, prepend=-1) - 1
    # The cost is convex in k, and least near the logarithm of the mean gap.
    near = (int(places[-1]) // len(places)).bit_length()
    k = min(range(max(near - 3, 0), near + 1), key=lambda k: (gaps >> k).sum() + k * len(gaps))
    stops = np.cumsum((gaps >> k) + 1)
    unary = np.zeros(stops[-1], np.uint8)
    unary[stops - 1] = 1
    head = in_binary(np.array([len(places) << k_width | k]), count_width + k_width)
    return np.concatenate([head[0], in_binary(gaps, k).ravel(), unary])


def _decode_list(digits: Digits, length: int) -> Lengths:
    count_width, k_width = _widths(length)
    head, body = np.split(digits, [count_width + k_width])
    count, k = divmod(int(from_binary(head)), 1 << k_width)
    stops = np.flatnonzero(body[count * k :])[:count]
    if k > count_width or len(stops) < count:
        return np.zeros(0, np.int64)
    gaps = (np.diff(stops, prepend=-1) - 1) << k | from_binary(body[: count * k].reshape(count, k))
    places = np.cumsum(gaps + 1) - 1
    return np.asarray(places[places < length])
