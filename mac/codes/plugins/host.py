"""Runs a user's Python code, checks the types of its answers, and returns them as plain data."""

import traceback
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from numbers import Real
from pathlib import Path
from types import MethodType
from typing import Any, TypeVar

import numpy as np

from mac.bits import Bits, Lengths, kernels
from mac.bits.radix import Digits
from mac.channel import Sums
from mac.codes.interface.base import MAX_USERS, MIN_USERS, Barrier, Code, Decoded, Origin, Round
from mac.codes.interface.parties import MAX_ROUNDS
from mac.codes.interface.slotwise import SlotCode
from mac.codes.interface.strategy import StrategyCode, decode_single_words, encode_words, layout_of
from mac.codes.plugins.answer_log import AnswerLog
from mac.codes.plugins.own_files import is_own
from mac.codes.plugins.questions import Answer, Answers, Change, Finished
from mac.common.sizes import whole_number
from mac.common.wording import shortened
from mac.errors import BadInput, CodeError, MacError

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
    fingerprint: str
    equal_rates: bool
    slot_by_slot: bool
    origin: Origin
    sizes: tuple[int, ...] | None
    """Each user's number of messages, if the code is a strategy."""
    calls_only: bool
    """Whether `next_bit()` and `messages()` are all of the user's that a transmission runs."""


class Host:
    """The wrapper that calls a user's code and checks its answers, for an encoder or the decoder.

    It keeps the code's running generators, each under a number that the caller chooses.
    """

    def __init__(self, code: Code, default_name: str, origin: Origin) -> None:
        if not hasattr(code, "name"):
            vars(code)["name"] = default_name
        self.code, self.profile = code, _profile(code, origin)
        self._generators: dict[int, Answers] = {}
        self._logs: dict[int, AnswerLog] = defaultdict(partial(AnswerLog, code, described))

    def answer(self, ended: Sequence[int], request: str, *arguments: object) -> Any:
        """Call the method of this class that `request` names, and return its result.

        The generators with the `ended` numbers are dropped first. Whatever the user's code raises
        comes out as a short `CodeError`.
        """
        try:
            for number in ended:
                self._generators.pop(number, None)
            return getattr(self, request)(*arguments)
        except BaseException as error:
            cause = str(error) if isinstance(error, CodeError) else f"raised {described(error)}"
            raise CodeError(cause) from error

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
        start = partial(self._checked_generator, play)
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

    def ask_again(self, party: int) -> bool:
        """Repeat logged calls of the code for a moment, and return whether more are left.

        `party` says whose calls: a user's number for its encoder, or 0 for the decoder.
        """
        return self._logs[party].ask_again()

    def close_log(self, party: int) -> Change | None:
        """Discard a log of calls, and return the call that got two different answers, if any.

        `party` says whose log: a user's number for its encoder, or 0 for the decoder.
        """
        return self._logs.pop(party).change

    def _checked_generator(self, play: str, *arguments: object) -> Answers:
        """Run the code's generator named `play`, such as "encode", and type-check what it yields.

        The last value is a `Finished`, which for a decoder holds the decoded messages.
        """
        decodes = play in ("decode", "decode_words")
        generator, sums = getattr(self, f"_{play}")(*arguments), None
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

    def _encode(self, user: int, message: Bits) -> object:
        return self.code.encode(user, message)

    def _decode(self, lengths: Lengths) -> object:
        return self.code.decode(lengths.copy())

    def _encode_words(self, user: int, words: Digits) -> object:
        assert isinstance(self.code, StrategyCode)
        return encode_words(self.code, user, words, 0 * words + 1)

    def _decode_words(self, count: int) -> object:
        assert isinstance(self.code, StrategyCode)
        return decode_single_words(self.code, count)


def loaded(what: str, load: Callable[[], Host]) -> Host:
    """Call `load` to load a user's code, and return the result.

    Any exception becomes a `BadInput` that says "cannot load `what`" and gives the cause.
    """
    try:
        return load()
    except (Exception, SystemExit) as error:
        cause = str(error) if isinstance(error, MacError) else described(error)
        raise BadInput(f"cannot load {what}: {cause}") from error


def described(error: BaseException) -> str:
    """Return an exception as one short line, with its place in the user's file."""
    summary = traceback.TracebackException.from_exception(error)  # survives a broken __str__
    frames = [frame for frame in summary.stack if is_own(Path(frame.filename))]
    places = [f"{Path(at.filename).name}, line {at.lineno}, in {at.name}" for at in frames[-1:]]
    details = shortened("; ".join([*places, *map(str, getattr(error, "__notes__", ()))]), 500)
    text = f"{type(error).__name__}: {shortened(str(summary), 300)}"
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
    sizes = layout_of(code).sizes if isinstance(code, StrategyCode) else None
    if sizes and len(sizes) != code.users:
        raise BadInput(
            "the code's `sizes` must have as many entries as its `users` says there are users"
        )
    if isinstance(code, StrategyCode) and code.max_slots is not None:
        whole_number("the code's `max_slots`", code.max_slots, 1, MAX_ROUNDS)
    return Profile(
        name=str(code.name),
        users=whole_number(
            "the code's `users`", getattr(code, "users", None), MIN_USERS, MAX_USERS
        ),
        rate_per_user=rate if rate is None or isinstance(rate, Fraction) else float(rate),
        block_bits=whole_number("the code's `block_bits`", code.block_bits, 1, 1 << 62),
        batch_bits=whole_number("the code's `batch_bits`", code.batch_bits, 1, 1 << 62),
        fingerprint=fingerprint,
        equal_rates=getattr(code.message_bits, "__func__", None) is Code.message_bits,
        slot_by_slot=bool(code.slot_by_slot),
        origin=origin,
        sizes=sizes,
        calls_only=any(
            (code.encode, code.decode)
            == (MethodType(form.encode, code), MethodType(form.decode, code))
            for form in (SlotCode, StrategyCode)
        ),
    )
