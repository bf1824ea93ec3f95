"""Defines `Code`, the interface that every code implements, and the values that it yields."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.channel import Sums


class Round(NamedTuple):
    """Slots that need no feedback from one another. A decoder yields one to ask for their sums.

    Attributes:
        lengths: How many slots each block of the batch has in this round.
        stage: A label for this round, which `mac explain` shows beside its slots.

    >>> Round(Bits.from_strings(["101", "00"]).count(), "ties")
    Round(lengths=array([2, 0]), stage='ties')
    """

    lengths: Lengths
    stage: str = ""


class Decoded(NamedTuple):
    """What a decoder returns.

    Attributes:
        messages: For each user, its blocks.
        suspect: For each block, whether it had sums that a clean channel cannot give.

    >>> Decoded([Bits.from_strings(["10"]), Bits.from_strings(["01"])]).messages[1]
    Bits.from_strings(['01'])
    """

    messages: Sequence[Bits]
    suspect: NDArray[np.bool_] | None = None


class Barrier:
    """A marker that all parties yield after a phase that lasts as long as its slowest block.

    An encoder that misheard would end that phase in another round than the decoder, and so spoil
    every block of the batch. It is held back or hurried on, to pass the barrier with the decoder.
    """


Encoding = Generator[Bits | Barrier, Sums, None]
Decoding = Generator[Round | Barrier, Sums, Decoded]


class Packed(NamedTuple):
    """A pickled code, for sending a class or an object to another of the user's processes."""

    data: bytes
    is_table: bool = False
    """True if it is the table made from a `CycleCode`, and so holds none of the user's Python."""


class Origin(NamedTuple):
    """Where a code was loaded from, with digests that show whether its files have been edited."""

    digest: str = ""
    """A digest of the Python files that define the code."""
    imports: Mapping[str, str] = {}
    """A digest for each module of the user's that it imports."""
    files: Sequence[Path] = ()
    spec: str = ""
    """The name by which another process can load the code. A class or an object has none."""
    packed: Packed | None = None
    """A copy that other processes must be sent, so that they do not load the code by its name."""

    def changed_since(self, imports: Mapping[str, str]) -> str | None:
        """Return the first module whose digest differs from that in `imports`, or None."""
        changed = (name for name, then in imports.items() if self.imports.get(name, then) != then)
        return next(changed, None)


class Code(ABC):
    """A code for the adder channel with feedback, written for a batch of blocks at once.

    The encoders and the decoder are generators that go through the same rounds. Each runs in a
    process of its own. What a block does in its k-th round must not depend on the other blocks of
    the batch. A block that is finished has no slots in later rounds.

    Attributes:
        users: From 2 to 16. It is the only attribute that a code must have.
        name: By default, the name under which the code was found.
        rate_per_user: Bits per slot and user on long blocks of uniform bits, if that is known.
        block_bits: The default block length, in bits.
        batch_bits: About how many bits of a user to work on at once. A slow code asks for fewer.

    >>> import mac
    >>> class Turns(mac.Code):
    ...     users = 2
    ...
    ...     def encode(self, user, message):
    ...         for speaker in (1, 2):
    ...             yield message if speaker == user else mac.Bits.zeros(message.lengths)
    ...
    ...     def decode(self, lengths):
    ...         first = yield mac.Round(lengths)
    ...         second = yield mac.Round(lengths)
    ...         return mac.Decoded([first.equals(1), second.equals(1)])
    >>> mac.run(code=Turns(), random_bytes=100, transport="memory").rate_per_user
    0.5
    """

    name: str
    users: int
    rate_per_user: Fraction | float | None = None
    block_bits: int = 4096
    batch_bits: int = 1 << 23
    slot_by_slot = False
    """True if every slot of a block is a round of its own, as in a `SlotCode`."""
    origin = Origin()
    """Where the code came from. The loader sets this."""
    if not TYPE_CHECKING:  # Releases had these, so a program may read them. Nothing else does.
        fixed_slots, spare_slots, fallback, shortest, spreads_errors = False, 4096, None, 0, False

    @abstractmethod
    def encode(self, user: int, message: Bits) -> Encoding:
        """Yield the bits that `user` (from 1) sends in each round, and receive their sums.

        `message` is that user's blocks. Each yield has, for every block, as many bits as the
        decoder's `Round` gives it slots.
        """

    @abstractmethod
    def decode(self, lengths: Lengths) -> Decoding:
        """Yield each `Round`, receive its sums, and return the messages as `Decoded`.

        `lengths` has the length of each block. Under channel faults any sums may arrive, and the
        decoder must still end with a guess.
        """

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        """Return how many bits of `user` each block carries, given the blocks' `lengths`.

        Only a code with unequal rates overrides this. A block's length is then a unit of the code's
        choosing, such as the bits of its slowest user: `2 * lengths` for user 1 and `lengths` for
        user 2 let user 1 send twice as fast. `encode` is given, and `decode` must return, blocks of
        so many bits, while `decode` is told the lengths themselves. A block one unit longer must
        carry at least one bit more for every user, and the empty block none.
        """
        return lengths

    @property
    def fingerprint(self) -> str:
        """A text that identifies the code. Two nodes work together only if theirs are equal."""
        return self.name

    def warm_up(self) -> None:  # noqa: B027 (optional hook)
        """Load or compile what the code needs, so that this is not counted in the run's time."""

    def narrate(self, length: int, sums: Sequence[int]) -> list[str] | None:
        """Say what each of the `sums` of a block of this `length` tells the decoder, a line each.

        None leaves that to `mac explain`, which tries all messages.
        """
        return None


AnyCode = str | Code | type[Code]
"""A code as a user gives it: by name, as an object, or as a class that needs no arguments."""
