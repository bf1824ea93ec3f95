"""Stores the bits that a cooperative code has sent but not yet resolved, until their next slot.

A *transmission* begins with a slot of new bits, and is unfinished while they are ambiguous. Each
rule (kind of slot) has a last-in-first-out *pool* of those that wait for it, whose *level* is its
number of *entries*.

The encoders draw each slot's rule from their shared stack, with chances that lean towards the
fuller pools. Left to themselves, the levels would wander by the root of the block's length, and all
that would be left over at its end. So each is drawn towards a level that swells in mid-block and is
gone at the end, the more gently the more time there is. That costs only a logarithm of the length.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mac.bits.jit import compiled, inlined
from mac.codes.cooperative.schedule import Schedule
from mac.codes.cooperative.stack import GUIDE_SHIFT, ONE, Ints, Law
from mac.codes.table.format import START

HORIZON_DIVISOR = 6  # a pool is steered to its level in 1/6 of the slots to the block's nearer end
MOST_FOR_POOLS = ONE - ONE // 64


class Pools(NamedTuple):
    """A store for groups of sent bits that are still ambiguous, and wait for a further slot.

    There is one last-in-first-out pool for each kind of slot that they can wait for. All pools lie
    in the array `entries`, and `levels` has the number of entries in each.
    """

    # The start rule needs no pool, but has one of a single entry, so that the loops need not
    # branch.

    levels: Ints
    firsts: Ints
    """The index in `entries` at which each pool begins, and then the end of the last."""
    entries: NDArray[np.uint16]


class SlotOptions(NamedTuple):
    """The probabilities with which a cooperative code's encoders choose the kind of each slot."""

    # The choices in `law` are the start rule, once for each order of the users, and then the other
    # rules. Each comes twice, the second time with all bits inverted.

    wanted: Ints
    """The probability, out of ONE, of each of a rule's two choices while its pool has entries."""
    law: Law


def new_pools(shares: Ints, orders: int, schedule: Schedule) -> tuple[Pools, SlotOptions]:
    """Return empty pools, and an all-zero table for the chances with which a slot chooses one.

    The pools' sizes follow from `shares`, how often each kind of slot is used, and from the block's
    `schedule` of rounds. They have far more room than any but a crafted message needs. `orders` is
    the number of permutations of the users.
    """
    rooms = 4 * schedule.width + 8 * np.sqrt(shares * schedule.slots // ONE).astype(np.int64)
    levels, firsts = np.zeros_like(shares), np.cumsum([0, *rooms])
    starts = np.zeros(2 * (orders + len(shares)) - 1, np.int64)
    guide = np.zeros(ONE >> GUIDE_SHIFT, np.uint32)
    options = SlotOptions(np.zeros(len(shares), np.int64), Law(starts, guide))
    return Pools(levels, firsts, np.zeros(firsts[-1], np.uint16)), options


@compiled
def has_room(pools: Pools, entries: int) -> bool:
    """Return whether each of the fixed-size stores in `pools` can take `entries` more items."""
    fits = True
    for rule, level in enumerate(pools.levels):
        fits &= pools.firsts[rule] + level + entries < pools.firsts[rule + 1]
    return fits


@inlined
def put(pools: Pools, rule: int, entry: int) -> None:
    """Add `entry`, a record of still ambiguous bits, to those that await a slot of kind `rule`.

    Slots of kind 0 send only new bits, so nothing waits for them and such an entry is dropped.
    """
    pools.entries[np.uint64(pools.firsts[rule] + pools.levels[rule])] = entry
    pools.levels[rule] += rule != START


@inlined
def take(pools: Pools, rule: int, at_start: int) -> int:
    """Remove and return the newest record of ambiguous bits that awaits a slot of kind `rule`.

    Slots of kind 0 send only new bits, so nothing waits for them, and `at_start` is returned.
    """
    pools.entries[START] = at_start
    pools.levels[rule] -= rule != START
    return int(pools.entries[np.uint64(pools.firsts[rule] + pools.levels[rule])])


@compiled
def plan(options: SlotOptions, shares: Ints, levels: Ints, width: int, nearer_end: int) -> None:
    """Set in `options.wanted` the probability of each kind of slot in the next round.

    Each kind gets its long-run frequency from `shares`, raised if its backlog in `levels` is long
    and lowered if that is short. The round has `width` slots, and lies `nearer_end` slots from the
    nearer end of its block.
    """
    # Only integers and exactly rounded roots go into it, so it is the same on every machine.
    horizon, total = nearer_end // HORIZON_DIVISOR + width, 0
    for rule in range(1, len(shares)):
        level = shares[rule] * width // ONE + int(sqrt(shares[rule] * nearer_end // ONE))
        leaning = shares[rule] + (levels[rule] - level) * ONE // horizon
        options.wanted[rule] = max(min(leaning, levels[rule] * ONE // width), 0)
        total += options.wanted[rule]
    for rule in range(1, len(shares)):
        options.wanted[rule] = (
            options.wanted[rule] * MOST_FOR_POOLS // max(total, MOST_FOR_POOLS) // 2
        )


@compiled
def lay_out(options: SlotOptions, levels: Ints) -> None:
    """Rebuild `options.law`, the distribution from which each slot's kind is drawn.

    Each kind gets its probability from `options.wanted`, or none if its backlog in `levels` is
    empty. The kind that sends only new bits gets the rest. Call this again whenever a backlog
    becomes empty or stops being so.
    """
    starts, guide = options.law
    choice = len(starts) - 1
    starts[choice] = ONE
    for rule in range(len(levels) - 1, START, -1):
        for _ in range(2):
            choice -= 1
            starts[choice] = starts[choice + 1] - (options.wanted[rule] if levels[rule] else 0)
    for opening in range(choice):
        starts[opening] = starts[choice] * opening // choice
    choice = 0
    for part in range(len(guide)):
        while starts[choice + 1] <= part << GUIDE_SHIFT:
            choice += 1
        guide[part] = choice
