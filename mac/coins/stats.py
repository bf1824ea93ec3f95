"""Counts the weighings that the coin search takes, over all triples of forged coins."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, islice
from math import comb, log2
from numbers import Integral
from random import Random
from statistics import fmean
from typing import Literal, NamedTuple

import numpy as np

from mac.analysis.intervals import margin_of_total
from mac.bits import Lengths
from mac.codes.interface.base import AnyCode, Code
from mac.codes.interface.transmit import transmit
from mac.coins.empty_slots import count_empty_slots, trying_coins
from mac.coins.formulas import exact_mean, exact_worst, paper_mean
from mac.coins.parties import as_messages, three_user_code
from mac.coins.piles import checked_coins, exponent, separate
from mac.coins.search import notes_on_search
from mac.coins.static import check_static_fits, static_weighings
from mac.coins.weighing import FORGED
from mac.common import defaults
from mac.common.notices import notice
from mac.common.sizes import whole_number
from mac.errors import CodeError
from mac.loading import checking_shared_state, is_product_code, only_users_frames

MAX_ENUMERATED = 200_000
MIN_SAMPLES, MAX_SAMPLES = 30, 1_000_000
_BATCH_TRIPLES = 8192
_REMEMBERED_BITS = 1 << 20


@dataclass(frozen=True)
class CoinStats:
    """The mean and the worst number of weighings that it takes to find three forged coins.

    `method` says whether they come from a formula, from trying all triples, or from a sample.
    """

    coins: int
    code: str
    method: Literal["formula", "enumeration", "sampling"]
    mean: Fraction | float
    worst: int
    """The most weighings that a triple takes. When sampling, the most that were seen."""
    interval: tuple[float, float] | None = None
    """A 95% confidence interval for the mean when sampling, and otherwise None."""
    notes: tuple[str, ...] = ()
    """Sentences that tell the user if a fallback chose the weighings in the code's place."""

    @property
    def paper_mean(self) -> float:
        """The mean number of weighings by Zhai's formula, with the coins rounded up to 2**m."""
        return float(paper_mean(exponent(self.coins)))

    @property
    def counting_bound(self) -> float:
        """A lower bound on any search's mean number of weighings, as each has only four results."""
        return _fewest_weighings(self.coins)

    @property
    def rate(self) -> float:
        """The bits of one coin's number that are found per weighing: log2(coins) / mean."""
        return log2(self.coins) / float(self.mean)


@only_users_frames
def coin_stats(
    coins: int,
    code: AnyCode = defaults.CODE,
    samples: int = defaults.COIN_SAMPLES,
    seed: int = defaults.SEED,
    static: bool = False,
) -> CoinStats:
    """Return how many weighings the search takes: the `mean`, the `worst`, and the `method` used.

    The method is a formula if there is one, else trying all triples if they are few, else sampling.

    Args:
        coins: The number of coins, from 3 to 2**4096.
        code: Any zero-error code for three users.
        samples: How many triples to draw when sampling, which gives a 95% `interval` for the mean.
        seed: The seed from which the sample is drawn.
        static: Use no code, but the search whose weighings are all fixed beforehand.

    >>> stats = coin_stats(16)
    >>> stats.method, stats.mean, stats.worst
    ('formula', Fraction(226, 35), 7)
    """
    coins, code = checked_coins(coins), three_user_code(code)
    samples = whole_number("the number of samples", samples, MIN_SAMPLES, MAX_SAMPLES)
    seed, m = int(seed) if isinstance(seed, Integral) else seed, exponent(coins)
    is_default = is_product_code(code) and code.name == defaults.CODE  # which is the paper's code
    if static:
        if not is_default:
            notice("the argument code has no effect with static=True, which uses no code")
        check_static_fits(coins)
        weighings = static_weighings(coins)
        return CoinStats(coins, "static", "formula", Fraction(weighings), weighings)
    if coins == 1 << m and is_default:
        return CoinStats(coins, code.name, "formula", exact_mean(m), exact_worst(m))
    notes = tuple(notes_on_search(code, coins))
    if comb(coins, FORGED) <= MAX_ENUMERATED:
        counts = _count_weighings(coins, code, combinations(range(1, coins + 1), FORGED))
        exact = Fraction(sum(counts), len(counts))
        return CoinStats(coins, code.name, "enumeration", exact, max(counts), None, notes)
    counts = _count_weighings(coins, code, islice(_random_triples(coins, seed), samples))
    mean = fmean(counts)
    margin = margin_of_total(samples, sum(counts), sum(count**2 for count in counts)) / samples
    interval = max(mean - margin, min(_fewest_weighings(coins), mean)), mean + margin
    return CoinStats(coins, code.name, "sampling", mean, max(counts), interval, notes)


def _fewest_weighings(coins: int) -> float:
    """Return a lower bound on any search's mean weighings, as each has only four outcomes."""
    return log2(comb(coins, FORGED)) / log2(FORGED + 1)


def _random_triples(coins: int, seed: int) -> Iterator[Sequence[int]]:
    random = Random(seed)
    while True:
        triple = [random.randint(1, coins) for _ in range(FORGED)]
        if len(set(triple)) == FORGED:
            yield triple


class _Places(NamedTuple):
    """Where halving has left the forged coins. That alone decides the rest of the search."""

    bits: int
    """How many bits an index into a pile has."""
    sizes: tuple[int, ...]
    """How many coins each pile has."""
    offsets: tuple[int, ...]
    """Each forged coin's index in its pile."""


def _count_weighings(coins: int, code: Code, triples: Iterable[Sequence[int]]) -> list[int]:
    """Return the number of weighings that the search takes for each triple of forged coins."""
    size = max(1, min(_BATCH_TRIPLES, code.batch_bits // exponent(coins)))
    searches = (_stage_zero(coins, triple) for triple in triples)
    counts: list[int] = []
    known: dict[_Places, int] = {}  # Among few coins, many triples lead to the same places.
    while batch := list(islice(searches, size)):
        if len(known) * exponent(coins) > _REMEMBERED_BITS:
            known.clear()
        if new := list(dict.fromkeys(places for _, places in batch if places not in known)):
            known.update(zip(new, _weighings_by_code(code, new).tolist(), strict=True))
        counts += [halvings + known[places] for halvings, places in batch]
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


def _stage_zero(coins: int, forged: Sequence[int]) -> tuple[int, _Places]:
    """Simulate the halving that puts each of the three `forged` coins in a pile of its own.

    Return how many weighings that took, and where it has left those coins.
    """
    halvings = 0

    def weigh(half: range) -> int:
        nonlocal halvings
        halvings += 1
        return sum(coin in half for coin in forged)

    piles = separate(coins, weigh)
    sizes = tuple(pile.stop - pile.start for pile in piles.ranges)
    offsets = tuple(coin - pile.start for pile in piles.ranges for coin in forged if coin in pile)
    return halvings, _Places(piles.bits, sizes, offsets)
