"""Records the calls made to a user's encoder or decoder, so that they can be repeated.

Each record is a *question*. For the easy forms of a code, that is one call of `next_bit()` or
`messages()`. Any other `Code` has only generators, so there it is a whole batch with the sums
that it heard.
"""

import pickle
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mac.bits import Bits
from mac.channel import Sums
from mac.codes.cycle.rule import CycleCode
from mac.codes.interface.base import Barrier, Code, Decoded, Round
from mac.codes.interface.strategy import StrategyCode
from mac.common.wording import shortened

MAX_SHOWN = 200  # characters of one question or answer
ROUND_COST = 64  # A round of a generator takes about as long as so many calls of `next_bit`.


class Request(NamedTuple):
    """A call of one of a `Host`'s methods, which can be sent to the process that holds it."""

    method: str
    arguments: tuple[Any, ...] = ()
    quiet: bool = False
    """True if the user's code is to print nothing and to pass its breakpoints meanwhile."""
    ended: Sequence[int] = ()
    """The numbers of generators that are no longer needed."""


class Finished(NamedTuple):
    """The marker that a code's generator has returned, with the messages if it was decoding."""

    decoded: Decoded | None


Answer = Bits | Round | Barrier | Finished
Answers = Generator[Answer, Any, None]


class Change(NamedTuple):
    """A call of a user's code and the two different answers that it got, each as a phrase."""

    question: str
    first: str
    later: str

    def as_problem(self, party: str) -> str:
        """Return a sentence that says what is wrong, about a `party` such as "the decoder"."""
        return (
            f"{party} gave two answers to one question: {self.question} {self.first} at first, and "
            f"later it {self.later}; an answer must not depend on chance or on earlier calls"
        )


class Call(NamedTuple):
    """One call of a method, with the answer that it got the first time."""

    code: Code
    method: str
    arguments: tuple[Any, ...]
    answer: object

    @property
    def cost(self) -> int:
        """The cost of repeating this call, which is 1, since costs are counted in calls."""
        return 1

    def ask_again(self) -> Iterable[Change | None]:
        """Repeat the call, and return a 1-tuple: a `Change` if the answer differs, or else None."""
        return (self.compared_with(getattr(self.code, self.method)(*self.arguments)),)

    def compared_with(self, later: object) -> Change | None:
        """Return a `Change` that describes both answers if `later` is not the recorded one.

        Return None if the call gave the same answer both times.
        """
        if later is self.answer or (later := comparable(later)) == self.answer:
            return None
        return self.changed_to(f"gave {later!r:.{MAX_SHOWN}}")

    def changed_to(self, later: str) -> Change:
        """Return a report that this call, when repeated, did not give its recorded answer.

        `later` says what it did instead, in a phrase like "gave 1".
        """
        names = ["user", "message", "sums"]
        if isinstance(self.code, CycleCode):
            names = ["role", "sent", "sums"]
        if self.method == "messages":
            names = ["sums"] if isinstance(self.code, StrategyCode) else ["length", "sums"]
        pairs = zip(names, self.arguments, strict=True)
        given = ", ".join(f"{name}={shortened(repr(value), MAX_SHOWN)}" for name, value in pairs)
        return Change(f"{self.method}({given})", f"gave {self.answer!r:.{MAX_SHOWN}}", later)


def comparable(answer: object) -> object:
    """Return an answer as nested tuples, which compare by value and which the code cannot alter."""
    if answer is None or isinstance(answer, (int, str)):
        return answer
    if isinstance(answer, (np.ndarray, np.generic)):
        answer = answer.tolist()
    if not isinstance(answer, (tuple, list, Sequence)):  # The first two are the quickest to test.
        return answer
    try:
        hash(parts := tuple(answer))  # If that works, the parts cannot be altered either.
    except TypeError:
        return tuple(map(comparable, parts))
    return parts


