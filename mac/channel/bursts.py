"""Generates noise in bursts, by Gilbert's two-state Markov chain, restarted in each block.

A block's slots are cycles of a gap and then a burst. The lengths of cycle i follow from a hash of
the block's key and i, so the cycles can be drawn many at a time, and the slots that are hit do not
depend on how the block is cut into rounds.
"""

from collections.abc import Iterator

import numpy as np

from mac.bits import Lengths
from mac.channel.hashing import Keys, hashed, uniform
from mac.faults import Fault

LONGEST_POWER = 40  # no block has 2^40 slots
MAX_CYCLES_AT_ONCE = 1 << 20


class Bursts:
    """A generator of burst noise for a batch of blocks: runs of slots whose sums are all wrong.

    Clean gaps and bursts alternate, and it remembers how far each block has got in that sequence.
    """

    def __init__(self, block_keys: Keys, fault: Fault) -> None:
        assert fault.burst is not None
        self._keys, self._p = block_keys, fault.p
        self._enter, self._leave = min(fault.burst_entry, 1), 1 / fault.burst
        self._cycles, self._began = np.zeros((2, len(block_keys)), np.int64)

    def hits(self, elapsed: Lengths, lengths: Lengths) -> Iterator[tuple[Lengths, Keys]]:
        """Yield arrays of the round's positions that noise hits, with a random number for each.

        Each block has already had `elapsed` slots, and has `lengths` more in this round.
        """
        ends, to_position = elapsed + lengths, np.cumsum(lengths) - lengths - elapsed
        blocks = np.flatnonzero(lengths * (self._p > 0))
        while len(blocks):
            expected = (ends - self._began)[blocks].mean() * self._p * self._leave
            count = min(int(1.2 * expected), MAX_CYCLES_AT_ONCE // len(blocks)) + 1
            starts, stops = self._next_bursts(blocks, count)
            first = np.maximum(starts, elapsed[blocks, None]).ravel()
            sizes = np.maximum(np.minimum(stops, ends[blocks, None]).ravel() - first, 0)
            block = np.repeat(np.repeat(blocks, count), sizes)
            slot = np.arange(len(block)) + np.repeat(first - np.cumsum(sizes) + sizes, sizes)
            yield slot + to_position[block], hashed(hashed(self._keys[block], 0), slot)

            over = stops <= ends[blocks, None]
            self._cycles[blocks] += over.sum(axis=1)
            self._began[blocks] = np.where(over, stops, self._began[blocks, None]).max(axis=1)
            blocks = blocks[over[:, -1]]

    def _next_bursts(self, blocks: Lengths, count: int) -> tuple[Lengths, Lengths]:
        """Return the start and stop slots of the next `count` bursts in each of these blocks."""
        cycles = self._cycles[blocks, None] + np.arange(count)
        keys = hashed(self._keys[blocks, None], cycles + 1)
        gaps = _geometric(hashed(keys, 0), self._enter)
        gaps[(cycles == 0) & (uniform(hashed(keys, 2)) < self._p)] = 0  # it starts inside a burst
        bursts = _geometric(hashed(keys, 1), self._leave)
        stops = self._began[blocks, None] + np.cumsum(gaps + bursts, axis=1)
        return stops - bursts, stops


def _geometric(keys: Keys, chance: float) -> Lengths:
    """Return, for each random word in `keys`, a number of trials up to the first success.

    Each trial succeeds with this `chance`. It uses bisection, because the last digit of a logarithm
    differs between platforms.
    """
    powers = [1 - chance]
    while powers[-1] > 2.0**-53 and len(powers) < LONGEST_POWER:
        powers.append(powers[-1] * powers[-1])
    draws, survival = uniform(keys), np.ones(keys.shape)
    failures = np.zeros(keys.shape, np.int64)
    for power in reversed(powers):
        further = survival * power
        goes_on = further > draws
        survival, failures = np.where(goes_on, further, survival), 2 * failures + goes_on
    return failures + 1
