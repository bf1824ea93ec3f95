"""Defines `StrategyCode`, a code in which each user sends one of a fixed set of numbered messages.

`word_player.py` runs such a code, and `derived.py` supplies the decoder if its author has not.
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from math import log2, prod

import numpy as np

from mac.bits import Bits, Lengths
from mac.codes.interface.base import Code, Decoding, Encoding
from mac.codes.interface.derived import MAX_TUPLES, DerivedDecoder, SlotLimit
from mac.codes.interface.parties import MAX_ROUNDS
from mac.codes.interface.slotwise import Slots
from mac.codes.interface.word_player import WordPlayer
from mac.codes.interface.words import WordLayout
from mac.common.sizes import whole_number
from mac.common.users import MAX_USERS, MIN_USERS
from mac.errors import BadInput

MAX_SIZE = 1 << 32
MAX_WORD_SLOTS = 4096
FEW_TUPLES, QUICK_BATCH_BITS = 4096, 1 << 20


class StrategyCode(Code):
    """A code in which each user sends one of a fixed set of messages, numbered from 0.

    A subclass defines `next_bit`, and perhaps `messages`, for one message of each user. Longer data
    is converted to a series of such messages. It has the attributes of a `Code`, and:

    Attributes:
        sizes: Each user's number of messages, from 2 to 2**32. It gives `users` too.
        max_slots: The most slots for one tuple of messages. If it is not decoded by then, a channel
            fault is assumed. The default is generous.

    >>> import mac
    >>> class Ternary(mac.StrategyCode):  # Kasami and Lin's words, cut short by feedback
    ...     sizes = 2, 3
    ...
    ...     def next_bit(self, user, message, sums):
    ...         return message if user == 1 else int(message == len(sums) + 1)
    >>> verdict = mac.verify(Ternary)
    >>> verdict.checked, verdict.max_slots, round(verdict.sum_rate, 4)
    ('all 6 tuples of messages', 2, 1.41)
    """

    sizes: Sequence[int]
    max_slots: int | None = None
    batch_bits = 1 << 17

    @abstractmethod
    def next_bit(self, user: int, message: int, sums: Slots) -> int:
        """Return the bit that `user` (from 1) sends for its `message`, given the `sums` so far."""

    def messages(self, sums: Slots) -> Sequence[int] | None:
        """Return each user's message, or None if more `sums` are needed.

        Unless a subclass overrides this, it is derived from `next_bit`: the messages are known as
        soon as only one tuple of them gives the sums.
        """
        derived = DerivedDecoder(self.next_bit, layout_of(self).sizes, slot_limit(self))
        found = (derived.messages(tuple(sums[:slots])) for slots in range(len(sums) + 1))
        return next((each for each in found if each is not None), None) or None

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
        return player_of(self).encode(user, message)

    def decode(self, lengths: Lengths) -> Decoding:
        """Decode blocks of these `lengths`, by calling `messages()` after every slot.

        A block is cut into many short transmissions, and each ends once `messages()` decodes it.
        """
        return player_of(self).decode(lengths)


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


def player_of(code: StrategyCode) -> WordPlayer:
    """Return the code's encoders and decoder, which keep its answers for as long as they live."""
    messages = None if _is_derived(code) else code.messages
    return WordPlayer(code.next_bit, messages, layout_of(code), slot_limit(code))


def quick_batch_bits(code: StrategyCode) -> int:
    """Return the batch size for a run. It is larger than the default if the messages are few.

    All their answers are then soon known, and a batch costs little but the talk between processes.
    """
    is_default = code.batch_bits == StrategyCode.batch_bits
    is_small = prod(layout_of(code).sizes) <= FEW_TUPLES
    return QUICK_BATCH_BITS if is_default and is_small else code.batch_bits


def check_strategy(code: StrategyCode) -> None:
    """Raise BadInput unless the code's attributes fit together, and are within the limits."""
    sizes = layout_of(code).sizes
    if len(sizes) != code.users:
        raise BadInput(
            "the code's `sizes` must have as many entries as its `users` says there are users"
        )
    if code.max_slots is not None:
        whole_number("the code's `max_slots`", code.max_slots, 1, MAX_ROUNDS)
    if _is_derived(code) and prod(sizes) > MAX_TUPLES:
        raise BadInput(
            f"the decoder can be derived for at most {MAX_TUPLES} tuples of messages, but the "
            f"code's `sizes` give {prod(sizes)}; write `messages()`"
        )


def _is_derived(code: StrategyCode) -> bool:
    return getattr(code.messages, "__func__", None) is StrategyCode.messages


def slot_limit(code: StrategyCode) -> SlotLimit:
    """Return the most slots for one tuple of messages: the code's `max_slots`, or a default."""
    sizes = layout_of(code).sizes
    generous = max(2 * sum(sizes), int(8 * log2(prod(sizes)))) + 32
    return SlotLimit(int(code.max_slots or min(generous, MAX_WORD_SLOTS)), bool(code.max_slots))
