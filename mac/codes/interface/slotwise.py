"""Defines `SlotCode`, the easy form of a code: one bit at a time, with no vectors."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import Any, TypeVar

import numpy as np

from mac.bits import Bits, Lengths
from mac.channel import Sums
from mac.codes.interface.base import Code, Decoded, Decoding, Encoding, Round
from mac.codes.interface.watching import called
from mac.errors import CodeError

Slots = tuple[int, ...]

T = TypeVar("T")


class SlotCode(Code):
    """A code given by two functions of one block, on tuples of integers. Every slot is a round.

    It has the attributes of a `Code`, with shorter blocks by default.

    >>> import mac
    >>> class Turns(mac.SlotCode):
    ...     users = 2
    ...
    ...     def next_bit(self, user, message, sums):
    ...         speaker, place = divmod(len(sums), len(message))
    ...         return message[place] if speaker + 1 == user else 0
    ...
    ...     def messages(self, length, sums):
    ...         return (sums[:length], sums[length:]) if len(sums) == 2 * length else None
    >>> mac.run(code=Turns(), random_bytes=4, transport="memory").slots
    64
    """

    block_bits = 32
    batch_bits = 1 << 14
    slot_by_slot = True

    @abstractmethod
    def next_bit(self, user: int, message: Slots, sums: Slots) -> int:
        """Return the bit that `user` (from 1) sends for its block `message`, after `sums`."""

    @abstractmethod
    def messages(self, length: int, sums: Slots) -> Sequence[Sequence[int]] | None:
        """Return each user's bits in a block of this `length`, or None if `sums` are too few."""

    def encode(self, user: int, message: Bits) -> Encoding:
        """Send the blocks of `message` a slot at a time, by calling `next_bit` for `user`."""
        bits = message.to_array().tolist()
        own = [tuple(bits[start:end]) for start, end in pairwise([0, *np.cumsum(message.lengths)])]
        carried = self.message_bits(user, np.arange(message.lengths.max(initial=0) + 1))
        blocks = _Blocks(self, np.searchsorted(carried, message.lengths))
        while blocks.open:
            questions = [(own[block], blocks.sums[block]) for block in blocks.open]
            sent = _asked_once(partial(called, "next_bit", self.next_bit, user), questions)
            blocks.hear((yield _checked_bits(sent, blocks.slots(), "next_bit")))

    def decode(self, lengths: Lengths) -> Decoding:
        """Receive a slot at a time, until `messages` has decoded all blocks of these `lengths`."""
        blocks = _Blocks(self, lengths)
        while blocks.open:
            blocks.hear((yield Round(blocks.slots())))
        found = [blocks.found[block] for block in range(len(lengths))]
        widths = [np.asarray(self.message_bits(user + 1, lengths)) for user in range(self.users)]
        for expected, messages in zip(np.transpose(widths).tolist(), found, strict=True):
            if (given := list(map(len, messages))) != expected:
                raise CodeError(
                    "`messages()` must return a sequence of bits for each user, with the lengths "
                    f"{expected}, not {given}"
                )
        by_user = zip(zip(*found, strict=True), widths, strict=True)
        return Decoded(
            [_checked_bits(list(chain(*own)), bits, "messages") for own, bits in by_user]
        )


class _Blocks:
    """The sums of each block so far, from which every party can tell which blocks have ended."""

    def __init__(self, code: SlotCode, lengths: Lengths) -> None:
        self._code = code
        self._lengths: list[int] = lengths.tolist()
        self.sums: list[Slots] = [()] * len(lengths)
        self.found: dict[int, Sequence[Sequence[int]]] = {}
        self.open = list(range(len(lengths)))
        self._close_finished()

    def slots(self) -> Lengths:
        slots = np.zeros(len(self.sums), np.int64)
        slots[self.open] = 1
        return slots

    def hear(self, sums: Sums) -> None:
        for block, total in zip(self.open, sums.to_array().tolist(), strict=True):
            self.sums[block] += (total,)
        self._close_finished()

    def _close_finished(self) -> None:
        heard = [(self._lengths[block], self.sums[block]) for block in self.open]
        answers = _asked_once(partial(called, "messages", self._code.messages), heard)
        for block, messages in zip(self.open, answers, strict=True):
            if messages is not None:
                self.found[block] = messages
        self.open = [block for block in self.open if block not in self.found]


def _asked_once(method: Callable[..., T], questions: Sequence[tuple[Any, ...]]) -> list[T]:
    """Return `method(*question)` for each question. Equal questions share one call."""
    numbers: dict[tuple[Any, ...], int] = {}
    order = [numbers.setdefault(question, len(numbers)) for question in questions]
    answers = [method(*question) for question in numbers]
    return [answers[number] for number in order]


def _checked_bits(bits: list[int], lengths: Lengths, method: str) -> Bits:
    return Bits.from_array([checked_bit(bit, method) for bit in bits], lengths)


def checked_bit(bit: int, method: str) -> int:
    """Return a bit that the `method` of a user's code gave. Raise CodeError unless it is 0 or 1."""
    if bit not in (0, 1):
        raise CodeError(f"`{method}()` gave {bit!r:.40}, but a bit must be 0 or 1")
    return 1 if bit else 0