class Batch:
    """A recording of an encoder or decoder at work on one batch, so that it can be replayed.

    It has the arguments, and each round's sums and answer. They are kept as pickles, because the
    code may write to the arrays that it has seen.
    """

    def __init__(self, start: Callable[..., Answers], arguments: Sequence[object]) -> None:
        self._start, self._arguments = start, pickle.dumps(arguments)
        self._rounds: list[tuple[bytes, bytes]] = []
        self._at = 0  # the round that is being asked again

    def recording(self, generator: Answers) -> Answers:
        """Yield the generator's values, and record each with the sums sent in before it."""
        sums = None
        while True:
            heard, answer = pickle.dumps(sums), generator.send(sums)
            self._rounds.append((heard, pickle.dumps(answer)))
            sums = yield answer

    @property
    def cost(self) -> int:
        """The estimated work of replaying this recording, in units of one `next_bit()` call."""
        return ROUND_COST * max(len(self._rounds), 1)

    def ask_again(self) -> Iterable[Change | None]:
        """Replay the recorded sums to a new encoder or decoder, and compare its answers.

        Yield for each round a `Change` if the answer differs from the recorded one, or else None.
        """
        generator = self._start(*pickle.loads(self._arguments))
        for at, (heard, first) in enumerate(self._rounds):
            self._at = at
            later = generator.send(pickle.loads(heard))
            is_same = pickle.dumps(later) == first  # which is quick, but may miss equal answers
            yield None if is_same else self._compared_with(later)

    def changed_to(self, later: str) -> Change:
        """Return a report that the round being replayed did not give its recorded answer.

        `later` says what the code did instead, in a phrase like "raised ValueError".
        """
        return self._change(0, self._first_phrases()[0], later)

    def _compared_with(self, later: Answer) -> Change | None:
        pairs = zip(self._first_phrases(), _phrases(later, self._blocks()), strict=True)
        for block, (first_phrase, later_phrase) in enumerate(pairs):
            if first_phrase != later_phrase:
                return self._change(block, first_phrase, later_phrase)
        return None

    def _first_phrases(self) -> list[str]:
        return _phrases(pickle.loads(self._rounds[self._at][1]), self._blocks())

    def _blocks(self) -> int:
        given = pickle.loads(self._arguments)[-1]
        return len(given.lengths if isinstance(given, Bits) else given)

    def _change(self, block: int, first: str, later: str) -> Change:
        given = pickle.loads(self._arguments)[-1]  # an encoder's message, or the decoder's lengths
        if isinstance(given, Bits):
            subject = f"for the message {given.to_strings()[block]}"
        else:
            subject = f"for a block of length {given[block]}"
        rounds: list[Sums | None] = [pickle.loads(sums) for sums, _ in self._rounds[: self._at + 1]]
        own = [sums.select(np.array([block])) for sums in rounds if sums is not None]
        heard = tuple(total for sums in own for total in sums.to_array().tolist())
        moment = f"after the sums {heard}" if heard else "before any sum"
        return Change(
            *(shortened(text, MAX_SHOWN) for text in (f"{subject}, {moment}, it", first, later))
        )


def _phrases(answer: Answer, blocks: int) -> list[str]:
    """Describe a generator's answer in a phrase for each of `blocks` blocks, like "sent 01"."""
    if isinstance(answer, Bits):
        phrases = [f"sent {bits or 'nothing'}" for bits in answer.to_strings()]
    elif isinstance(answer, Round):
        phrases = [f"asked for {slots} slot(s)" for slots in answer.lengths.ravel().tolist()]
    elif isinstance(answer, Barrier):
        phrases = ["reached a barrier"] * blocks
    elif answer.decoded is None:
        phrases = ["ended"] * blocks
    else:
        by_user = [message.to_strings() for message in answer.decoded.messages]
        phrases = [f"decoded {' and '.join(own)}" for own in zip(*by_user, strict=False)]
    return phrases if len(phrases) == blocks else [f"answered for {len(phrases)} blocks"] * blocks
