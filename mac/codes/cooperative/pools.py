"""The entries that wait for a slot, in a last-in-first-out pool for each rule but the start.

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

HASTE = 6  # a pool that is off its level is led back in this share of the time to that end
MOST_FOR_POOLS = ONE - ONE // 64


class Pools(NamedTuple):
    """The start has a pool too, of one entry that never moves, so that no step need branch."""

    levels: Ints
    firsts: Ints
    """Where each pool begins among the entries, and then where the last one ends."""
    entries: NDArray[np.uint16]


class Menu(NamedTuple):
    """What a slot of one round may play: the start in each cast, then the other rules.

    Each comes twice, and is inverted the second time.
    """

    wanted: Ints
    """The span of each rule's choices, while its pool is not empty."""
    law: Law


def new_pools(shares: Ints, schedule: Schedule) -> Pools:
    """They have far more room than they need, unless a message was made to fill them."""
    rooms = 4 * schedule.width + 8 * np.sqrt(shares * schedule.slots // ONE).astype(np.int64)
    levels, firsts = np.zeros_like(shares), np.cumsum([0, *rooms])
    return Pools(levels, firsts, np.zeros(firsts[-1], np.uint16))


def new_menu(rules: int, casts: int) -> Menu:
    starts, guide = (
        np.zeros(2 * (casts + rules) - 1, np.int64),
        np.zeros(ONE >> GUIDE_SHIFT, np.uint32),
    )
    return Menu(np.zeros(rules, np.int64), Law(starts, guide))


@compiled(allocates=False)
def has_room(pools: Pools, entries: int) -> bool:
    fits = True
    for rule, level in enumerate(pools.levels):
        fits &= pools.firsts[rule] + level + entries < pools.firsts[rule + 1]
    return fits


@inlined
def put(pools: Pools, rule: int, entry: int) -> None:
    pools.entries[np.uint64(pools.firsts[rule] + pools.levels[rule])] = entry
    pools.levels[rule] += rule != START


@inlined
def take(pools: Pools, rule: int, at_start: int) -> int:
    """The top entry, or for the start the one given."""
    pools.entries[START] = at_start
    pools.levels[rule] -= rule != START
    return int(pools.entries[np.uint64(pools.firsts[rule] + pools.levels[rule])])


@compiled(allocates=False)
def plan(menu: Menu, shares: Ints, levels: Ints, width: int, nearer_end: int) -> None:
    """For a round of so many slots, so far from an end of its block, with the pools at `levels`.

    Only integers and exactly rounded roots go into it, so it is the same on every machine.
    """
    patience, total = nearer_end // HASTE + width, 0
    for rule in range(1, len(shares)):
        level = shares[rule] * width // ONE + int(sqrt(shares[rule] * nearer_end // ONE))
        leaning = shares[rule] + (levels[rule] - level) * ONE // patience
        menu.wanted[rule] = max(min(leaning, levels[rule] * ONE // width), 0)
        total += menu.wanted[rule]
    for rule in range(1, len(shares)):
        menu.wanted[rule] = menu.wanted[rule] * MOST_FOR_POOLS // max(total, MOST_FOR_POOLS) // 2


@compiled(allocates=False)
def lay_out(menu: Menu, levels: Ints) -> None:
    """Again whenever a pool runs empty, or no longer is. The start gets the rest of the range."""
    starts, guide = menu.law
    choice = len(starts) - 1
    starts[choice] = ONE
    for rule in range(len(levels) - 1, START, -1):
        for _ in range(2):
            choice -= 1
            starts[choice] = starts[choice + 1] - (menu.wanted[rule] if levels[rule] else 0)
    for opening in range(choice):
        starts[opening] = starts[choice] * opening // choice
    choice = 0
    for part in range(len(guide)):
        while starts[choice + 1] <= part << GUIDE_SHIFT:
            choice += 1
        guide[part] = choice
