"""Runs a user's Python code, checks the types of its answers, and returns them as plain data."""

import traceback
from collections import defaultdict
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from numbers import Real
from types import MethodType
from typing import Any, TypeVar

import numpy as np

from mac.bits import Bits, Lengths, kernels
from mac.channel import Sums
from mac.codes.cycle.rule import CycleCode
from mac.codes.cycle.unroll import Cycle, unroll
from mac.codes.interface.base import Barrier, Code, Decoded, Origin, Round
from mac.codes.interface.derived import SlotLimit
from mac.codes.interface.slotwise import SlotCode
from mac.codes.interface.strategy import (
    StrategyCode,
    check_strategy,
    layout_of,
    player_of,
    quick_batch_bits,
    slot_limit,
)
from mac.codes.interface.word_player import WordPlayer
from mac.codes.table.format import MAX_STATES, USERS
from mac.common.sizes import whole_number
from mac.common.users import MAX_USERS, MIN_USERS
from mac.common.wording import shortened
from mac.errors import BadInput, CodeError, LimitPassed
from mac.loading.answer_log import AnswerLog
from mac.loading.debugging import surroundings
from mac.loading.questions import Answer, Answers, Change, Finished, Request
from mac.loading.tracebacks import frames_of, place_of

MAX_NAME, MAX_FINGERPRINT = 100, 1000

T = TypeVar("T")


@dataclass(frozen=True)
class Profile:
    """The attributes of a user's code, as plain data that can be sent between processes."""

    name: str
    users: int
    rate_per_user: Fraction | float | None
    block_bits: int
    batch_bits: int
    stated_batch_bits: int
    """The code's own attribute, from which `batch_bits` differs for a small strategy."""
    fingerprint: str
    equal_rates: bool
    slot_by_slot: bool
    origin: Origin
    sizes: tuple[int, ...] | None
    """Each user's number of messages, if the code is a strategy."""
    slot_limit: SlotLimit | None
    """The most slots for one tuple of messages, if the code is a strategy."""
    is_cycle: bool
    calls_only: bool
    """Whether `next_bit()` and `messages()` are all of the user's that a transmission runs."""


