"""Lets `mac verify` see each call of a `SlotCode`'s or a `StrategyCode`'s two methods.

Those classes call the user's methods from deep inside their generators. A context variable brings
the watcher there, so that the user's object need not be changed. In a run there is no watcher.
"""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

T = TypeVar("T")


class Watcher(Protocol):
    """An observer that is told of each call of a user's `next_bit` and `messages`."""

    def note_call(self, method: str, arguments: tuple[Any, ...], answer: object) -> None:
        """Take note of what the method with this name has returned."""

    def note_missing_message(self, sums: Sequence[int], user: int, named: int, size: int) -> None:
        """Take note that `messages()` decoded `sums` to a message that does not exist.

        It returned the number `named` for `user`, whose messages are 0 to `size` - 1.
        """


WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def called(name: str, method: Callable[..., T], *arguments: object) -> T:
    """Call a user's method and tell any watcher. If it raises, add the arguments to the error."""
    try:
        answer = method(*arguments)
    except Exception as error:
        error.add_note(f"called with {arguments!r:.300}")
        raise
    if watcher := WATCHER.get():
        watcher.note_call(name, arguments, answer)
    return answer
