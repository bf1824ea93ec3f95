"""Runs coroutines from ordinary functions, also where an event loop is already running."""

import asyncio
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from mac.common.threads import result_of

T = TypeVar("T")

_HAS_NO_LOOP = ContextVar("has_no_loop", default=False)


def run_with_event_loop(coroutine: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine and return its result, also inside a running event loop, as in a notebook.

    Ctrl-C cancels the coroutine, and its `CancelledError` becomes the cause of the interrupt.
    """
    cancellations: list[asyncio.CancelledError] = []

    async def watched() -> T:
        try:
            return await coroutine
        except asyncio.CancelledError as cancelled:
            cancellations.append(cancelled)
            raise

    try:
        if not _loop_is_running():
            return asyncio.run(watched())
        with running_in_thread(watched()) as outcome:
            return result_of(outcome)
    except KeyboardInterrupt as interrupt:
        raise interrupt from next(iter(cancellations), interrupt.__cause__)


def run_without_event_loop(coroutine: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine in this thread, and return its result.

    It may wait only by `outcome_of` and `asyncio.sleep(0)`. In return, Ctrl-C interrupts it at
    once, and a debugger can stop in it.
    """
    token = _HAS_NO_LOOP.set(True)
    try:
        with closing(coroutine):
            while True:
                coroutine.send(None)
    except StopIteration as finished:
        result: T = finished.value
        return result
    finally:
        _HAS_NO_LOOP.reset(token)


async def outcome_of(future: Future[T]) -> T:
    """Wait for the result of work in another thread, whether or not there is an event loop."""
    return result_of(future) if _HAS_NO_LOOP.get() else await asyncio.wrap_future(future)


@contextmanager
def running_in_thread(coroutine: Coroutine[Any, Any, T]) -> Iterator[Future[T]]:
    """Run a coroutine in a new thread, and give a future for its result.

    Leaving the `with` block cancels the coroutine, and waits until it has cleaned up.
    """
    with closing(asyncio.new_event_loop()) as loop, ThreadPoolExecutor(1) as thread:
        task = loop.create_task(coroutine)
        try:
            yield thread.submit(loop.run_until_complete, task)
        finally:  # an interrupt reaches only this thread
            loop.call_soon_threadsafe(task.cancel)


def _loop_is_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
