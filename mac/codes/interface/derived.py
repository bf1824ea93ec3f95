"""Derives the decoder of a `StrategyCode` whose author has written only the encoders.

The decoder knows the code, so it can work out what each user would send for each message. Its
*candidates* are the tuples of messages that give the sums so far, and it is done when one is left.
The encoders follow the same candidates, to know when that is.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

from mac.codes.interface.endless import repeats_for_ever
from mac.codes.interface.parties import MAX_ROUNDS
from mac.codes.interface.slotwise import Slots, checked_bit
from mac.codes.interface.watching import called
from mac.errors import Case, CodeError, LimitPassed

MAX_TUPLES = 1 << 18
MAX_QUESTIONS = 1 << 22

Messages = tuple[int, ...]


class SlotLimit(NamedTuple):
    """The most `slots` for one tuple of messages, and whether the code's author has set that."""

    slots: int
    is_authors: bool

    def passed(self, problem: str) -> str:
        """Return a sentence on a `problem` that lasts up to this limit, and on how to raise it."""
        whose = "the code's" if self.is_authors else "the default of"
        remedy = f"; if the code needs more, set `max_slots` in its class, up to {MAX_ROUNDS}"
        limit = f"after {self.slots} slots, which is {whose} `max_slots`"
        return f"{problem} {limit}{remedy if self.slots < MAX_ROUNDS else ''}"


class DerivedDecoder:
    """A decoder for the encoders `next_bit`, which asks only about the sums that really come.

    `sizes` has each user's number of messages. Two tuples that still give the same sums at the
    `limit` raise `CodeError`. That is a `LimitPassed` if the code may be right all the same.
    """

    def __init__(
        self, next_bit: Callable[[int, int, Slots], int], sizes: Sequence[int], limit: SlotLimit
    ) -> None:
        self._next_bit, self._sizes, self._limit = next_bit, sizes, limit
        self._candidates: dict[Slots, list[Messages]] = {(): list(product(*map(range, sizes)))}
        """The candidates of each sequence of sums whose next slot has not been played."""
        self._played: set[Slots] = set()
        self._bits: dict[Slots, dict[tuple[int, int], int]] = defaultdict(dict)
        """For each sequence of sums, the bit that follows it, by user and message."""
        self._parted: dict[tuple[Messages, ...], Slots] = {}
        """For two tuples of messages already compared, sums that end where theirs first differ."""
        self._questions = 0

    def messages(self, sums: Slots) -> Messages | None:
        """Return the one tuple that gives `sums`, () if none does, or None if several do.

        This must have been asked of each shorter beginning of `sums` first, from () on.
        """
        if sums not in self._played:
            if len(candidates := self._candidates.get(sums, [()])) == 1:
                return candidates[0]
            self._play(sums, candidates)
        return None

    def next_bit(self, user: int, message: int, sums: Slots) -> int:
        """Return the user's next bit. It is 0 if a channel fault has ruled out its own message."""
        return self._bits[sums].get((user, message), 0)

    def _play(self, sums: Slots, candidates: list[Messages]) -> None:
        by_sum = self._split(sums, candidates)
        if len(by_sum) == 1 or len(sums) + 1 >= self._limit.slots:
            # Following just two tuples finds a wrong code long before following all would.
            for total, left in by_sum.items():
                self._follow((*sums, total), left[:2])
        self._played.add(sums)
        del self._candidates[sums]
        self._candidates |= {(*sums, total): left for total, left in by_sum.items()}

    def _follow(self, sums: Slots, pair: list[Messages]) -> None:
        """Raise `CodeError` if the two tuples of `pair`, which both give `sums`, do not part."""
        if self._parted.get(followed := tuple(pair), ())[: len(sums)] == sums:
            return
        while len(pair) == 2:
            if len(sums) >= self._limit.slots:
                raise self._not_parted(sums, pair)
            total, pair = self._split(sums, pair).popitem()
            sums = (*sums, total)
        self._parted[followed] = sums

    def _not_parted(self, sums: Slots, pair: list[Messages]) -> CodeError:
        """Return the error for two tuples that both give these `sums`, which reach the limit."""
        problem = f"the two tuples of messages {pair[0]} and {pair[1]} give the same sums"
        senders = {sender for messages in pair for sender in enumerate(messages, 1)}
        last = self._bits[sums[:-1]]
        if all(repeats_for_ever(self._next_bit, last[each], *each, sums) for each in senders):
            error = CodeError(f"{problem} for ever")
        else:
            kind = CodeError if self._limit.is_authors else LimitPassed
            error = kind(self._limit.passed(f"{problem} even"))
        error.cases = [self._case(each, sums) for each in pair]
        return error

    def _split(self, sums: Slots, candidates: list[Messages]) -> dict[int, list[Messages]]:
        """Play the slot after `sums`, and return for each sum the candidates that give it."""
        bits, by_sum = self._bits[sums], defaultdict(list)
        for messages in candidates:
            total = 0
            for sender in enumerate(messages, 1):
                if sender not in bits:
                    bits[sender] = self._ask(*sender, sums, candidates[:2])
                total += bits[sender]
            by_sum[total].append(messages)
        return by_sum

    def _ask(self, user: int, message: int, sums: Slots, pair: list[Messages]) -> int:
        self._questions += 1
        if self._questions > MAX_QUESTIONS:
            raise LimitPassed(
                f"deriving the decoder takes more than {MAX_QUESTIONS} calls of `next_bit()`; "
                "write `messages()`"
            )
        try:
            return checked_bit(called("next_bit", self._next_bit, user, message, sums), "next_bit")
        except Exception as error:
            if sums:  # Its author may have believed that no further slot is needed.
                error.add_note(
                    f"another slot is needed because two tuples of messages give the same sums "
                    f"{sums!r:.200}: {pair[0]} and {pair[1]}"
                )
                vars(error)["cases"] = [self._case(each, sums) for each in pair]
            raise

    def _case(self, messages: Messages, sums: Slots) -> Case:
        binary = [
            f"{message:0{(size - 1).bit_length()}b}"
            for message, size in zip(messages, self._sizes, strict=True)
        ]
        slots = [self._bits[sums[:slot]] for slot in range(len(sums))]
        return Case.of(binary, [[bits[each] for bits in slots] for each in enumerate(messages, 1)])
