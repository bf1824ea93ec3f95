"""Runs work in threads, and waits for it in a way that a time limit or a signal can end."""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from math import inf
from threading import Thread
from typing import TypeVar

T = TypeVar("T")

WAKE_SECONDS = 0.05


def in_thread(work: Callable[..., T], *arguments: object) -> Future[T]:
    """Start `work(*arguments)` in a new thread, and return a future for its result.

    Unlike an executor's thread, this one is not waited for when the process ends.
    """
    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work(*arguments))
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=run, daemon=True).start()
    return outcome


def wait_until(attempt: Callable[[float], T], seconds: float | None = None) -> T:
    """Call `attempt` until its result is true, and return that. After `seconds`, time out.

    `attempt` is told how long it may block. That is never long, because a signal that another
    thread has caught is handled only when the main thread wakes.
    """
    deadline = inf if seconds is None else time.monotonic() + seconds
    while not (result := attempt(max(min(deadline - time.monotonic(), WAKE_SECONDS), 0))):
        if time.monotonic() >= deadline:
            raise TimeoutError
    return result


def result_of(outcome: Future[T], seconds: float | None = None) -> T:
    """Wait for a future's result. After `seconds`, raise `TimeoutError`; the work goes on."""
    wait_until(lambda pause: wait([outcome], pause).done, seconds)
    return outcome.result()
