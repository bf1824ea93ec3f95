"""Runs coroutines from ordinary functions, also where an event loop is already running."""

import asyncio
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from mac.common.threads import result_of

P = ParamSpec("P")
T = TypeVar("T")


def blocking(function: Callable[P, Coroutine[Any, Any, T]]) -> Callable[P, T]:
    """Return an ordinary function that runs this coroutine function and waits for its result.

    It also works inside a running event loop, such as a notebook's.
    """

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            asyncio.get_running_loop()
        except RuntimeError:
            pass
        else:
            with running_in_thread(function(*args, **kwargs)) as outcome:
                return result_of(outcome)
        return asyncio.run(function(*args, **kwargs))

    call.__name__ = call.__qualname__ = function.__name__.removesuffix("_async")
    return call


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