class Host:
    """The wrapper that calls a user's code and checks its answers, for an encoder or the decoder.

    It keeps the code's running generators, each under a number that the caller chooses.
    """

    debug = False
    """True if the code may stop at a breakpoint."""

    def __init__(self, code: Code, default_name: str, origin: Origin) -> None:
        if not hasattr(code, "name"):
            vars(code)["name"] = default_name
        self.code, self.profile = code, _profile(code, origin)
        self._generators: dict[int, Answers] = {}
        self._logs: dict[int, AnswerLog] = defaultdict(partial(AnswerLog, code, described))
        # A log must see every question, so it cannot share the answers that a strategy has given.
        self._players: dict[int | None, WordPlayer] = {}

    def answer(self, request: Request) -> Any:
        """Call the method of this class that the request names, and return its result.

        Whatever the user's code raises comes out as a short `CodeError`, with the user's frames.
        """
        try:
            for number in request.ended:
                self._generators.pop(number, None)
            with surroundings(request.quiet, self.debug):
                return getattr(self, request.method)(*request.arguments)
        except CodeError as error:
            error.args, error.frames = (_with_details(str(error), error),), frames_of(error)
            vars(error).pop("__notes__", None)
            raise
        except BaseException as error:
            # A lack of memory is a limit of the machine, and says nothing about the code.
            kind = LimitPassed if isinstance(error, MemoryError) else CodeError
            failure = kind(f"raised {described(error)}")
            failure.frames, failure.cases = frames_of(error), vars(error).get("cases", ())
            raise failure from error

    def unroll(self) -> Cycle:
        """Return the table of a `CycleCode`, and log its calls under the number 0."""
        assert isinstance(self.code, CycleCode)
        with self._logs[0].watching():
            return unroll(self.code.next_bit, self.profile.users, self.code.max_slots)

    def load_kernels(self, bits: int) -> None:
        """Load the bit-array routines, compiled or plain, that suit messages of this many bits."""
        kernels.for_size(bits)

    def warm_up(self) -> None:
        """Call the code's `warm_up()`, which does its slow preparations before a run is timed."""
        self.code.warm_up()

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        """Return how many bits this user sends in blocks of these lengths, as the code says.

        Raise `CodeError` unless that is a whole number for each block, at least its length.
        """
        bits = np.asarray(self.code.message_bits(user, lengths.copy()))
        if bits.shape != lengths.shape or bits.dtype.kind not in "iu" or (bits < lengths).any():
            raise CodeError(
                "`message_bits()` must return a whole number per block, at least the block's length"
            )
        return bits.astype(np.int64)

    def narrate(self, length: int, sums: Sequence[int]) -> list[str] | None:
        """Return the code's line of commentary on each sum of a block, or None if it has none."""
        lines = self.code.narrate(length, sums)
        if lines and len(lines) != len(sums):
            raise CodeError("`narrate()` must return one line for each sum")
        return list(map(str, lines)) if lines else None

    def begin(self, number: int, logged_party: int | None, play: str, *arguments: object) -> Answer:
        """Start the code's encoder or decoder as a generator, and return its first value.

        The generator is kept under `number`. `play` names it, such as "encode", and it is given the
        `arguments`. If `logged_party` is a user's number, or 0 for the decoder, its calls are
        logged under that number so that they can be repeated.
        """
        # `play` is "encode", "decode", "encode_words" or "decode_words".
        start = partial(self._checked_generator, logged_party, play)
        if logged_party is None:
            self._generators[number] = start(*arguments)
        else:
            log = self._logs[logged_party]
            by_calls = self.profile.calls_only or play in ("encode_words", "decode_words")
            self._generators[number] = log.watch(start, arguments, by_calls)
        return self.resume(number, None)

    def resume(self, number: int, sums: Sums | None) -> Answer:
        """Send the sums to the generator with this number, and return its next value."""
        return self._generators[number].send(sums)

    def missing_message(self, party: int) -> str | None:
        """Return an error text if the decoder returned a message number out of range, or None.

        `party` is the number under which the decoder's calls were logged.
        """
        return self._logs[party].missing_message

    def ask_again(self, party: int, thorough: bool) -> bool:
        """Repeat logged calls of the code for a moment, and return whether more are left.

        `party` says whose calls: a user's number for its encoder, or 0 for the decoder. Unless
        `thorough`, each is repeated only once.
        """
        return self._logs[party].ask_again(thorough)

    def close_log(self, party: int) -> Change | None:
        """Discard a log of calls, and return the call that got two different answers, if any.

        `party` says whose log: a user's number for its encoder, or 0 for the decoder.
        """
        self._players.pop(party, None)
        return self._logs.pop(party).change

    def _checked_generator(self, party: int | None, play: str, *arguments: Any) -> Answers:
        """Run the code's generator named `play`, such as "encode", and type-check what it yields.

        The last value is a `Finished`, which for a decoder holds the decoded messages.
        """
        decodes = play in ("decode", "decode_words")
        generator, sums = self._generator(party, play, *arguments), None
        if not isinstance(generator, Generator):
            raise CodeError("`encode()` and `decode()` must be generators that yield each round")
        while True:
            try:
                value = generator.send(sums)
            except StopIteration as finished:
                decoded = finished.value
                break
            if not isinstance(value, Barrier):
                value = (
                    _plain_round(value) if decodes else _expected(Bits, value, "`encode()` yielded")
                )
            sums = yield value
        yield Finished(_plain_decoded(decoded) if decodes else None)

    def _generator(self, party: int | None, play: str, *arguments: Any) -> object:
        """Start the generator named `play`. A strategy's is given the answers that `party` has."""
        code: Code | WordPlayer = self.code
        if isinstance(code, StrategyCode) and (self.profile.calls_only or play.endswith("words")):
            code = self._players[party] = self._players.get(party) or player_of(code)
        match play, code:
            case "encode_words", WordPlayer() as player:
                user, words = arguments
                return player.encode_words(user, words, np.ones_like(words))
            case "decode_words", WordPlayer() as player:
                return player.decode_single_words(*arguments)
            case "encode", _:
                return code.encode(*arguments)
        return code.decode(arguments[0].copy())


