"""A user's Python code as the rest of the product sees it."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any

import numpy as np

from mac.bits import Bits, Lengths
from mac.channel import Sums
from mac.codes.interface.base import Code, Decoding, Encoding
from mac.codes.plugins.host import Host, Profile
from mac.codes.plugins.questions import Change, Finished
from mac.common.threads import within
from mac.errors import CodeError

DECODER = 0  # as a party; the encoders have their users' numbers


class HostedCode(Code):
    """Passes every call to the host of the party that makes it."""

    def __init__(self, profile: Profile) -> None:
        self.profile, self.origin = profile, profile.origin
        self.name, self.users = profile.name, profile.users
        self.rate_per_user = profile.rate_per_user
        self.block_bits, self.batch_bits = profile.block_bits, profile.batch_bits
        self.slot_by_slot = profile.slot_by_slot
        self._jobs = count()
        self._ended: dict[int, list[int]] = defaultdict(list)
        self._logs_answers = False

    @abstractmethod
    def _ask(self, party: int, *question: Any) -> Any:
        """What `Host.answer` makes of these arguments."""

    @property
    def fingerprint(self) -> str:
        return " ".join(filter(None, [self.profile.fingerprint, self.origin.digest]))

    def encode(self, user: int, message: Bits) -> Encoding:
        return self.steps(user, "encode", user, message)

    def decode(self, lengths: Lengths) -> Decoding:
        return self.steps(DECODER, "decode", lengths)

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        if self.profile.equal_rates:
            return lengths
        bits: Lengths = self._hook(DECODER, "message_bits", user, lengths)
        return bits

    def warm_up(self) -> None:
        self._hook(DECODER, "warm_up")

    def narrate(self, length: int, sums: Sequence[int]) -> list[str] | None:
        lines: list[str] | None = self._hook(DECODER, "narrate", length, sums)
        return lines

    def steps(self, party: int, play: str, *arguments: object) -> Generator[Any, Sums, Any]:
        job, logged_party = next(self._jobs), party if self._logs_answers else None
        try:
            # A generator may be dropped at any moment, so its host hears of that with the next one.
            ended, self._ended[party] = self._ended[party], []
            value = self._ask(party, ended, "begin", job, logged_party, play, *arguments)
            while not isinstance(value, Finished):
                value = self._ask(party, (), "step", job, (yield value))
            return value.decoded
        finally:
            self._ended[party].append(job)

    @contextmanager
    def logging_answers(self) -> Iterator[None]:
        """Have each party's host log the questions and answers of the jobs that begin meanwhile."""
        self._logs_answers = True
        try:
            yield
        finally:
            self._logs_answers = False

    def missing_message(self) -> str | None:
        """Return a sentence on a logged message that does not exist, if the decoder named one."""
        sentence: str | None = self._hook(DECODER, "missing_message", DECODER)
        return sentence

    def changed_answer(self, party: int) -> Change | None:
        """Ask the party its logged questions again, and return one that has got two answers."""
        while self._hook(party, "ask_again", party):
            pass
        change: Change | None = self._hook(party, "close_log", party)
        return change

    def _hook(self, party: int, request: str, *arguments: object) -> Any:
        try:
            return self._ask(party, (), request, *arguments)
        except CodeError as error:
            raise type(error)(f"code {self.name}, {request}: {error}") from error


class SingleWords(Code):
    """A strategy with one word in each block of length 1: a user's bits are its word's number."""

    def __init__(self, strategy: HostedCode, sizes: Sequence[int]) -> None:
        self._strategy, self._sizes = strategy, sizes
        self.name, self.users = strategy.name, strategy.users

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        return lengths * (self._sizes[user - 1] - 1).bit_length()

    def encode(self, user: int, message: Bits) -> Encoding:
        words = np.array([int(bits, 2) for bits in message.to_strings()])
        return self._strategy.steps(user, "encode_words", user, words)

    def decode(self, lengths: Lengths) -> Decoding:
        return self._strategy.steps(DECODER, "decode_words", len(lengths))

    def narrate(self, length: int, sums: Sequence[int]) -> list[str]:
        """Or else all bits would be tried, and some are the number of no word."""
        return [""] * len(sums)


class ThreadedCode(HostedCode):
    """For a process that is one party. Each step runs in a thread, under a time limit."""

    def __init__(self, host: Host, patience: float) -> None:
        super().__init__(host.profile())
        self._host, self._patience = host, patience

    def _ask(self, party: int, *question: Any) -> Any:
        return within(self._patience, self._host.answer, *question)
