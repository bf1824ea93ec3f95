"""Follows the candidates of a cycle through one slot, by asking the user's rule what is sent.

A *candidate* is one way in which the users can have given the cycle's sums so far.
"""

from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from itertools import product
from numbers import Integral
from typing import Final, Literal, NamedTuple

import numpy as np

from mac.codes.interface.endless import repeats_for_ever
from mac.codes.interface.slotwise import Slots
from mac.codes.interface.watching import called
from mac.errors import CodeError


class Fresh(Enum):
    """The value `mac.FRESH`, which a `CycleCode` returns to send the next bit of its message.

    >>> import mac
    >>> mac.FRESH
    mac.FRESH
    """

    FRESH = "f"

    def __repr__(self) -> str:
        return "mac.FRESH"


FRESH: Final = Fresh.FRESH

Move = int | Literal[Fresh.FRESH]
NextBit = Callable[[int, Slots, Slots], Move]


class Candidate(NamedTuple):
    """For each role, the bits that it has `sent` in this cycle, and those that it has `read`.

    The bits that it has read from its message are among those sent.
    """

    sent: tuple[Slots, ...]
    read: tuple[str, ...]

    @property
    def bits_read(self) -> int:
        """The number of message bits that all roles together have read."""
        return sum(map(len, self.read))


class Rule:
    """A user's `next_bit()`, which is asked each question once and has its answers checked."""

    def __init__(self, next_bit: NextBit, users: int, max_slots: int) -> None:
        self._next_bit, self.users, self.max_slots = next_bit, users, max_slots
        self._moves: dict[tuple[int, Slots, Slots], Move] = {}

    def move(self, role: int, sent: Slots, sums: Slots) -> Move:
        """Return what `role` (from 1) sends next: 0, 1 or FRESH."""
        if (question := (role, sent, sums)) not in self._moves:
            move = called("next_bit", self._next_bit, *question)
            if move is not FRESH and not (isinstance(move, Integral | np.bool_) and move in (0, 1)):
                raise CodeError(
                    f"`next_bit()` gave {move!r:.40} for role {role}, which had sent {sent} and "
                    f"heard the sums {sums}, but it must return 0, 1 or mac.FRESH"
                )
            self._moves[question] = move if move is FRESH else int(move)
        return self._moves[question]

    def play(self, candidates: Sequence[Candidate], sums: Slots) -> list[list[Candidate]]:
        """Play the slot after `sums`, and return for each sum the candidates that give it."""
        by_sum: list[list[Candidate]] = [[] for _ in range(self.users + 1)]
        for candidate in candidates:
            for following in self._continuations(candidate, sums):
                by_sum[sum(own[-1] for own in following.sent)].append(following)
        return by_sum

    def can_repeat_for_ever(self, candidate: Candidate, sums: Slots) -> bool:
        """Return whether it is proven that a candidate can repeat its last slot for ever."""
        return all(
            repeats_for_ever(self._next_bit, self.move(role, own[:-1], sums[:-1]), role, own, sums)
            for role, own in enumerate(candidate.sent, 1)
        )

    def _continuations(self, candidate: Candidate, sums: Slots) -> Iterator[Candidate]:
        choices = []
        for role, (sent, read) in enumerate(zip(*candidate, strict=True), 1):
            if (move := self.move(role, sent, sums)) is FRESH:
                choices.append([((*sent, bit), f"{read}{bit}") for bit in (0, 1)])
            else:
                choices.append([((*sent, move), read)])
        for roles in product(*choices):
            yield Candidate(*zip(*roles, strict=True))
