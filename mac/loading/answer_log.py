"""Checks for `mac verify` that a user's encoder or decoder always answers the same call alike.

Trying each tuple of messages once proves nothing about a code that depends on chance or on its
earlier calls. So the calls that come up are logged as *questions*, and then all asked again, many
times over and in random order. That happens in the process that runs the code, where it is cheap.
"""

import random
import sys
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from mac.codes.interface.base import Code
from mac.codes.interface.watching import WATCHER
from mac.loading.questions import Answers, Batch, Call, Change, comparable

MAX_LOGGED = 1 << 17  # A call beyond these is repeated at once and not kept, to bound the memory.
# Each question is asked again once. Further passes go on until they have cost as much as the most
# calls, or until the time is up. That is processor time, which a busy machine hardly changes, and
# for a code that mostly waits it is real time. More time is allowed for the least calls.
LEAST_CALLS, MOST_CALLS = 1 << 15, 1 << 17
PROCESSOR_SECONDS, PROCESSOR_SECONDS_FOR_LEAST, REAL_SECONDS = 0.1, 0.5, 5.0
SHORTEST_PASS = 1024  # the least cost of one pass, within which the order is random
PAUSE_SECONDS = 0.05  # The host answers this often, or it would be taken for stalled.
EXTREME_QUESTIONS = 128

# A Mersenne Twister whose state holds these words draws all zeros, and all ones.
_EXTREME_WORDS = 0, 0x12DD9BB3
_TWISTER_WORDS, _ORDINARY_WORDS = 624, 24

Question = Call | Batch


class AnswerLog:
    """The calls made to one encoder or decoder in a verification, and any faults in its answers.

    Attributes:
        change: The first call that gave a different answer when repeated, or None.
        missing_message: An error text if the decoder gave a message number out of range, or None.
    """

    def __init__(self, code: Code, describe: Callable[[BaseException], str]) -> None:
        self._code, self._describe = code, describe
        self._calls: dict[tuple[str, tuple[Any, ...]], Call] = {}
        self._batches: list[Batch] = []
        self._logs_calls = False
        self._repeats = self._repeat_questions()
        self._thorough = self._rest_is_optional = False
        self._seconds = self._processor_seconds = 0.0
        self._calls_repeated = 0
        self.change: Change | None = None
        self.missing_message: str | None = None

    def watch(
        self, start: Callable[..., Answers], arguments: Sequence[object], by_calls: bool
    ) -> Answers:
        """Run the generator `start(*arguments)`, pass on its values, and log it for repeating.

        With `by_calls`, each call of the code's `next_bit()` or `messages()` is logged. Otherwise
        the generator's whole run is logged as one entry.
        """
        generator = start(*arguments)
        if not by_calls:
            self._batches.append(Batch(start, arguments))
            generator = self._batches[-1].recording(generator)
        sums = None
        while True:
            with self.watching(by_calls):
                answer = generator.send(sums)
            sums = yield answer

    @contextmanager
    def watching(self, logs_calls: bool = True) -> Iterator[None]:
        """Watch the code's calls in the `with` block. Without `logs_calls`, none is logged."""
        self._logs_calls, token = logs_calls, WATCHER.set(self)
        try:
            yield
        finally:
            WATCHER.reset(token)

    def call(self, name: str, method: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        """Return the result of a code's `next_bit()` or `messages()`, and log the call.

        A call that is already in the log is not made again, but gets the logged result. Whether the
        code would really repeat that result is checked later.
        """
        if not self._logs_calls:
            return method(*arguments)
        if earlier := self._calls.get((name, arguments)):
            return earlier.answer
        answer = method(*arguments)
        call = Call(self._code, name, arguments, comparable(answer))
        if len(self._calls) < MAX_LOGGED:
            self._calls[name, arguments] = call
        elif not self.change:
            self.change = call.compared_with(method(*arguments))
        return answer

    def note_missing_message(self, sums: Sequence[int], user: int, named: int, size: int) -> None:
        """Remember the first time that the decoder named a message which does not exist.

        Given `sums`, it returned the number `named` for `user`, whose messages are 0 to `size` - 1.
        """
        self.missing_message = self.missing_message or (
            f"the decoder names a message that does not exist: messages(sums={sums!r:.200}) gave "
            f"{named} for user {user}, whose messages are 0 to {size - 1}"
        )

    def ask_again(self, thorough: bool) -> bool:
        """Repeat logged calls for a moment, and return whether more are left to repeat.

        An answer that differs from the first one is stored in `change`. Unless `thorough`, each
        call is repeated only once.
        """
        self._thorough = thorough
        began, began_computing = time.monotonic(), time.thread_time()
        for change in self._repeats:
            if change:
                self.change = change
                self._repeats.close()
            elif time.monotonic() > began + PAUSE_SECONDS:
                self._seconds += time.monotonic() - began
                self._processor_seconds += time.thread_time() - began_computing
                return not self._rest_is_optional or self._has_time()
        return False

    def _has_time(self) -> bool:
        has_least = self._calls_repeated >= LEAST_CALLS
        allowed = PROCESSOR_SECONDS if has_least else PROCESSOR_SECONDS_FOR_LEAST
        return self._processor_seconds < allowed and self._seconds < REAL_SECONDS

    def _repeat_questions(self) -> Generator[Change | None]:
        """Repeat the logged calls, and yield for each how its answer changed, or None."""
        questions: list[Question] = [*self._calls.values(), *self._batches]
        if self.change or not questions:
            return
        order, states = random.Random(0), _global_random_states()
        order.shuffle(questions)
        yield from self._ask(questions)
        if _global_random_states() != states:
            yield from self._ask_with_extreme_draws(questions[:EXTREME_QUESTIONS])
        if not self._thorough:
            return

        self._rest_is_optional = True
        cost = sum(question.cost for question in questions)
        copies = -(-SHORTEST_PASS // cost)
        questions *= copies
        order.shuffle(questions)
        yield from self._ask(questions * (MOST_CALLS // (cost * copies)))

    def _ask(self, questions: Sequence[Question]) -> Iterator[Change | None]:
        for question in questions:
            self._calls_repeated += question.cost
            try:
                yield from question.ask_again()
            except Exception as error:
                yield question.changed_to(f"raised {self._describe(error)}")

    def _ask_with_extreme_draws(self, questions: Sequence[Question]) -> Iterator[Change | None]:
        """Repeat these calls with `random` and `numpy.random` rigged to their lowest, then highest.

        Yield for each how its answer changed, or None. No amount of plain repeating finds a test
        like `random.random() < 1e-9`, but this does.
        """
        saved = random.getstate(), np.random.get_state()
        try:
            for word in _EXTREME_WORDS:
                # Some ordinary words are left, so that a loop that rejects extreme draws ends.
                state = [*range(1, _ORDINARY_WORDS + 1)]
                state += [word] * (_TWISTER_WORDS - _ORDINARY_WORDS)
                for question in questions:
                    random.setstate((3, (*state, _ORDINARY_WORDS), None))
                    np.random.set_state(
                        ("MT19937", np.array(state, np.uint32), _ORDINARY_WORDS, 0, 0)
                    )
                    with suppress(Exception):  # A right code may not expect a draw of exactly 0.
                        yield from question.ask_again()
        finally:
            random.setstate(saved[0])
            np.random.set_state(saved[1])


def _global_random_states() -> object:
    # A code that has drawn from NumPy's generator has imported it, which is slow to do for nothing.
    return random.getstate(), "numpy.random" in sys.modules and comparable(np.random.get_state())
