"""Lets `mac verify` see each call of a `SlotCode`'s or a `StrategyCode`'s two methods.

Those classes call the user's methods from deep inside their generators. A context variable brings
the watcher there, so that the user's object need not be changed. In a run there is no watcher.
"""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

T = TypeVar("T")


class Watcher(Protocol):
    def note_call(self, method: str, arguments: tuple[Any, ...], answer: object) -> None:
        """Take note of what the method with this name has returned."""

    def note_missing_message(self, sums: Sequence[int], user: int, named: int, size: int) -> None:
        """Take note that a strategy has named a message outside the user's `size` messages."""


WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def called(name: str, method: Callable[..., T], *arguments: object) -> T:
    """Call one of the user's methods. If it raises, the error is told the arguments."""
    try:
        answer = method(*arguments)
    except Exception as error:
        error.add_note(f"called with {arguments!r:.300}")
        raise
    if watcher := WATCHER.get():
        watcher.note_call(name, arguments, answer)
    return answer
