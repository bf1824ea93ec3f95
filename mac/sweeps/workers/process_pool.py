"""Carries out a sweep's runs in local processes. If one dies, only its current run is repeated.

The pools of `multiprocessing` import the user's script, and break as a whole when a worker dies.
"""

from collections.abc import Generator, Iterator
from contextlib import ExitStack
from itertools import islice

from mac.common.children.child import Child, ChildDied, Parent, first_to_answer
from mac.processes.workers import start_worker
from mac.sweeps.chunks import Chunk
from mac.sweeps.measure import DIED, TRIES, Outcome, Task, measure


def in_pool(size: int, tasks: Iterator[Task]) -> Generator[tuple[Chunk, Outcome]]:
    """Send each task's range of blocks in a worker process, and yield it with its result or error.

    At most `size` workers run at once. Results come in the order in which they finish.
    """
    busy: dict[Child, tuple[Task, int]] = {}  # each worker's task, and which try this is
    with ExitStack() as stack:

        def give(task: Task, worker: Child | None = None, attempt: int = 1) -> None:
            worker = worker or start_worker(__name__, stack)
            worker.send(task)
            busy[worker] = task, attempt

        for task in islice(tasks, size):  # so a small plan starts few workers
            give(task)
        while busy:
            worker = first_to_answer(list(busy))
            (task, attempt), free = busy.pop(worker), None
            try:
                outcome, free = worker.receive(), worker
            except ChildDied as death:
                if attempt < TRIES:
                    give(task, attempt=attempt + 1)
                    continue
                outcome = f"{DIED}: it {death}"
            yield task.chunk, outcome
            if following := next(tasks, None):
                give(following, free)


def serve(sweep: Parent) -> None:
    """Run a sweep's worker process: measure each range of blocks received, and send the result."""
    while True:
        sweep.send(measure(sweep.receive()))
