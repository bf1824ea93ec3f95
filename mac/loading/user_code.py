"""A user's Python code as the rest of the product sees it: a `Code` like any other.

Each call is passed on to the party that makes it, which normally has a process of its own. Nothing
less keeps the parties apart, since state can hide in a class, a module, a cache or the environment.

A party is one encoder or the decoder.
"""

import weakref
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import count
from typing import Any, Self

import numpy as np

from mac.bits import Bits, Lengths
from mac.channel import Sums
from mac.codes.interface.base import Code, Decoding, Encoding, Packed
from mac.codes.interface.parties import DECODER, MAX_ROUNDS
from mac.codes.interface.traits import Traits
from mac.errors import BadInput, CodeError, CutOff, LimitPassed
from mac.loading.debugging import QUIET, quietly
from mac.loading.host import Profile
from mac.loading.party import Party
from mac.loading.questions import Change, Finished, Request

_generator_numbers = count()


class UserCode(Code):
    """A user's Python code, whose calls are passed to its parties: the encoders and the decoder.

    Each party normally has a process of its own, which starts when it is first needed.

    Args:
        start: Starts one party. If it returns the same one each time, all share a process.
        portable: What another process needs to load the code, or the reason why none can.
        profile: The code's attributes.
        decoder: The decoder's party, if it has been started already.
    """

    def __init__(
        self,
        start: Callable[[], Party],
        portable: str | Packed | BadInput,
        profile: Profile,
        decoder: Party | None = None,
    ) -> None:
        self._start, self._portable, self.profile = start, portable, profile
        self._parties: dict[int, Party] = {DECODER: decoder} if decoder else {}
        self._uses, self._logs_answers = 0, False
        self._ended: dict[int, list[int]] = defaultdict(list)
        weakref.finalize(self, _end_all, self._parties)
        self.name, self.users, self.origin = profile.name, profile.users, profile.origin
        self.rate_per_user, self.slot_by_slot = profile.rate_per_user, profile.slot_by_slot
        self.block_bits, self.batch_bits = profile.block_bits, profile.batch_bits
        limit = profile.slot_limit
        unended = "decoding some of the strategy's messages has not ended"
        self.traits = Traits(
            may_be_wrong=True,
            chunk_bits=profile.stated_batch_bits,
            why_given_up=limit.passed(unended) if limit else "",
        )

    @contextmanager
    def in_use(self) -> Iterator[Self]:
        """Keep the code's child processes alive during a `with` block.

        Such blocks may overlap, and the processes are stopped when the last one ends.
        """
        self._uses += 1
        try:
            yield self
        finally:
            self._uses -= 1
            if not self._uses:
                _end_all(self._parties)

    def hand_over(self) -> str | Packed:
        """Return the name or the pickle from which another process can load the code.

        The code's child processes here are ended, unless another `in_use` block still needs them.
        """
        if isinstance(self._portable, BadInput):
            raise self._portable
        if self._uses <= 1:
            _end_all(self._parties)
        return self._portable

    def fresh_copy(self, together: bool) -> "UserCode":
        """Return the same code with new processes for its encoders and its decoder.

        With `together`, they all share one process.
        """
        start = cache(self._start) if together else self._start
        return UserCode(start, self._portable, self.profile)

    @property
    def fingerprint(self) -> str:
        """The text that identifies this version: the code's own, then a digest of its source."""
        return " ".join(filter(None, [self.profile.fingerprint, self.origin.digest]))

    def encode(self, user: int, message: Bits) -> Encoding:
        """Run the code's `encode()` in the process of this user's encoder."""
        return self.generator(user, "encode", user, message)

    def decode(self, lengths: Lengths) -> Decoding:
        """Run the code's `decode()` in the decoder's process."""
        return self.generator(DECODER, "decode", lengths)

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        """Return how many bits this user sends in blocks of these lengths, as the code says."""
        if self.profile.equal_rates:
            return lengths
        bits: Lengths = self._hook(DECODER, "message_bits", user, lengths)
        return bits

    def warm_up(self) -> None:
        """Start the processes of the encoders and the decoder, and call `warm_up()` in each."""
        self.tell_all("warm_up")

    def tell_all(self, request: str, *arguments: object) -> None:
        """Call the `Host` method named `request` once in each process that runs this code.

        The processes that are not yet running all start side by side.
        """
        for number in {self._party(n): n for n in range(self.users + 1)}.values():
            self._hook(number, request, *arguments)

    def narrate(self, length: int, sums: Sequence[int]) -> list[str] | None:
        """Return the code's line of commentary on each sum of a block, or None if it has none."""
        lines: list[str] | None = self._hook(DECODER, "narrate", length, sums)
        return lines

    def generator(self, party: int, play: str, *arguments: object) -> Generator[Any, Sums, Any]:
        """Run the code's generator named `play`, such as "encode", and relay its values and sums.

        `party` says where it runs: a user's number for its encoder, or 0 for the decoder.
        """
        number, logged_party = next(_generator_numbers), party if self._logs_answers else None
        try:
            # A generator may be dropped at any moment, so its host hears of that with the next one.
            ended, self._ended[party] = self._ended[party], []
            value = self._ask(party, "begin", number, logged_party, play, *arguments, ended=ended)
            while not isinstance(value, Finished):
                value = self._ask(party, "resume", number, (yield value))
            return value.decoded
        finally:
            self._ended[party].append(number)

    @contextmanager
    def logging_answers(self) -> Iterator[None]:
        """Log the calls of encoders and decoders that start within this `with` block.

        `changed_answers` later repeats the calls, to check that the code is deterministic.
        """
        self._logs_answers = True
        try:
            yield
        finally:
            self._logs_answers = False

    def missing_message(self) -> str | None:
        """Return an error text if a logged decoding gave a message number out of range, or None."""
        sentence: str | None = self._hook(DECODER, "missing_message", DECODER)
        return sentence

    def changed_answers(self) -> list[Change | None]:
        """Repeat the logged calls of the user's code, to find any whose answer has changed.

        Return a list with an entry for the decoder and then for each encoder: such a call, or None.
        Their processes work side by side.
        """
        busy = parties = list(range(self.users + 1))
        with quietly():
            while busy:
                for party in busy:
                    self._party(party).ask_ahead(Request("ask_again", (party, True), quiet=True))
                busy = [party for party in busy if self._hook(party, "ask_again", party, True)]
        return [self._hook(party, "close_log", party) for party in parties]

    def _hook(self, party: int, request: str, *arguments: object) -> Any:
        try:
            return self._ask(party, request, *arguments)
        except CodeError as error:
            error.args, error.names_its_place = (f"code {self.name}, {request}: {error}",), True
            raise

    def _party(self, number: int) -> Party:
        if number not in self._parties:
            self._parties[number] = self._start()
        return self._parties[number]

    def _ask(self, number: int, method: str, *arguments: Any, ended: Sequence[int] = ()) -> Any:
        party = self._party(number)
        try:
            if party.profile() != self.profile:
                raise CutOff("the code's file has changed since this run began")
            return party.ask(Request(method, arguments, QUIET.get(), ended))
        except BaseException as error:
            if type(error) not in (CodeError, LimitPassed):  # An answer may still be on its way.
                _end_all(self._parties)
            raise


