"""Runs a code's encoder or decoder round by round, and holds it to the rules of the interface.

The types of what a user's code yields were checked by its host, on the way here.
"""

from collections.abc import Generator
from typing import Any, TypeVar

import numpy as np

from mac.bits import Bits, Lengths
from mac.channel import Sums, planes_for
from mac.codes.interface.base import Barrier, Code, Decoded, Round
from mac.codes.interface.traits import traits_of
from mac.errors import CodeError, CutOff

DECODER = 0  # the decoder's number as a party; the encoders have their users' numbers

# A block that passes either limit is taken never to end.
MAX_ROUNDS = 1 << 16
MAX_SLOTS_PER_BIT = 256

T = TypeVar("T")


class _Party:
    def __init__(self, code: Code, title: str) -> None:
        self._code, self._title = code, title
        self.round_number = 1
        self.barriers = 0

    def _next(self, generator: Generator[T | Barrier, Any, object], sums: Sums | None) -> T:
        """Send the sums to the code's generator, and return the next value that it yields.

        `Barrier` markers, which only keep encoders and decoder in step, are counted and skipped.
        """
        try:
            value = generator.send(sums)
            while isinstance(value, Barrier):
                self.barriers += 1
                value = next(generator)
        except CodeError as error:
            if not error.names_its_place:  # It has if it comes from a party inside, as in repair.
                self._put_place_into(error)
            raise
        return value

    def _error(self, problem: str, kind: type[CodeError] = CodeError) -> CodeError:
        self._put_place_into(error := kind(problem))
        return error

    def _put_place_into(self, error: CodeError) -> None:
        error.args = (f"code {self._code.name}, {self._title}, round {self.round_number}: {error}",)
        error.names_its_place = True


class Encoder(_Party):
    """One user's encoder. It is given its own message and its feedback, and nothing else."""

    def __init__(self, code: Code, user: int, message: Bits) -> None:
        super().__init__(code, f"encoder {user}")
        self.blocks = len(message.lengths)
        self._generator = code.encode(user, message)
        self._bits = self._advance(None)
        self._held_back = False

    def bits(self, slots: int) -> Bits:
        """Return this round's bits. Raise `CodeError` unless they fill exactly this many slots."""
        if self._bits is None:
            if slots:
                raise self._error(f"`encode()` ended while the decoder expects {slots} more slots")
            return Bits.zeros(np.zeros(self.blocks, np.int64))
        if self._bits.size != slots:
            raise self._error(
                f"`encode()` yielded {self._bits.size} bits where the decoder expects {slots}"
            )
        return self._bits

    def exact_bits(self, lengths: Lengths) -> Bits:
        """Return this round's bits. Raise `CodeError` unless each block has the given length."""
        bits = self.bits(int(lengths.sum()))
        if not np.array_equal(bits.lengths, lengths):
            raise self._error(
                "`encode()` yielded the right number of bits in all, "
                "but not the number that the decoder expects in each block"
            )
        return bits

    def fitted_bits(self, lengths: Lengths, barriers: int | None = None) -> Bits:
        """Return this round's bits, cut or padded to the decoder's `lengths`.

        This is for an encoder that may have misheard, and so disagrees with the decoder.
        `barriers`, if known, is how many `Barrier` markers (ends of phases) the decoder has passed.
        An encoder that is behind skips ahead to that phase, and one that is ahead sends zeros.
        """
        if barriers is not None:
            while self._bits is not None and self.barriers < barriers:
                if self.round_number > MAX_ROUNDS:
                    raise self._error(
                        "`decode()` has yielded a `Barrier`, a point at which all parties "
                        "get back in step, but `encode()` never yields its own",
                        CutOff,
                    )
                self.hear(Sums((Bits.zeros(self._bits.lengths),) * planes_for(self._code.users)))
            self._held_back = self.barriers > barriers
        if self._bits is None or self._held_back:
            return Bits.zeros(lengths)
        return self._bits.cut(lengths)

    def hear(self, sums: Sums) -> None:
        """Take the sums of this round, and go on to the next."""
        if self._held_back:
            self._held_back = False
        elif self._bits is not None:
            mine = self._bits.lengths
            self.round_number += 1
            self._bits = self._advance(sums if sums.lengths is mine else sums.cut(mine))

    def _advance(self, sums: Sums | None) -> Bits | None:
        try:
            bits = self._next(self._generator, sums)
        except StopIteration:
            return None
        if len(bits.lengths) != self.blocks:
            raise self._error(
                f"`encode()` yielded {len(bits.lengths)} blocks, but the batch has {self.blocks}"
            )
        return bits


class Decoder(_Party):
    """A wrapper that steps a code's decoder, which sees only the blocks' lengths and the sums.

    `round` is the round to be played next, or None when decoding is done. Then `messages` has the
    result, and `suspect` flags the blocks whose sums a clean channel could not have given.
    """

    def __init__(self, code: Code, lengths: Lengths) -> None:
        super().__init__(code, "decoder")
        self._lengths = lengths
        self.slots = np.zeros_like(lengths)
        self._may_be_endless = not traits_of(code).always_ends
        self._most_slots = MAX_SLOTS_PER_BIT * lengths + traits_of(code).spare_slots
        self.messages: list[Bits] = []
        self.suspect = np.zeros(len(lengths), np.bool_)
        self._generator = code.decode(lengths)
        self.round = self._advance(None)

    def hear(self, sums: Sums) -> None:
        """Take the sums of this round, and go on to the next or to the decoded messages."""
        self.round_number += 1
        self.round = self._advance(sums)

    def _advance(self, sums: Sums | None) -> Round | None:
        try:
            upcoming = self._next(self._generator, sums)
        except StopIteration as finished:
            self._accept(finished.value)
            return None
        if upcoming.lengths.shape != self.slots.shape:
            raise self._error(
                "`decode()` must yield a `Round` whose `lengths` has one number of slots for each "
                "block"
            )
        self.slots += upcoming.lengths
        if self._may_be_endless:
            self._check_limits()
        return upcoming

    def _check_limits(self) -> None:
        if self.round_number > MAX_ROUNDS:
            raise self._error(
                f"decoding a block does not end within the limit of {MAX_ROUNDS} rounds, which "
                "cannot be raised; shorter blocks may need fewer",
                CutOff,
            )
        if (self.slots > self._most_slots).any():
            raise self._error(
                f"decoding a block does not end within the limit of {MAX_SLOTS_PER_BIT} slots per "
                f"bit plus {traits_of(self._code).spare_slots}, which cannot be raised",
                CutOff,
            )

    def _accept(self, decoded: Decoded) -> None:
        self.messages = list(decoded.messages)
        if len(self.messages) != self._code.users:
            raise self._error(
                f"`decode()` returned {len(self.messages)} messages, "
                f"not {self._code.users}, one for each user"
            )
        for user, message in enumerate(self.messages, 1):
            if not np.array_equal(message.lengths, self._code.message_bits(user, self._lengths)):
                raise self._error(
                    f"the blocks that `decode()` returned for user {user} are not as long as those "
                    "sent"
                )
        if decoded.suspect is not None:
            self.suspect = decoded.suspect
            if self.suspect.shape != self.slots.shape:
                raise self._error("`Decoded.suspect` needs one flag for each block")
