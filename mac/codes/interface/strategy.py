"""Defines `StrategyCode`, a code in which each user sends one of a fixed set of numbered messages.

A block is cut into *words*, each of which is one message from every user. All words of a batch are
sent side by side, a slot of each in every round. Words with the same message and the same sums so
far share one call of the code's methods, however many there are.
"""

from abc import abstractmethod
from collections.abc import Generator, Sequence
from functools import cached_property
from math import log2, prod
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.bits.radix import Digits
from mac.channel import Sums
from mac.codes.interface.base import MAX_USERS, MIN_USERS, Code, Decoded, Decoding, Encoding, Round
from mac.codes.interface.slotwise import Slots, checked_bits
from mac.codes.interface.watching import WATCHER, called
from mac.codes.interface.words import WordLayout
from mac.common.sizes import whole_number
from mac.errors import BadInput, CodeError

MAX_SIZE = 1 << 32
MAX_WORD_SLOTS = 4096


class StrategyCode(Code):
    """A code in which each user sends one of a fixed set of messages, numbered from 0.

    A subclass defines `next_bit` and `messages` for one message of each user. Longer data is
    converted to a series of such messages. It has the attributes of a `Code`, and:

    Attributes:
        sizes: Each user's number of messages, from 2 to 2**32. It gives `users` too.
        max_slots: The most slots for one tuple of messages. If it is not decoded by then, a channel
            fault is assumed. The default is generous.

    >>> import mac
    >>> class Ternary(mac.StrategyCode):  # Kasami and Lin's code
    ...     sizes = 2, 3
    ...
    ...     def next_bit(self, user, message, sums):
    ...         return message if user == 1 else int(message == len(sums) + 1)
    ...
    ...     def messages(self, sums):
    ...         return (min(sums), (sums[0] - sums[1]) % 3) if len(sums) == 2 else None
    >>> verdict = mac.verify(Ternary)
    >>> verdict.checked, verdict.max_slots, round(verdict.sum_rate, 4)
    ('all 6 tuples of messages', 2, 1.2925)
    """

    sizes: Sequence[int]
    max_slots: int | None = None
    batch_bits = 1 << 17

    @abstractmethod
    def next_bit(self, user: int, message: int, sums: Slots) -> int:
        """Return the bit that `user` (from 1) sends for its `message`, given the `sums` so far."""

    @abstractmethod
    def messages(self, sums: Slots) -> Sequence[int] | None:
        """Return each user's message, or None if more `sums` are needed."""

    @cached_property
    def users(self) -> int:  # type: ignore[override]
        """The number of users, which is the length of the list `sizes`."""
        return len(layout_of(self).sizes)

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        """Return how many message bits of `user` each block carries.

        `lengths` gives that number for the user with the fewest possible messages.
        """
        return layout_of(self).message_bits(user, lengths)

    def encode(self, user: int, message: Bits) -> Encoding:
        """Convert `message` to numbers, and send each by calling `next_bit` for `user`."""
        return encode_words(self, user, *layout_of(self).words_of(user, message))

    def decode(self, lengths: Lengths) -> Decoding:
        """Decode blocks of these `lengths`, by calling `messages()` after every slot.

        A block is cut into many short transmissions, and each ends once `messages()` decodes it.
        """
        layout = layout_of(self)
        words, doubtful = yield from _decode_words(self, layout.counts(lengths))
        return layout.decoded(list(words), doubtful, lengths)


def layout_of(code: StrategyCode) -> WordLayout:
    """Return the converter between blocks of bits and the code's numbered messages.

    Raise BadInput unless `code.sizes` gives a valid number of messages for each user.
    """
    sizes = getattr(code, "sizes", None)
    if not isinstance(sizes, Sequence | np.ndarray) or not MIN_USERS <= len(sizes) <= MAX_USERS:
        raise BadInput(
            f"the code's `sizes` must list how many messages each user has, for {MIN_USERS} to "
            f"{MAX_USERS} users"
        )
    return WordLayout(
        [whole_number("each of the code's `sizes`", size, 2, MAX_SIZE) for size in sizes]
    )


