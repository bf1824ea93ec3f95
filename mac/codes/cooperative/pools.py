"""Keeps the entries that wait for a slot, in a last-in-first-out pool for each rule.

Which rule a slot plays is popped from the common stack, by a law that leans towards the fuller
pools. Left to themselves, their levels would wander by the root of the block's length, and all that
would be left over at its end. So each is drawn towards a level that swells in mid-block and is gone
at the end, the more gently the more time there is. That costs only a logarithm of the length.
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
    """The pools of all rules in one array. `levels` has the number of entries in each.

    The start rule needs no pool, but has one of a single entry, so that the loops need not branch.
    """

    levels: Ints
    firsts: Ints
    """The index in `entries` at which each pool begins, and then the end of the last."""
    entries: NDArray[np.uint16]


class SlotOptions(NamedTuple):
    """The choices that a slot of one round can make, with their probabilities in `law`.

    They are the start rule in each order of the users, and then the other rules. Each comes twice,
    and is inverted the second time.
    """

    wanted: Ints
    """The probability, out of ONE, of each of a rule's two choices while its pool has entries."""
    law: Law


def new_pools(shares: Ints, schedule: Schedule) -> Pools:
    """Return empty pools, with far more room than any but a crafted message needs."""
    rooms = 4 * schedule.width + 8 * np.sqrt(shares * schedule.slots // ONE).astype(np.int64)
    levels, firsts = np.zeros_like(shares), np.cumsum([0, *rooms])
    return Pools(levels, firsts, np.zeros(firsts[-1], np.uint16))


def new_options(rules: int, orders: int) -> SlotOptions:
    """Return blank options for so many rules and orders, which `plan` and `lay_out` fill in."""
    starts = np.zeros(2 * (orders + rules) - 1, np.int64)
    guide = np.zeros(ONE >> GUIDE_SHIFT, np.uint32)
    return SlotOptions(np.zeros(rules, np.int64), Law(starts, guide))


@compiled(allocates=False)
def has_room(pools: Pools, entries: int) -> bool:
    """Return whether every pool can take this many more entries."""
    fits = True
    for rule, level in enumerate(pools.levels):
        fits &= pools.firsts[rule] + level + entries < pools.firsts[rule + 1]
    return fits


@inlined
def put(pools: Pools, rule: int, entry: int) -> None:
    """Add an entry to the rule's pool. For the start rule this has no lasting effect."""
    pools.entries[np.uint64(pools.firsts[rule] + pools.levels[rule])] = entry
    pools.levels[rule] += rule != START


@inlined
def take(pools: Pools, rule: int, at_start: int) -> int:
    """Remove and return the top entry of the rule's pool. For the start rule, return `at_start`."""
    pools.entries[START] = at_start
    pools.levels[rule] -= rule != START
    return int(pools.entries[np.uint64(pools.firsts[rule] + pools.levels[rule])])


@compiled(allocates=False)
def plan(options: SlotOptions, shares: Ints, levels: Ints, width: int, nearer_end: int) -> None:
    """Set each rule's chance in the next round, so that the pools move towards their targets.

    The round has `width` slots, and lies `nearer_end` slots from the nearer end of its block.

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


@compiled(allocates=False)
def lay_out(options: SlotOptions, levels: Ints) -> None:
    """Rebuild `options.law`. Rules with empty pools get no chance, and the start gets the rest.

    Call it again whenever a pool becomes empty or stops being so.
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
