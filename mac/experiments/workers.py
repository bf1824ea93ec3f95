"""Where chunks run: in this process, in a pool of processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from multiprocessing.connection import Connection
from threading import Thread
from typing import NamedTuple

from mac.errors import BadInput, Failure
from mac.experiments.chunks import Chunk, Counts, PortableCode, measure
from mac.protocol.settings import whole_number

MAX_WORKERS = 1024
DASK_PATIENCE = 30


class Workers(NamedTuple):
    submit: Callable[[Chunk, PortableCode], Future[Counts]]
    capacity: Callable[[], int]
    """How many chunks to keep in flight."""


def choose_workers(
    count: int | None, scheduler: str | None
) -> Callable[[], AbstractContextManager[Workers]]:
    if scheduler is not None:
        if count is not None:
            raise BadInput("give --workers or --scheduler, not both")
        return lambda: _on_dask(scheduler)
    if count is None:
        count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    size = whole_number("the number of workers", 1 if count is None else count, 1, MAX_WORKERS)
    return _in_this_process if size == 1 else lambda: _in_pool(size)


@contextmanager
def _in_this_process() -> Iterator[Workers]:
    def submit(chunk: Chunk, code: PortableCode) -> Future[Counts]:
        future: Future[Counts] = Future()
        future.set_result(measure(chunk, code))
        return future

    yield Workers(submit, lambda: 1)


@contextmanager
def _in_pool(size: int) -> Iterator[Workers]:
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    with lifeline, ProcessPoolExecutor(size, context, _follow_parent, (lifeline,)) as pool, held:
        yield Workers(lambda chunk, code: pool.submit(measure, chunk, code), lambda: size + 1)


def _follow_parent(lifeline: Connection) -> None:
    """End this worker when the sweep lets go of the pipe, as it does even on SIGKILL."""

    def watch() -> None:
        with suppress(EOFError):
            lifeline.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # what a user's code prints is not part of the result
    Thread(target=watch, daemon=True).start()


@contextmanager
def _on_dask(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise BadInput("--scheduler needs Dask: pip install '.[cluster]' in the checkout") from None

    def capacity() -> int:
        try:
            client.wait_for_workers(1, timeout=DASK_PATIENCE)
            return 2 * int(sum(client.nthreads().values())) or 1  # type: ignore[no-untyped-call]
        except OSError:
            raise Failure(f"no Dask worker answers at {address}; run again to resume") from None

    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (ValueError, TypeError) as error:
        raise BadInput(f"{address!r} is no scheduler address: {error}") from None
    except OSError:
        raise Failure(f"no Dask scheduler answers at {address}") from None
    with client:
        executor = client.get_executor(pure=False)  # type: ignore[no-untyped-call]
        try:
            yield Workers(lambda chunk, code: executor.submit(measure, chunk, code), capacity)
        except distributed.KilledWorker:
            raise Failure("Dask workers keep dying on one chunk") from None
