"""Stores a cooperative code's unfinished transmissions, each waiting for its next slot.

Each rule (kind of slot) has a last-in-first-out *pool* of them, whose *level* is its number of
*entries*. The encoders draw each slot's rule from their shared stack, with chances that lean
towards the fuller pools. Left to themselves, the levels would wander by the root of the block's
length, and all that would be left over at its end. So each is drawn towards a level that swells in
mid-block and is gone at the end, the more gently the more time there is. That costs only a
logarithm of the length.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mac.bits.jit import compiled, inlined
from mac.codes.cooperative.rules import START
from mac.codes.cooperative.schedule import Schedule
from mac.codes.cooperative.stack import GUIDE_SHIFT, ONE, Ints, Law

HORIZON_DIVISOR = 6  # a pool is steered to its level in 1/6 of the slots to the block's nearer end
MOST_FOR_POOLS = ONE - ONE // 64


class Pools(NamedTuple):
    """The unfinished transmissions, in a last-in-first-out pool for each rule (kind of slot).

    All pools lie in the array `entries`, and `levels` has the number of entries in each.

    The start rule needs no pool, but has one of a single entry, so that the loops need not branch.
    """

    levels: Ints
    firsts: Ints
    """The index in `entries` at which each pool begins, and then the end of the last."""
    entries: NDArray[np.uint16]


class SlotOptions(NamedTuple):
    """What the encoders can choose to play in a slot, with the probabilities in `law`.

    The choices are the rule (kind of slot) that starts a transmission, once for each permutation of
    the users, and then the other rules. Each comes twice, the second time with all bits inverted.
    """

    wanted: Ints
    """The probability, out of ONE, of each of a rule's two choices while its pool has entries."""
    law: Law


def new_pools(shares: Ints, schedule: Schedule) -> Pools:
    """Return an empty store of unfinished transmissions for each rule (kind of slot).

    Their sizes follow from `shares`, each rule's share of the slots, and the block's `schedule`.
    They have far more room than any but a crafted message needs.
    """
    rooms = 4 * schedule.width + 8 * np.sqrt(shares * schedule.slots // ONE).astype(np.int64)
    levels, firsts = np.zeros_like(shares), np.cumsum([0, *rooms])
    return Pools(levels, firsts, np.zeros(firsts[-1], np.uint16))


def new_options(rules: int, orders: int) -> SlotOptions:
    """Return a blank table of what a slot can play, which `plan` and `lay_out` fill in.

    `rules` is the number of kinds of slot, and `orders` the number of permutations of the users.
    """
    starts = np.zeros(2 * (orders + rules) - 1, np.int64)
    guide = np.zeros(ONE >> GUIDE_SHIFT, np.uint32)
    return SlotOptions(np.zeros(rules, np.int64), Law(starts, guide))


@compiled
def has_room(pools: Pools, entries: int) -> bool:
    """Return whether every pool (store of unfinished transmissions) can take `entries` more."""
    fits = True
    for rule, level in enumerate(pools.levels):
        fits &= pools.firsts[rule] + level + entries < pools.firsts[rule + 1]
    return fits


@inlined
def put(pools: Pools, rule: int, entry: int) -> None:
    """Add `entry`, an unfinished transmission, to those that wait for a slot of the kind `rule`.

    Nothing waits for rule 0, which starts transmissions, so for it this has no lasting effect.
    """
    pools.entries[np.uint64(pools.firsts[rule] + pools.levels[rule])] = entry
    pools.levels[rule] += rule != START


@inlined
def take(pools: Pools, rule: int, at_start: int) -> int:
    """Remove and return the newest unfinished transmission that waits for the slot kind `rule`.

    Nothing waits for rule 0, which starts transmissions, so for it return `at_start`.
    """
    pools.entries[START] = at_start
    pools.levels[rule] -= rule != START
    return int(pools.entries[np.uint64(pools.firsts[rule] + pools.levels[rule])])


@compiled
def plan(options: SlotOptions, shares: Ints, levels: Ints, width: int, nearer_end: int) -> None:
    """Set in `options.wanted` the chance of each rule (kind of slot) in the next round.

    A rule gets its long-run share of the slots, from `shares`: more if the number of transmissions
    that wait for it, in `levels`, is above a target, and less if below. The round has `width`
    slots, and lies `nearer_end` slots from the nearer end of its block.

    Only integers and exactly rounded roots go into it, so it is the same on every machine.
    """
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
    """Rebuild `options.law`, the distribution of a slot's rule (kind), from `options.wanted`.

    `levels` counts the transmissions that wait for each rule. A rule with none gets no chance, and
    the rule that starts new ones gets the rest. Call it again when a level reaches or leaves 0.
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
