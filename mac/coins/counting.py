"""Counts the weighings that the search takes for each of many given sets of forged coins."""

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from mac.bits import Lengths
from mac.codes.interface.base import Code
from mac.codes.interface.transmit import transmit
from mac.coins.empty_slots import count_empty_slots, trying_coins
from mac.coins.greedy import in_groups
from mac.coins.greedy_counts import Group, weighings_by_greedy
from mac.coins.parties import as_messages
from mac.coins.piles import equal_piles, exponent, size_of, unequal_piles
from mac.common.notices import announce_step
from mac.errors import CodeError
from mac.loading import checking_shared_state

GREEDY_BATCH_BITS = 1 << 21  # of the numbers of all forged coins of all sets
_BATCH_SETS = 8192
_REMEMBERED_BITS = 1 << 20

Task = TypeVar("Task", bound=Hashable)


class _Places(NamedTuple):
    """Where halving into equal piles has left the forged coins, which decides the rest."""

    bits: int
    """How many bits an index into a pile has."""
    sizes: tuple[int, ...]
    """How many coins each pile has."""
    offsets: tuple[int, ...]
    """Each forged coin's index in its pile."""


class _CountingScale:
    """A truthful scale for halving, which counts its `weighings`. `forged` must be sorted."""

    def __init__(self, forged: Sequence[int]) -> None:
        self._forged, self.weighings = forged, 0

    def __call__(self, half: range) -> int:
        self.weighings += 1
        return bisect_left(self._forged, half.stop) - bisect_left(self._forged, half.start)

    def place_in(self, pile: range) -> int:
        """Return the index of the pile's forged coin."""
        return self._forged[bisect_left(self._forged, pile.start)] - pile.start


def count_weighings(
    coins: int, count: int, code: Code | None, sets: Iterable[Sequence[int]]
) -> list[int]:
    """Return the weighings that the search takes for each sorted set of `count` forged coins.

    The search is by `code`, or by the rule of `greedy` if that is None.
    """

    def for_code(scale: _CountingScale) -> list[_Places]:
        ranges, bits = equal_piles(coins, count, scale)
        return [_Places(bits, tuple(map(size_of, ranges)), tuple(map(scale.place_in, ranges)))]

    def for_greedy(scale: _CountingScale) -> list[Group]:
        groups = in_groups(unequal_piles(coins, count, scale))
        return [tuple((size_of(pile), scale.place_in(pile)) for pile in each) for each in groups]

    bits = max(exponent(coins), 1)
    if code:
        by_code = partial(_weighings_by_code, code)
        return _in_batches(sets, code.batch_bits // bits, bits, for_code, by_code)
    size = GREEDY_BATCH_BITS // (count * bits)
    return _in_batches(sets, size, count * bits, for_greedy, weighings_by_greedy)


def _in_batches(
    sets: Iterable[Sequence[int]],
    size: int,
    bits: int,
    halve: Callable[[_CountingScale], list[Task]],
    finish: Callable[[list[Task]], Lengths],
) -> list[int]:
    """Return the weighings for each of the `sets`, of which about `size` are worked on at once.

    `halve` makes the first weighings for one set, and returns the tasks that are then left, of
    about so many `bits` each. `finish` returns the weighings that each of many tasks takes.
    """
    searches = ((halve(scale), scale.weighings) for scale in map(_CountingScale, sets))
    counts: list[int] = []
    known: dict[Task, int] = {}  # Among few coins, many sets lead to the same tasks.
    while batch := list(islice(searches, min(max(size, 1), _BATCH_SETS))):
        if len(known) * bits > _REMEMBERED_BITS:
            known.clear()
        tasks = dict.fromkeys(task for own, _ in batch for task in own)
        if new := [task for task in tasks if task not in known]:
            known.update(zip(new, finish(new).tolist(), strict=True))
        counts += [halvings + sum(known[task] for task in own) for own, halvings in batch]
        announce_step(f"{len(counts):,} sets of forged coins are done")
    return counts


def _weighings_by_code(code: Code, searches: Sequence[_Places]) -> Lengths:
    """Return how many weighings the code takes in each search, after the halving."""
    # A truthful scale is a clean adder, so many searches are sent together as one batch of blocks.
    bits, sizes, offsets = zip(*searches, strict=True)
    messages = [as_messages(of_pile, bits) for of_pile in zip(*offsets, strict=True)]
    with checking_shared_state(code, max(*bits, 1)):
        transcript = transmit(code, np.array(bits), messages)
        for sent, decoded in zip(messages, transcript.decoded, strict=True):
            if (sent ^ decoded.cut(sent.lengths)).count().any():
                raise CodeError(f"code {code.name} is not zero-error: it names the wrong coins")
    with trying_coins():
        return transcript.slots - count_empty_slots(code, transcript, np.array(bits), sizes)
    return transcript.slots