def described(error: BaseException) -> str:
    """Return an exception as one short line, with its place in the user's file."""
    summary = traceback.TracebackException.from_exception(error)  # survives a broken __str__
    return _with_details(f"{type(error).__name__}: {shortened(str(summary), 300)}", error)


def _with_details(text: str, error: BaseException) -> str:
    """Return `text`, followed by the error's place in the user's file and by its notes."""
    parts = [place_of(frames_of(error)), *map(str, getattr(error, "__notes__", ()))]
    details = shortened("; ".join(filter(None, parts)), 800)
    return f"{text} ({details})" if details else text


def _expected(kind: type[T], value: object, verb: str) -> T:
    if not isinstance(value, kind):
        raise CodeError(
            f"the code's {verb} a value of type {type(value).__name__}, not a mac.{kind.__name__}"
        )
    return value


def _plain_round(value: object) -> Round:
    given, stage = _expected(Round, value, "`decode()` yielded")
    lengths = np.asarray(given)
    if lengths.dtype.kind not in "iu" or lengths.astype(np.int64).min(initial=0) < 0:
        raise CodeError(
            "`decode()` must yield a `Round` whose `lengths` are whole numbers of slots, 0 or more"
        )
    return Round(lengths.astype(np.int64), str(stage))


def _plain_decoded(value: object) -> Decoded:
    messages, suspect = _expected(Decoded, value, "`decode()` returned")
    return Decoded(
        [_expected(Bits, message, "`decode()` returned as a message") for message in messages],
        None if suspect is None else np.asarray(suspect, np.bool_),
    )


def _profile(code: Code, origin: Origin) -> Profile:
    if not isinstance(code.name, str) or not 1 <= len(code.name) <= MAX_NAME:
        raise BadInput(f"the code's `name` must be a text of 1 to {MAX_NAME} characters")
    rate: object = code.rate_per_user
    if rate is not None and not (isinstance(rate, Real) and 0 < float(rate) <= 1):
        raise BadInput("the code's `rate_per_user` must be None, or above 0 and at most 1")
    if len(fingerprint := str(code.fingerprint)) > MAX_FINGERPRINT:
        raise BadInput(f"the code's `fingerprint` must have at most {MAX_FINGERPRINT} characters")
    if isinstance(code, StrategyCode):
        check_strategy(code)
    if isinstance(code, CycleCode):
        _check_cycle(code)
    batch_bits = whole_number("the code's `batch_bits`", code.batch_bits, 1, 1 << 62)
    return Profile(
        name=str(code.name),
        users=whole_number(
            "the code's `users`", getattr(code, "users", None), MIN_USERS, MAX_USERS
        ),
        rate_per_user=rate if rate is None or isinstance(rate, Fraction) else float(rate),
        block_bits=whole_number("the code's `block_bits`", code.block_bits, 1, 1 << 62),
        batch_bits=int(quick_batch_bits(code)) if isinstance(code, StrategyCode) else batch_bits,
        stated_batch_bits=batch_bits,
        fingerprint=fingerprint,
        equal_rates=getattr(code.message_bits, "__func__", None) is Code.message_bits,
        slot_by_slot=bool(code.slot_by_slot),
        origin=origin,
        sizes=layout_of(code).sizes if isinstance(code, StrategyCode) else None,
        slot_limit=slot_limit(code) if isinstance(code, StrategyCode) else None,
        is_cycle=isinstance(code, CycleCode),
        calls_only=any(
            (code.encode, code.decode)
            == (MethodType(form.encode, code), MethodType(form.decode, code))
            for form in (SlotCode, StrategyCode)
        ),
    )


def _check_cycle(code: CycleCode) -> None:
    whole_number("a CycleCode's `users`", getattr(code, "users", None), min(USERS), max(USERS))
    whole_number("the code's `max_slots`", code.max_slots, 1, MAX_STATES)
    for method in ("encode", "decode", "message_bits", "narrate"):
        if getattr(getattr(code, method), "__func__", None) is not getattr(CycleCode, method):
            raise BadInput(
                f"a CycleCode's `{method}()` would never be called, since all of the code follows "
                "from `next_bit()`; remove it"
            )
