"""The baselines for coding speed: a code slot by slot, in the plainest Python."""

import random
import time

from mac.bench.user_codes import TRIPLES
from mac.codes.interface.strategy import StrategyCode

BLOCK_BITS = 64


def slots_per_second(blocks: int) -> float:
    """Encode, add, decode and check this many random blocks, and return the slots per second."""
    rng = random.Random(0)
    slots, start = 0, time.perf_counter()
    for _ in range(blocks):
        sent = [
            (rng.getrandbits(1), rng.getrandbits(1), rng.getrandbits(1)) for _ in range(BLOCK_BITS)
        ]
        sums = [b1 + b2 + b3 for b1, b2, b3 in sent]
        for position in range(BLOCK_BITS):
            if sums[position] in (1, 2):
                b1, b2, _ = sent[position]
                sums.append(b1 + (1 - b2))
        second = iter(sums[BLOCK_BITS:])
        decoded = [
            TRIPLES[first, next(second) if first in (1, 2) else 1] for first in sums[:BLOCK_BITS]
        ]
        if decoded != sent:
            raise AssertionError("the plain loop decoded a block wrongly")
        slots += len(sums)
    return slots / (time.perf_counter() - start)


def strategy_slots_per_second(code: StrategyCode, words: int) -> float:
    """Send and check this many random tuples by calling a three-user strategy for every slot.

    Each user has two messages. Return the slots per second.
    """
    bit, next_bit, messages = random.Random(0).getrandbits, code.next_bit, code.messages
    slots, start = 0, time.perf_counter()
    for _ in range(words):
        one, two, three = sent = bit(1), bit(1), bit(1)
        sums: tuple[int, ...] = ()
        decoded = None
        while decoded is None:
            sums += (next_bit(1, one, sums) + next_bit(2, two, sums) + next_bit(3, three, sums),)
            decoded = messages(sums)
        if decoded != sent:
            raise AssertionError("the plain loop decoded a tuple wrongly")
        slots += len(sums)
    return slots / (time.perf_counter() - start)
