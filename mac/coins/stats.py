"""Provides `mac.coin_stats`, the mean and the worst number of weighings that a search takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import combinations, islice
from math import comb, inf, log2
from numbers import Integral
from random import Random
from statistics import fmean
from typing import Literal

from mac.analysis.intervals import margin_of_total
from mac.codes.interface.base import AnyCode
from mac.coins import formulas
from mac.coins.counting import GREEDY_BATCH_BITS, count_weighings
from mac.coins.parties import GREEDY, code_for
from mac.coins.piles import checked_coins, checked_count, exponent
from mac.coins.search import notes_on_search
from mac.coins.static import check_static_fits, static_weighings
from mac.coins.weighing import FORGED
from mac.common import defaults
from mac.common.notices import notice
from mac.common.sizes import whole_number
from mac.loading import is_product_code, only_users_frames

MAX_ENUMERATED = 200_000  # sets of up to three coins, and in proportion fewer of larger sets
MIN_SAMPLES, MAX_SAMPLES = 30, 1_000_000


@dataclass(frozen=True)
class CoinStats:
    """The mean and the worst number of weighings that it takes to find `count` forged coins.

    `method` says whether they come from a formula, from trying all sets of coins, or from a sample.
    """

    coins: int
    code: str
    method: Literal["formula", "enumeration", "sampling"]
    mean: Fraction | float
    worst: int
    """The most weighings that a set takes. When sampling, the most that were seen."""
    interval: tuple[float, float] | None = None
    """A 95% confidence interval for the mean when sampling, and otherwise None."""
    notes: tuple[str, ...] = ()
    """Sentences that tell the user if a fallback chose the weighings in the code's place."""
    count: int = FORGED
    samples: int | None = None
    """How many sets were drawn when sampling."""

    @property
    def paper_mean(self) -> float | None:
        """The mean by Zhai's formula, with the coins rounded up to 2**m. It is only for three."""
        return float(formulas.paper_mean(exponent(self.coins))) if self.count == FORGED else None

    @property
    def halving_mean(self) -> float:
        """The mean number of weighings of plain halving, which goes on to halve each pile alone."""
        return formulas.halving_mean(self.coins, self.count)

    @property
    def counting_bound(self) -> float:
        """A lower bound on any search's mean, as a weighing has only `count` + 1 results."""
        return formulas.counting_bound(self.coins, self.count)

    @property
    def rate(self) -> float:
        """The bits of one coin's number that are found per weighing: log2(coins) / mean."""
        return log2(self.coins) / float(self.mean) if self.mean else inf


@only_users_frames
def coin_stats(
    coins: int,
    code: AnyCode | None = None,
    samples: int | None = None,
    seed: int = defaults.SEED,
    static: bool = False,
    count: int = FORGED,
) -> CoinStats:
    """Return how many weighings the search takes: the `mean`, the `worst`, and the `method` used.

    The method is a formula if there is one, else trying all sets of forged coins if they are few,
    else sampling. For comparison, the result also has `halving_mean` and `counting_bound`.

    Args:
        coins: The number of coins, up to 2**4096.
        code: A code, as for `find_forged`.
        samples: How many sets to draw when sampling, which gives a 95% `interval` for the mean. By
            default 2,000, or fewer where "greedy" would take long.
        seed: The seed from which the sample is drawn.
        static: Use no code, but the search whose weighings are all fixed beforehand.
        count: How many coins are forged, from 1 to 1,000.

    >>> stats = coin_stats(16)
    >>> stats.method, stats.mean, stats.worst
    ('formula', Fraction(226, 35), 7)
    """
    count = checked_count(count)
    coins = checked_coins(coins, count)
    if static:
        check_static_fits(coins, count)
    loaded, m = code_for(code, count), exponent(coins)
    if samples is None:
        affordable = defaults.COIN_SAMPLES if loaded else GREEDY_BATCH_BITS // max(count * m, 1)
        samples = min(max(affordable, MIN_SAMPLES), defaults.COIN_SAMPLES)
    samples = whole_number("the number of samples", samples, MIN_SAMPLES, MAX_SAMPLES)
    is_papers = loaded and is_product_code(loaded) and loaded.name == defaults.CODE
    if static:
        if not is_papers:
            notice("the argument code has no effect with static=True, which uses no code")
        weighings = static_weighings(coins)
        return CoinStats(coins, "static", "formula", Fraction(weighings), weighings)
    notes = tuple(notes_on_search(loaded, coins))
    stats = partial(CoinStats, coins, loaded.name if loaded else GREEDY, notes=notes, count=count)
    if coins == 1 << m and is_papers:
        return stats("formula", formulas.exact_mean(m), formulas.exact_worst(m))
    if count == 1:  # A single coin is found by plain halving.
        weighed = sum(size * piles for size, piles in formulas.halved_piles(coins))
        return stats("formula", Fraction(weighed, coins), m)
    most = MAX_ENUMERATED * FORGED // max(count, FORGED)
    if formulas.bits_to_name(coins, count) < most.bit_length() and comb(coins, count) <= most:
        counts = count_weighings(coins, count, loaded, combinations(range(1, coins + 1), count))
        return stats("enumeration", Fraction(sum(counts), len(counts)), max(counts))
    drawn = _random_sets(coins, count, int(seed) if isinstance(seed, Integral) else seed)
    counts = count_weighings(coins, count, loaded, islice(drawn, samples))
    mean = fmean(counts)
    margin = margin_of_total(samples, sum(counts), sum(each**2 for each in counts)) / samples
    interval = max(mean - margin, min(formulas.counting_bound(coins, count), mean)), mean + margin
    return stats("sampling", mean, max(counts), interval, samples=samples)


def _random_sets(coins: int, count: int, seed: int) -> Iterator[Sequence[int]]:
    random = Random(seed)
    while True:
        chosen = {random.randint(1, coins) for _ in range(count)}
        while count > FORGED and len(chosen) < count:  # Starting afresh might never succeed.
            chosen.add(random.randint(1, coins))
        if len(chosen) == count:
            yield sorted(chosen)
