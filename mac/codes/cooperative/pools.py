"""The entries that wait for a slot, in a last-in-first-out pool for each rule but the start.

Which rule a slot plays is popped from the common stack, by a law that leans towards the fuller
pools. Left to themselves, their levels would wander by the root of the block's length, and all that
would be left over at its end. So each is drawn towards a level that swells in mid-block and is gone
at the end, the more gently the more time there is. That costs only a logarithm of the length.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from mac.bits.jit import compiled, inlined
from mac.codes.cooperative.rules import START
from mac.codes.cooperative.stack import GUIDE_SHIFT, ONE, Ints

RESERVE = 1  # of a pool, in standard deviations of its wandering until the nearer end of the block
HASTE = 6  # a pool that is off its level is led back in this share of the time to that end
MOST_FOR_POOLS = ONE - ONE // 64


class Pools(NamedTuple):
    """Linked lists in one arena. The start has no pool, so its list is that of the free cells."""

    levels: Ints
    heads: Ints
    links: Ints
    entries: Ints


class Choice(NamedTuple):
    """The law of a round. `wanted` are the spans of the rules whose pools are not empty."""

    wanted: Ints
    starts: Ints
    guide: Ints


def new_pools(rules: int, room: int) -> Pools:
    """The level of the start counts the free cells. Nothing else checks for room."""
    levels, heads = np.zeros((2, rules), np.int64)
    levels[START] = room
    return Pools(levels, heads, np.arange(1, room + 1), np.empty(room, np.int64))


def room_for(shares: Ints, width: int, slots: int) -> int:
    """Far more than the pools hold, unless a message was made to fill them."""
    return 8 * width + 8 * sum(int(sqrt(share * slots // ONE)) + 2 for share in shares.tolist())


@inlined
def put(pools: Pools, rule: int, entry: int) -> None:
    pools.entries[_move(pools, START, rule)] = entry


@inlined
def take(pools: Pools, rule: int) -> int:
    return int(pools.entries[_move(pools, rule, START)])


@inlined
def _move(pools: Pools, source: int, target: int) -> int:
    cell = pools.heads[source]
    pools.heads[source] = pools.links[cell]
    pools.links[cell], pools.heads[target] = pools.heads[target], cell
    pools.levels[source] -= 1
    pools.levels[target] += 1
    return int(cell)


@compiled()
def choice_for(shares: Ints, levels: Ints, width: int, nearer_end: int) -> Choice:
    """For a round of so many slots, so far from an end of its block, with the pools at `levels`.

    Only integers and exactly rounded roots go into it, so it is the same on every machine.
    """
    wanted, patience = np.zeros_like(shares), nearer_end // HASTE + width
    for rule in range(1, len(shares)):
        level = shares[rule] * width // ONE + RESERVE * int(sqrt(shares[rule] * nearer_end // ONE))
        leaning = shares[rule] + (levels[rule] - level) * ONE // patience
        wanted[rule] = max(min(leaning, levels[rule] * ONE // width), 0)
    if wanted.sum() > MOST_FOR_POOLS:
        wanted = wanted * MOST_FOR_POOLS // wanted.sum()
    return Choice(
        wanted, np.zeros(len(shares) + 1, np.int64), np.empty(ONE >> GUIDE_SHIFT, np.int64)
    )


@compiled(allocates=False)
def lay_out(choice: Choice, levels: Ints) -> None:
    """Again whenever a pool runs empty, or no longer is. The start gets the rest of the range."""
    starts = choice.starts
    starts[-1] = ONE
    for rule in range(len(levels) - 1, START, -1):
        starts[rule] = starts[rule + 1] - (choice.wanted[rule] if levels[rule] else 0)
    rule = START
    for part in range(len(choice.guide)):
        while starts[rule + 1] <= part << GUIDE_SHIFT:
            rule += 1
        choice.guide[part] = rule
