"""Chooses whether a sweep's runs take place in this process, in a local pool or on Dask."""

from collections.abc import Callable, Generator, Iterator
from functools import partial

from mac.common.option_names import option
from mac.common.sizes import whole_number
from mac.common.system import usable_cores
from mac.errors import BadInput
from mac.sweeps.chunks import Chunk
from mac.sweeps.measure import Outcome, Task, measure
from mac.sweeps.plan import Point
from mac.sweeps.workers.dask_cluster import on_dask
from mac.sweeps.workers.process_pool import in_pool

MAX_WORKERS = 1024

Workers = Callable[[Iterator[Task]], Generator[tuple[Chunk, Outcome]]]


def choose_workers(count: int | None, scheduler: str | None) -> Callable[[Point], Workers]:
    """Return a function that picks where to run the blocks of each combination of settings.

    That is on `count` local workers, or on the Dask cluster at the address `scheduler`.
    """
    if scheduler is not None:
        if count is not None:
            raise BadInput(f"give {option('workers')} or {option('scheduler')}, not both")
        cluster = partial(on_dask, scheduler)
        return lambda point: cluster
    size = whole_number(
        "the number of workers", usable_cores() if count is None else count, 1, MAX_WORKERS
    )
    pool = partial(in_pool, size)
    # Timed runs must not compete for the cores.
    return lambda point: in_this_process if size == 1 or point.timed else pool


def in_this_process(tasks: Iterator[Task]) -> Generator[tuple[Chunk, Outcome]]:
    """Send each task's range of blocks in this process, and yield it with its result or error."""
    for task in tasks:
        yield task.chunk, measure(task)
