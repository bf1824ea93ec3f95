"""Keeps a user's code from hanging the node that runs it."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, wait
from functools import partial
from threading import Thread
from typing import TypeVar

from mac.bits import Bits, Lengths, Sums
from mac.codes.base import Code, Decoding, Encoding
from mac.codes.own_files import described
from mac.errors import CodeError

T = TypeVar("T")
Yielded = TypeVar("Yielded")


def within(patience: float, step: Callable[[], T]) -> T:
    """Take the step in a thread. One that stalls cannot be stopped, so it is left as a daemon."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(step())
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=work, daemon=True).start()
    if not wait([outcome], patience).done:
        raise CodeError(f"stalled: no answer within {patience:g} s")
    return outcome.result()


class Watched(Code):
    """A user's code, with a time limit on every step.

    `imports` has a digest for each module of the user's that the code's file imports.
    """

    def __init__(
        self, code: Code, source_digest: str, patience: float, imports: dict[str, str]
    ) -> None:
        self.imports = imports
        self._code, self._source_digest, self._patience = code, source_digest, patience
        self.name, self.users, self.rate_per_user = code.name, code.users, code.rate_per_user
        self.block_bits, self.batch_bits = code.block_bits, code.batch_bits

    def encode(self, user: int, message: Bits) -> Encoding:
        return self._stepped(partial(self._code.encode, user, message))

    def decode(self, lengths: Lengths) -> Decoding:
        return self._stepped(partial(self._code.decode, lengths))

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        return self._hook("message_bits", partial(self._code.message_bits, user, lengths))

    @property
    def fingerprint(self) -> str:
        return f"{self._hook('fingerprint', lambda: self._code.fingerprint)} {self._source_digest}"

    def warm_up(self) -> None:
        self._hook("warm_up", self._code.warm_up)

    def narrate(self, length: int, sums: Sequence[int]) -> list[str] | None:
        lines = self._hook("narrate", partial(self._code.narrate, length, sums))
        if lines and len(lines) != len(sums):
            raise CodeError(f"code {self.name}, narrate: needs one line for each sum")
        return lines

    def _stepped(
        self, start: Callable[[], Generator[Yielded, Sums, T]]
    ) -> Generator[Yielded, Sums, T]:
        steps = within(self._patience, start)
        if not isinstance(steps, Generator):
            raise CodeError("must be a generator, which yields each round")
        step: Callable[[], Yielded] = steps.__next__
        while True:
            try:
                value = within(self._patience, step)
            except StopIteration as finished:
                result: T = finished.value
                return result
            step = partial(steps.send, (yield value))

    def _hook(self, title: str, call: Callable[[], T]) -> T:
        try:
            return within(self._patience, call)
        except (Exception, SystemExit) as error:
            raise CodeError(f"code {self.name}, {title}: {described(error)}") from error
