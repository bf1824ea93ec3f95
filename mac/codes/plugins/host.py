"""Runs a user's Python code, and answers for it in plain data that can cross a pipe."""

import traceback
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
from mac.codes.plugins.questions import Change, Finished, Step, Steps
from mac.common.sizes import whole_number
from mac.common.wording import shortened
from mac.errors import BadInput, CodeError, MacError

MAX_NAME, MAX_FINGERPRINT = 100, 1000

T = TypeVar("T")


@dataclass(frozen=True)
class Profile:
    """What can be known of a code without asking it again."""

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
    """Of a strategy."""


class Host:
    """Each running generator is a *job*, under a number that the caller chooses."""

    def __init__(self, code: Code, default_name: str, origin: Origin) -> None:
        if not hasattr(code, "name"):
            vars(code)["name"] = default_name
        self.code, self._profile = code, _profile(code, origin)
        self._jobs: dict[int, Steps] = {}
        self._logs: dict[int, AnswerLog] = {}

    def answer(self, ended_jobs: Sequence[int], request: str, *arguments: object) -> Any:
        """Call the method named. Whatever the code raises comes out as a short CodeError."""
        try:
            for job in ended_jobs:
                self._jobs.pop(job, None)
            return getattr(self, request)(*arguments)
        except BaseException as error:
            cause = str(error) if isinstance(error, CodeError) else f"raised {described(error)}"
            raise CodeError(cause) from error

    def profile(self) -> Profile:
        return self._profile

    def load_kernels(self, bits: int) -> None:
        kernels.for_size(bits)

    def warm_up(self) -> None:
        self.code.warm_up()

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        bits = np.asarray(self.code.message_bits(user, lengths.copy()))
        if bits.shape != lengths.shape or bits.dtype.kind not in "iu" or (bits < lengths).any():
            raise CodeError("needs a whole number for each block, and none below its length")
        return bits.astype(np.int64)

    def narrate(self, length: int, sums: Sequence[int]) -> list[str] | None:
        lines = self.code.narrate(length, sums)
        if lines and len(lines) != len(sums):
            raise CodeError("needs one line for each sum")
        return list(map(str, lines)) if lines else None

    def begin(self, job: int, logged_party: int | None, play: str, *arguments: object) -> Step:
        """Start the generator that `play` names, and return its first step.

        If a party is given, the questions and answers go into that party's log.
        """
        start = partial(self._plain_steps, play)
        if logged_party is None:
            self._jobs[job] = start(*arguments)
        else:
            self._jobs[job] = self._log(logged_party).watch(
                start, arguments, self._calls_only(play)
            )
        return self.step(job, None)

    def step(self, job: int, sums: Sums | None) -> Step:
        return self._jobs[job].send(sums)

    def missing_message(self, party: int) -> str | None:
        """Return a sentence on a message that the party named and that does not exist, if any."""
        return self._log(party).missing_message

    def ask_again(self, party: int) -> bool:
        """Repeat the party's logged questions for a moment, and return whether more are left."""
        return self._log(party).ask_again()

    def close_log(self, party: int) -> Change | None:
        """Forget the party's log, and return the question that got two answers, if any."""
        log = self._logs.pop(party, None)
        return log.change if log else None

    def _log(self, party: int) -> AnswerLog:
        if party not in self._logs:
            self._logs[party] = AnswerLog(self.code, described)
        return self._logs[party]

    def _calls_only(self, play: str) -> bool:
        """Return whether the only code of the user's that runs is `next_bit` and `messages`."""
        return play in ("encode_words", "decode_words") or any(
            getattr(self.code, play) == MethodType(getattr(form, play), self.code)
            for form in (SlotCode, StrategyCode)
        )

    def _plain_steps(self, play: str, *arguments: object) -> Steps:
        """Yield what the code's generator yields, with its type checked, and last `Finished`."""
        decodes = play in ("decode", "decode_words")
        steps, sums = getattr(self, f"_{play}")(*arguments), None
        if not isinstance(steps, Generator):
            raise CodeError("must be a generator, which yields each round")
        while True:
            try:
                value = steps.send(sums)
            except StopIteration as finished:
                decoded = finished.value
                break
            if not isinstance(value, Barrier):
                value = _plain_round(value) if decodes else _expected(Bits, value, "yielded")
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
    """Whatever goes wrong on the way is a refusal of this code."""
    try:
        return load()
    except (Exception, SystemExit) as error:
        cause = str(error) if isinstance(error, MacError) else described(error)
        raise BadInput(f"cannot load {what}: {cause}") from error


def described(error: BaseException) -> str:
    """An exception in one short line, with the place in the user's file where it arose."""
    summary = traceback.TracebackException.from_exception(error)  # survives a broken __str__
    frames = [frame for frame in summary.stack if is_own(Path(frame.filename))]
    places = [f"{Path(at.filename).name}, line {at.lineno}, in {at.name}" for at in frames[-1:]]
    details = shortened("; ".join([*places, *map(str, getattr(error, "__notes__", ()))]), 500)
    text = f"{type(error).__name__}: {shortened(str(summary), 300)}"
    return f"{text} ({details})" if details else text


def _expected(kind: type[T], value: object, verb: str) -> T:
    if not isinstance(value, kind):
        raise CodeError(f"{verb} {type(value).__name__}, not {kind.__name__}")
    return value


def _plain_round(value: object) -> Round:
    given, stage = _expected(Round, value, "yielded")
    lengths = np.asarray(given)
    if lengths.dtype.kind not in "iu" or lengths.astype(np.int64).min(initial=0) < 0:
        raise CodeError("a round needs a whole number of slots for each block")
    return Round(lengths.astype(np.int64), str(stage))


def _plain_decoded(value: object) -> Decoded:
    messages, suspect = _expected(Decoded, value, "returned")
    return Decoded(
        [_expected(Bits, message, "returned a message that is") for message in messages],
        None if suspect is None else np.asarray(suspect, np.bool_),
    )


def _profile(code: Code, origin: Origin) -> Profile:
    if not isinstance(code.name, str) or not 1 <= len(code.name) <= MAX_NAME:
        raise BadInput(f"its `name` must be a text of 1 to {MAX_NAME} characters")
    rate: object = code.rate_per_user
    if rate is not None and not (isinstance(rate, Real) and 0 < float(rate) <= 1):
        raise BadInput("its `rate_per_user` must be None, or above 0 and at most 1")
    if len(fingerprint := str(code.fingerprint)) > MAX_FINGERPRINT:
        raise BadInput(f"its `fingerprint` must have at most {MAX_FINGERPRINT} characters")
    sizes = layout_of(code).sizes if isinstance(code, StrategyCode) else None
    if sizes and len(sizes) != code.users:
        raise BadInput("its `sizes` must have an entry for each of its `users`")
    if isinstance(code, StrategyCode) and code.max_slots is not None:
        whole_number("its `max_slots`", code.max_slots, 1, MAX_ROUNDS)
    return Profile(
        name=str(code.name),
        users=whole_number("its `users`", getattr(code, "users", None), MIN_USERS, MAX_USERS),
        rate_per_user=rate if rate is None or isinstance(rate, Fraction) else float(rate),
        block_bits=whole_number("its `block_bits`", code.block_bits, 1, 1 << 62),
        batch_bits=whole_number("its `batch_bits`", code.batch_bits, 1, 1 << 62),
        fingerprint=fingerprint,
        equal_rates=getattr(code.message_bits, "__func__", None) is Code.message_bits,
        slot_by_slot=bool(code.slot_by_slot),
        origin=origin,
        sizes=sizes,
    )