def encode_words(code: StrategyCode, user: int, words: Digits, counts: Lengths) -> Encoding:
    """Send the user's `words` (message numbers) side by side, a slot of each per round.

    The first `counts[0]` of them belong to block 0, the next `counts[1]` to block 1, and so on.
    """
    play = _Words(code, counts)
    while len(play.open):
        cases, case_of = np.unique(play.history * MAX_SIZE + words[play.open], return_inverse=True)
        bits = [
            called(
                "next_bit", code.next_bit, user, case % MAX_SIZE, play.histories[case // MAX_SIZE]
            )
            for case in cases.tolist()
        ]
        by_case = checked_bits(bits, np.array([len(bits)]), "next_bit").to_array()
        play.hear((yield Bits.from_array(by_case[case_of], play.slots())))


def decode_single_words(code: StrategyCode, count: int) -> Decoding:
    """Decode `count` blocks, each of which carries just one message number of each user.

    A decoded block is that number in binary, with as many bits as the user's largest one needs.
    """
    words, doubtful = yield from _decode_words(code, np.ones(count, np.int64))
    widths = [(size - 1).bit_length() for size in layout_of(code).sizes]
    texts = (
        [f"{word:0{n}b}" for word in own] for own, n in zip(words.tolist(), widths, strict=True)
    )
    return Decoded(list(map(Bits.from_strings, texts)), doubtful)


def _decode_words(
    code: StrategyCode, counts: Lengths
) -> Generator[Round, Sums, tuple[Digits, NDArray[np.bool_]]]:
    """Decode a batch in which block i carries `counts[i]` numbered messages from each user.

    Return the messages' numbers, with a row for each user, and a flag for each column that was
    still undecoded when the code's limit on slots was reached.
    """
    play = _Words(code, counts)
    while len(play.open):
        play.hear((yield Round(play.slots())))
    return play.found, play.doubtful


class _Words:
    """A tracker of which numbered messages in a batch are decoded, given the sums so far.

    A *word* is one message from each user, sent together. `open` lists the words not yet decoded,
    and word `open[i]` has so far given the sums `histories[history[i]]`. The encoders and the
    decoder each keep an identical tracker.
    """

    def __init__(self, code: StrategyCode, counts: Lengths) -> None:
        self._code, self._sizes, self._blocks = code, layout_of(code).sizes, len(counts)
        generous = max(2 * sum(self._sizes), int(8 * log2(prod(self._sizes)))) + 32
        self._max_slots = code.max_slots or min(generous, MAX_WORD_SLOTS)
        self._owners = np.repeat(np.arange(len(counts)), counts)
        self.open, self.history = np.arange(len(self._owners)), 0 * self._owners
        self.histories: list[Slots] = [()]
        self.found = np.zeros((len(self._sizes), len(self.open)), np.int64)
        self.doubtful = np.zeros(len(self.open), np.bool_)

    def slots(self) -> Lengths:
        return np.bincount(self._owners[self.open], minlength=self._blocks)

    def hear(self, sums: Sums) -> None:
        values = 1 << len(sums.planes)
        keys, self.history = np.unique(self.history * values + sums.to_array(), return_inverse=True)
        self.histories = [(*self.histories[key // values], key % values) for key in keys.tolist()]
        found = np.array(list(map(self._ending, self.histories)))[self.history].T
        ended = found[0] >= 0
        self.found[:, self.open[ended]] = found[:, ended]
        self.open, self.history = self.open[~ended], self.history[~ended]
        if len(self.histories[0]) >= self._max_slots:
            self.doubtful[self.open] = True
            self.open = self.open[:0]

    def _ending(self, sums: Slots) -> list[int]:
        """Decode `sums` to each user's message number, or to all -1 if more sums are needed."""
        if (messages := called("messages", self._code.messages, sums)) is None:
            return [-1] * len(self._sizes)
        if not (
            isinstance(messages, Sequence | np.ndarray)
            and len(messages) == len(self._sizes)
            and all(isinstance(each, Integral | np.bool_) for each in messages)
        ):
            raise CodeError(f"`messages()` gave {messages!r:.80}, and not a number for each user")
        named = list(map(int, messages))
        # Under channel faults a right strategy may name a message that does not exist, so in a run
        # that counts as a guess. `mac verify` has a clean channel, and there it is a fault.
        guessed = [each % size for each, size in zip(named, self._sizes, strict=True)]
        if guessed != named and (watcher := WATCHER.get()):
            at = next(at for at, each in enumerate(named) if each != guessed[at])
            watcher.note_missing_message(sums, at + 1, named[at], self._sizes[at])
        return guessed
