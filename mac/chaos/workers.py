"""Spreads a campaign's simulated runs over the cores.

The workers run ahead of the campaign, and say only whether each scenario has passed. The campaign
reads those answers in order, and runs every other scenario itself. So its findings depend neither
on the number of cores nor on which worker is faster.
"""

import asyncio
import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from mac.chaos.draw import SIMULATED, ScenarioGenerator
from mac.chaos.judge import Judge
from mac.codes.interface.base import Code
from mac.common.children import fork_server
from mac.common.children.child import Child, ChildDied, Parent
from mac.common.system import usable_cores
from mac.loading import load_code, portable
from mac.processes.workers import start_worker

MAX_WORKERS = 16
RUNS_PER_WORKER = 10  # Fewer would not repay a worker's start.


class Workers:
    """The processes that try `mac chaos`'s random runs in parallel, each taking every n-th."""

    def __init__(self, children: Sequence[Child] = ()) -> None:
        self._children = list(children)

    async def have_passed(self, number: int) -> bool:
        """Return whether a worker process found no failure in the test run with this number.

        Ask for the numbers 0, 1, 2, ... in order. The first False ends all workers, because a
        failure changes how the later runs are drawn.
        """
        if self._children:
            with suppress(ChildDied):
                if await self._children[number % len(self._children)].receive_async():
                    return True
        while self._children:
            self._children.pop().kill()
        return False


@contextmanager
def running_ahead(
    spec: str, code: Code, seed: int, timeout: float | None, runs: int | None
) -> Iterator[Workers]:
    """Start processes that simulate `mac chaos`'s test runs in advance, for a `with` block.

    `code` is one of the product's own, and `spec` its name on the command line. `runs` is the total
    number of test runs, or None for no limit.
    """
    size = min(usable_cores(), MAX_WORKERS, runs // RUNS_PER_WORKER if runs else MAX_WORKERS)
    with ExitStack() as stack, fork_server.keep():
        count = size if size > 1 else 0
        children = [start_worker(__name__, stack, fork_server.fork_or_spawn) for _ in range(count)]
        for first, child in enumerate(children):
            child.send((spec, portable(code), seed, timeout, first, size, runs))
        yield Workers(children)


def serve(parent: Parent) -> None:
    """Simulate this worker's share of the random test runs, and tell `parent` if each passed."""
    spec, copy, seed, timeout, first, step, runs = parent.receive()
    logging.getLogger("mac").disabled = True
    code = load_code(copy)
    judge = Judge(spec, code, {}, "memory", timeout)
    generator = ScenarioGenerator(code, SIMULATED, [], seed)

    async def run_share() -> None:
        for number in range(first, runs or sys.maxsize, step):
            parent.send(await judge.problem(generator.draw(number)) is None)

    asyncio.run(run_share())
