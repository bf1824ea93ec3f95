"""Sends every combination of the users' messages at one block length, and looks for faults."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mac.analysis.explain import explain_sent
from mac.analysis.explanation import Explanation
from mac.analysis.tuples import send, send_all, stacked
from mac.bits import Lengths
from mac.codes.interface.base import Code
from mac.codes.interface.layout import widths_of
from mac.codes.interface.traits import traits_of
from mac.errors import Case


@dataclass(frozen=True)
class Counterexample:
    """Evidence that a code is faulty: the problem in words, and the blocks that show it."""

    problem: str
    cases: list[Explanation]

    @classmethod
    def undecodable(
        cls, problem: str, code: str, cases: Sequence[Case], decoded: list[str] | None = None
    ) -> Self:
        """Return evidence that a code is wrong: `cases` with different messages but equal sums.

        `decoded` is what the decoder makes of those sums. Without it, each bit is shown as unknown.
        """
        explanations = []
        for messages, inputs, sums in cases:
            blank, found = [""] * len(sums), decoded or ["?" * len(bits) for bits in messages]
            told = Explanation(code, messages, inputs, sums, blank, blank, found, blank)
            explanations.append(told)
        return cls(problem, explanations)


class Enumeration:
    """The sums and slot counts from sending every tuple of messages of one block length.

    A tuple holds one message for each user. If `numbers` is given, only those tuples are sent; a
    tuple's number is its messages side by side, read in binary. `slots` and `sums` have a row for
    each tuple.
    """

    def __init__(self, code: Code, length: int, numbers: Lengths | None = None) -> None:
        self._code, self._widths = code, widths_of(code, length)
        self.batches = list(send_all(code, length, numbers))
        self.slots = np.concatenate([sent.slots for sent in self.batches])
        self.sums = stacked([sent.sums for sent in self.batches])

    def broken_rules(self) -> Iterator[Counterexample]:
        """Yield a counterexample for each broken rule of zero-error coding, whatever was decoded.

        The sums must show where a block ends, a user's bit may depend only on its own message and
        the earlier sums, and different messages must give different sums.
        """
        users = range(1, self._code.users + 1)
        numbers = np.concatenate([sent.numbers for sent in self.batches])
        inputs = [stacked([sent.inputs(user) for sent in self.batches]) for user in users]
        messages = np.unravel_index(numbers, [1 << width for width in self._widths])
        history = np.zeros_like(numbers)  # equal for tuples with equal sums so far
        for slot in range(self.sums.shape[1]):
            if pair := _disagreement(history, self.slots > slot):
                yield self._example("the sums do not tell where the block ends", pair)
            for user, message, sent in zip(users, messages, inputs, strict=True):
                questions = history << self._widths[user - 1] | message
                if pair := _disagreement(questions, sent[:, slot]):
                    yield self._example(
                        f"in slot {slot + 1}, the input of user {user} depends on more than "
                        "its own message and the earlier sums",
                        pair,
                    )
            extended = history * (self._code.users + 1) + self.sums[:, slot]
            history = np.unique(extended, return_inverse=True)[1]
        if pair := _disagreement(history, numbers):
            yield self._example("two tuples of messages give the same sums", pair)

    def wrong_decodings(self) -> Iterator[Counterexample]:
        """Yield a counterexample for each tuple that the decoder got wrong."""
        for sent in self.batches:
            for block in sent.wrong_blocks():
                case = explain_sent(self._code, sent, block)
                yield Counterexample("the decoder is wrong", [case])

    def blocks_wait_for_others(self) -> bool:
        """Return whether some block's slots fall in other rounds in a batch than when alone."""
        if traits_of(self._code).has_barrier:
            return False
        sent = self.batches[0]
        rounds = np.transpose([played.sums.lengths for played in sent.transcript.rounds])
        for block in np.unique(rounds > 0, axis=0, return_index=True)[1][:, None]:
            alone = send(self._code, sent.lengths[block], sent.numbers[block]).transcript.rounds
            slots = [played.sums.lengths[0] for played in alone]
            if not np.array_equal(np.trim_zeros(slots, "b"), np.trim_zeros(rounds[block[0]], "b")):
                return True
        return False

    def case(self, number: int) -> Explanation:
        """Return the slot-by-slot account of the block at index `number` of those sent."""
        batch, block = divmod(number, len(self.batches[0].slots))
        return explain_sent(self._code, self.batches[batch], block)

    def _example(self, problem: str, numbers: list[int]) -> Counterexample:
        return Counterexample(problem, list(map(self.case, numbers)))


def _disagreement(keys: NDArray[np.int64], values: NDArray[np.generic]) -> list[int]:
    """Return two indices that have the same key and different values, or an empty list."""
    if keys.max() < 16 * len(keys):  # A table then shows far sooner than sorting that all agree.
        some_value = np.empty(keys.max() + 1, values.dtype)
        some_value[keys] = values
        if np.array_equal(some_value[keys], values):
            return []
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    differing = np.flatnonzero(values != values[firsts[groups]])
    return [int(firsts[groups[differing[0]]]), int(differing[0])] if len(differing) else []
