"""Work that may never end, kept off the thread that must stay able to give up."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import TypeVar

from mac.errors import Stalled

T = TypeVar("T")

WAKE_SECONDS = 0.05


def in_thread(work: Callable[..., T], *arguments: object) -> Future[T]:
    """Unlike an executor's thread, this one is not waited for when the process ends."""
    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work(*arguments))
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=run, daemon=True).start()
    return outcome


def result_of(outcome: Future[T]) -> T:
    """Wakes now and then: if another thread catches a signal, its handler waits for this one."""
    while not wait([outcome], WAKE_SECONDS).done:
        pass
    return outcome.result()


def within(patience: float, work: Callable[..., T], *arguments: object) -> T:
    """Work that stalls cannot be stopped, only left behind."""
    outcome = in_thread(work, *arguments)
    if not wait([outcome], patience).done:
        raise Stalled.after(patience)
    return outcome.result()
