"""Finds the forged coin in each of several equal piles, by running a code's encoders for the coins.

Each pile acts as a user of the code, and the scale as the adder.
"""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from itertools import count

from mac.codes.interface.base import Code
from mac.coins.empty_slots import MAX_PILE_BITS, groups_of_coins, trying_coins
from mac.coins.parties import CoinDecoder, CoinEncoder, History, NextRound
from mac.coins.piles import Piles
from mac.coins.weighing import Weighing
from mac.loading import checking_shared_state

MAX_LISTED_COINS = 4096
"""The most coins whose encoders are all cached, which makes listing a weighing cheap."""


class PileSearch:
    """The search within the piles, by one code. Later runs reuse the code's cached answers."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self._decoder = cache(partial(CoinDecoder, code))
        self._encoder = lru_cache(MAX_LISTED_COINS)(partial(CoinEncoder, code))
        self._groups = cache(self._in_groups)

    def run(self, piles: Piles, weigh: Callable[[Weighing], int]) -> list[int]:
        """Return the coins that the decoder names, in order. They may not fit the results."""
        with checking_shared_state(self._code, max(piles.bits, 1)):
            offsets = self._run_code(piles, weigh)
        return sorted(pile.start + at for pile, at in zip(piles.ranges, offsets, strict=True))

    def _run_code(self, piles: Piles, weigh: Callable[[Weighing], int]) -> list[int]:
        """Find the forged coin in each of the `piles`, and return its index within that pile.

        Each slot of the code is one call of `weigh`, whose result serves as the slot's sum. A slot
        in which no coin would be weighed has the sum 0 without a call.
        """

        def sends_one(history: History, slots: int, slot: int, user: int, offset: int) -> bool:
            return self._encoder(piles.bits, user, offset).sends(history, slots)[slot] == 1

        decoder, numbers = self._decoder(piles.bits), count(1)
        history: History = ()
        while isinstance(answer := decoder.next_round(history), NextRound):
            stage, slots = answer
            sums = bytearray(slots)
            for slot, number in zip(range(slots), numbers, strict=False):
                if not self._is_empty(piles, history, slots, slot):
                    test = partial(sends_one, history, slots, slot)
                    sums[slot] = weigh(Weighing(stage or "1", piles.ranges, test, number))
            history = (*history, bytes(sums))
        return answer

    def _is_empty(self, piles: Piles, history: History, slots: int, slot: int) -> bool:
        """Return whether no coin sends 1 in this slot of the round that follows `history`."""
        if piles.bits > MAX_PILE_BITS:
            return False
        groups = self._groups(piles.bits, tuple(map(len, piles.ranges)))
        with trying_coins():
            return not any(group().sends(history, slots)[slot] for group in groups)
        self._groups.cache_clear()  # An encoder that has failed would now seem to send zeros.
        return False

    def _in_groups(self, bits: int, sizes: tuple[int, ...]) -> list[Callable[[], CoinEncoder]]:
        """Divide the coins of piles with these `sizes` into groups, the smallest ones first.

        Return a function for each group, which gives its encoder and starts it only when needed.
        """
        return [
            cache(partial(CoinEncoder, self._code, bits, user, *offsets))
            for group in groups_of_coins(bits)
            for user, size in enumerate(sizes, 1)
            if (offsets := group[group < size].tolist())
        ]
