"""Lets `mac verify` see each call of a user's `next_bit()` and `messages()`.

The easy forms of a code call them from deep inside their generators. A context variable brings
the watcher there, so that the user's object need not be changed. In a run there is no watcher.
"""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

T = TypeVar("T")


class Watcher(Protocol):
    """An observer through which a code's `next_bit()` and `messages()` are called, to log them."""

    def call(self, name: str, method: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        """Return the result of `method(*arguments)`. `name` is the method's name, for the log."""

    def note_missing_message(self, sums: Sequence[int], user: int, named: int, size: int) -> None:
        """Take note that `messages()` decoded `sums` to a message that does not exist.

        It returned the number `named` for `user`, whose messages are 0 to `size` - 1.
        """


WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def called(name: str, method: Callable[..., T], *arguments: object) -> T:
    """Return `method(*arguments)` for a user's code, letting `mac verify` log the call by `name`.

    If the method raises, the arguments are added to the exception as a note.
    """
    watcher = WATCHER.get()
    try:
        return watcher.call(name, method, arguments) if watcher else method(*arguments)
    except Exception as error:
        error.add_note(f"called with {arguments!r:.300}")
        raise
