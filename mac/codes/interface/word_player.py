"""Runs the encoders and the decoder of a `StrategyCode`, by looking up its answers.

A *word* is one numbered message from each user. All words of a batch are sent side by side, a slot
of each in every round, until the sums decode it. The code's methods are called only for a question
that has not come up before, in this batch or an earlier one.
"""

from collections.abc import Callable, Generator, Sequence
from functools import partial
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.bits.radix import Digits
from mac.channel import Sums, planes_for
from mac.codes.interface.answer_table import AnswerTable, Keys
from mac.codes.interface.base import Decoded, Decoding, Encoding, Round
from mac.codes.interface.derived import DerivedDecoder, SlotLimit
from mac.codes.interface.parties import DECODER
from mac.codes.interface.slotwise import Slots, checked_bit
from mac.codes.interface.watching import WATCHER, called
from mac.codes.interface.words import WordLayout
from mac.errors import CodeError

# The flags of an answer. While a word is open, the lower one is the bit that an encoder sends.
_OPEN, _ENDED, _GIVEN_UP = 0b00, 0b10, 0b11


class WordPlayer:
    """The encoders and the decoder of a strategy, with the answers that it has given so far.

    `next_bit` and `messages` are the strategy's methods. Without `messages`, the decoder is
    derived. A word that is still open at the `limit` is given up, and flagged.
    """

    def __init__(
        self,
        next_bit: Callable[[int, int, Slots], int],
        messages: Callable[[Slots], Sequence[int] | None] | None,
        layout: WordLayout,
        limit: SlotLimit,
    ) -> None:
        self._layout, self._max_slots = layout, limit.slots
        self._tables: dict[int, AnswerTable] = {}
        self._endings: dict[Slots, list[int]] = {}
        self._next_bit: Callable[[int, int, Slots], int]
        self._messages: Callable[[Slots], Sequence[int] | None]
        if messages:
            self._next_bit = partial(called, "next_bit", next_bit)
            self._messages = partial(_checked_messages, messages, layout.sizes)
        else:
            derived = DerivedDecoder(next_bit, layout.sizes, limit)
            self._next_bit, self._messages = derived.next_bit, derived.messages

    def encode(self, user: int, message: Bits) -> Encoding:
        """Convert the blocks of `message` to numbered messages, and send those."""
        return self.encode_words(user, *self._layout.words_of(user, message))

    def decode(self, lengths: Lengths) -> Decoding:
        """Decode blocks of these `lengths`."""
        words, doubtful = yield from self._decode_words(self._layout.counts(lengths))
        return self._layout.decoded(words, doubtful, lengths)

    def encode_words(self, user: int, words: Digits, counts: Lengths) -> Encoding:
        """Send the user's numbered messages. Block 0 has the first `counts[0]`, and so on."""
        keys, slots = (table := self._table(user)).start(words), counts
        while len(keys):
            sums = yield Bits.from_array(keys & 1, slots)
            if (current := self._table(user)) is not table:
                table, keys = current, current.take_over(table, keys)
            keys = table.follow(keys, sums.to_array())
            kept, slots = _still_open(keys, slots)
            keys = keys[kept]

    def decode_single_words(self, count: int) -> Decoding:
        """Decode `count` blocks of one word each.

        A decoded block is the message's number in binary, as wide as the user's largest one.
        """
        words, doubtful = yield from self._decode_words(np.ones(count, np.int64))
        widths = [(size - 1).bit_length() for size in self._layout.sizes]
        texts = ([f"{word:0{n}b}" for word in own] for own, n in zip(words, widths, strict=True))
        return Decoded(list(map(Bits.from_strings, texts)), doubtful)

    def _decode_words(
        self, counts: Lengths
    ) -> Generator[Round, Sums, tuple[list[NDArray[np.integer]], NDArray[np.bool_]]]:
        """Decode a batch whose block i carries `counts[i]` numbered messages from each user.

        Return each user's messages, and a flag for each tuple of them that could not be decoded.
        """
        table, slots = self._table(DECODER), counts
        places = np.arange(counts.sum())  # of the open words among all
        all_keys = keys = table.start(np.zeros(1, np.int64)).repeat(len(places))
        while len(keys):
            sums = yield Round(slots)
            if (current := self._table(DECODER)) is not table:
                table, all_keys = current, current.take_over(table, all_keys)
                keys = all_keys[places]
            keys = table.follow(keys, sums.to_array())
            all_keys = all_keys.astype(np.result_type(all_keys, keys), copy=False)
            all_keys[places if len(keys) < len(all_keys) else ...] = keys
            kept, slots = _still_open(keys, slots)
            keys, places = keys[kept], places[kept]
        return table.numbers(all_keys), all_keys & _GIVEN_UP == _GIVEN_UP

    def _table(self, party: int) -> AnswerTable:
        """Return the table of answers for an encoder or the decoder, a new one if it was full."""
        if party not in self._tables or self._tables[party].is_full:
            if party in self._tables:
                self._endings.clear()
            users = len(self._layout.sizes)
            ask, width = (partial(self._bit, party), 0) if party else (self._decoding, users)
            self._tables[party] = AnswerTable(ask, width, planes_for(users))
        return self._tables[party]

    def _bit(self, user: int, message: int, sums: Slots) -> list[int]:
        if self._ending(sums)[0] != _OPEN:
            return [_ENDED]
        return [checked_bit(self._next_bit(user, message, sums), "next_bit")]

    def _decoding(self, _message: int, sums: Slots) -> list[int]:
        return self._ending(sums)

    def _ending(self, sums: Slots) -> list[int]:
        """Return whether a word with these sums is open, decoded or given up, and its messages."""
        if sums not in self._endings:
            if messages := self._messages(sums):
                self._endings[sums] = [_ENDED, *messages]
            else:
                is_open = messages is None and len(sums) < self._max_slots
                status = _OPEN if is_open else _GIVEN_UP
                self._endings[sums] = [status] + [0] * len(self._layout.sizes)
        return self._endings[sums]


def _still_open(keys: Keys, slots: Lengths) -> tuple[NDArray[np.intp] | slice, Lengths]:
    """Return which tuples of messages need another slot, and how many of those each block has.

    `keys` are those of the words that had a slot in this round, `slots` of them in each block.
    """
    is_open = keys & _ENDED == 0
    if is_open.all():
        return slice(None), slots
    kept = np.flatnonzero(is_open)
    return kept, np.diff(np.searchsorted(kept, np.cumsum(slots)), prepend=0)


def _checked_messages(
    method: Callable[[Slots], Sequence[int] | None], sizes: Sequence[int], sums: Slots
) -> list[int] | None:
    """Call a user's `messages()`, though never before the first sum, and check its answer."""
    if not sums or (messages := called("messages", method, sums)) is None:
        return None
    if not (
        isinstance(messages, Sequence | np.ndarray)
        and len(messages) == len(sizes)
        and all(isinstance(each, Integral | np.bool_) for each in messages)
    ):
        raise CodeError(f"`messages()` gave {messages!r:.80}, and not a number for each user")
    named = list(map(int, messages))
    # Under channel faults a right strategy may name a message that does not exist, so in a run
    # that counts as a guess. `mac verify` has a clean channel, and there it is a fault.
    guessed = [each % size for each, size in zip(named, sizes, strict=True)]
    if guessed != named and (watcher := WATCHER.get()):
        at = next(at for at, each in enumerate(named) if each != guessed[at])
        watcher.note_missing_message(sums, at + 1, named[at], sizes[at])
    return guessed