def _end_all(parties: dict[int, Party]) -> None:
    while parties:
        parties.popitem()[1].end()


class SingleWords(Code):
    """A wrapper that makes a `StrategyCode` send exactly one message per user in each block.

    `sizes` says how many messages each user has. A block holds the message's number in binary, and
    counts as having length 1. `mac verify` uses this to try every combination of messages.
    """

    traits = Traits(spare_slots=MAX_ROUNDS)  # The strategy's own `max_slots` is the limit here.

    def __init__(self, strategy: UserCode, sizes: Sequence[int]) -> None:
        self._strategy, self._sizes = strategy, sizes
        self.name, self.users = strategy.name, strategy.users

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        """Return the binary digits that this user's largest message needs, for each block."""
        return lengths * (self._sizes[user - 1] - 1).bit_length()

    def encode(self, user: int, message: Bits) -> Encoding:
        """Read each block's bits as a message number, and run this user's encoder on those."""
        words = np.array([int(bits, 2) for bits in message.to_strings()])
        return self._strategy.generator(user, "encode_words", user, words)

    def decode(self, lengths: Lengths) -> Decoding:
        """Decode one message of each user for each block."""
        return self._strategy.generator(DECODER, "decode_words", len(lengths))

    def narrate(self, length: int, sums: Sequence[int]) -> list[str]:
        """Return an empty line of commentary for each sum.

        Without these, `explain` would make its own by trying all bit patterns, some of which are
        not the number of any message.
        """
        return [""] * len(sums)
