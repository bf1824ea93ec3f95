"""Carries out a sweep's runs on a Dask cluster."""

import sys
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any

from mac.common.option_names import option
from mac.errors import BadInput, Failure
from mac.sweeps.chunks import Chunk
from mac.sweeps.measure import Outcome, Task, measure
from mac.sweeps.portable_code import unload

CONNECT_SECONDS, WORKER_SECONDS = 10, 30
TASKS_PER_THREAD = 2  # so that none waits for the scheduler
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


def on_dask(address: str, tasks: Iterator[Task]) -> Generator[tuple[Chunk, Outcome]]:
    """Send each task's range of blocks on a Dask cluster, and yield it with its result or error.

    `address` is that of the cluster's scheduler. Results come in the order in which they finish.
    """
    running: dict[Future[Outcome], Chunk] = {}
    sweeps: set[str] = set()
    with _connect(address) as client:
        executor = client.get_executor(pure=False)
        try:
            while True:
                room = TASKS_PER_THREAD * _threads(client, address) - len(running)
                for _, task in zip(range(room), tasks, strict=False):
                    running[executor.submit(measure, task)] = task.chunk
                    sweeps.add(task.code.sweep)
                if not running:
                    client.run(unload, sweeps, on_error="ignore")
                    return
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), _outcome(future)
        except (OSError, CancelledError):
            raise Failure(f"lost the Dask scheduler at {address}; run again to resume") from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise BadInput(
            f"{option('scheduler')} needs Dask: pip install -e '.[cluster]' in the checkout"
        ) from None

    class ClosedByItsOwner(Client):
        def __del__(self) -> None:
            """Do nothing. A client that failed to start would hang here, and print a traceback."""

    try:
        return ClosedByItsOwner(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (ValueError, TypeError, ImportError) as error:
        raise BadInput(
            f"{address!r} is not a scheduler address like tcp://HOST:8786: {error}"
        ) from None
    except OSError:
        raise Failure(f"no Dask scheduler answers at {address}") from None


def _threads(client: Any, address: str) -> int:
    """Return how many threads the cluster has now, after waiting for a worker if it has none."""
    if threads := sum(client.nthreads().values()):
        return int(threads)
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise Failure(f"no Dask worker answers at {address}; run again to resume") from None
    return 1


def _outcome(future: Future[Outcome]) -> Outcome:
    from distributed import KilledWorker

    error = future.exception()
    if isinstance(error, KilledWorker):
        return f"its Dask workers keep dying; they need enough memory, and Python {_PYTHON}"
    if error:
        raise Failure(
            f"a Dask worker failed with {error!r}; "
            f"check that every worker has this version of adder-mac, and Python {_PYTHON}"
        )
    return future.result()
