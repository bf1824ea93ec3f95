"""Measures every point of a plan."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import AbstractContextManager
from pathlib import Path
from tempfile import TemporaryDirectory

from mac.errors import BadInput, Failure
from mac.experiments.chunks import Chunk, Counts, PortableCode, chunks_of
from mac.experiments.ledger import Ledger, open_ledger
from mac.experiments.plan import Plan, Point, load_plan
from mac.experiments.results import Row, row_of, write_rows
from mac.experiments.workers import Workers, choose_workers
from mac.runs.local import AnyPath
from mac.runs.report import Progress

POOL_STARTS = 3
SAVE_SECONDS = 5.0


def sweep(
    plan: AnyPath | Mapping[str, object],
    out: AnyPath | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> list[Row]:
    """Run a plan, given as a TOML file or a mapping, and return a row for each point.

    The arguments are those of `mac sweep`. `progress` is called with the bits done and the bits
    expected. Workers import the calling script, so guard it with `if __name__ == "__main__"`.
    """
    checked, start_workers = load_plan(plan), choose_workers(workers, scheduler)
    codes = {name: PortableCode.of(checked, name, scheduler is not None) for name in checked.codes}
    with TemporaryDirectory(prefix="mac-") as scratch:
        path = Path(scratch, "results.csv") if out is None else Path(out)
        try:
            with open_ledger(path, checked, force) as ledger:
                return _Sweep(checked, codes, ledger, path, progress).finish(start_workers)
        except OSError as error:
            raise BadInput(f"cannot write {path}: {error.strerror or error}") from None


class _Tally:
    """One point's counts. Chunks are added in order, so where it stops does not depend on luck."""

    def __init__(self, plan: Plan, point: Point, earlier: Mapping[Chunk, Counts]) -> None:
        self._plan, self.point, self._earlier = plan, point, earlier
        self._ahead: dict[Chunk, Counts] = {}
        self._chunks = chunks_of(plan, point)
        self._next = next(self._chunks, None)
        self.counts = Counts()
        self._advance()

    @property
    def complete(self) -> bool:
        return self._next is None

    @property
    def expected_blocks(self) -> int:
        if self.complete:
            return self.counts.blocks
        most, errors = self._plan.blocks_at(self.point), self.counts.block_errors
        if self._plan.max_errors and errors:
            return min(most, self.counts.blocks * self._plan.max_errors // errors)
        return most

    def missing(self) -> Iterator[Chunk]:
        for chunk in chunks_of(self._plan, self.point):
            if self.complete:
                return
            if chunk.first_block >= self.counts.blocks and self._known(chunk) is None:
                yield chunk

    def add(self, chunk: Chunk, counts: Counts) -> None:
        self._ahead[chunk] = counts
        self._advance()

    def _known(self, chunk: Chunk) -> Counts | None:
        return self._ahead.get(chunk) or self._earlier.get(chunk)

    def _advance(self) -> None:
        while self._next and (counts := self._known(self._next)):
            self._ahead.pop(self._next, None)
            self.counts += counts
            enough = self._plan.max_errors and self.counts.block_errors >= self._plan.max_errors
            self._next = None if enough else next(self._chunks, None)


class _Sweep:
    def __init__(
        self,
        plan: Plan,
        codes: Mapping[str, PortableCode],
        ledger: Ledger,
        out: Path,
        progress: Progress | None,
    ) -> None:
        self._plan, self._codes, self._ledger = plan, codes, ledger
        self._out, self._progress = out, progress
        self._tallies = {point: _Tally(plan, point, ledger.earlier) for point in plan.points}
        self._save_at = 0.0

    def finish(self, start_workers: Callable[[], AbstractContextManager[Workers]]) -> list[Row]:
        deaths = 0
        try:
            while not all(tally.complete for tally in self._tallies.values()):
                try:
                    with start_workers() as workers:
                        self._work(workers)
                except (BrokenExecutor, CancelledError):
                    deaths += 1
                    if deaths == POOL_STARTS:
                        raise Failure(f"workers died {deaths} times; run again to resume") from None
        finally:
            rows = self._save()
        return rows

    def _work(self, workers: Workers) -> None:
        waiting = self._in_turns()
        running: dict[Future[Counts], Chunk] = {}
        while True:
            capacity = workers.capacity()
            while len(running) < capacity and (chunk := next(waiting, None)):
                running[workers.submit(chunk, self._codes[chunk.point.code])] = chunk
            if not running:
                return
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                self._record(running.pop(future), future.result())

    def _in_turns(self) -> Iterator[Chunk]:
        """Points take turns, so that few chunks run ahead of a point's `max_errors`."""
        queue = deque(tally.missing() for tally in self._tallies.values())
        while queue:
            chunks = queue.popleft()
            if chunk := next(chunks, None):
                queue.append(chunks)
                yield chunk

    def _record(self, chunk: Chunk, counts: Counts) -> None:
        self._ledger.add(chunk, counts)
        self._tallies[chunk.point].add(chunk, counts)
        if time.monotonic() > self._save_at:
            self._save()
        if self._progress:
            tallies = self._tallies.values()
            self._progress(
                sum(tally.counts.blocks * tally.point.block_bits for tally in tallies),
                sum(tally.expected_blocks * tally.point.block_bits for tally in tallies),
            )

    def _save(self) -> list[Row]:
        rows = [
            row_of(self._plan, number, tally.point, tally.counts, tally.complete)
            for number, tally in enumerate(self._tallies.values(), 1)
            if tally.counts.blocks
        ]
        if rows:
            write_rows(self._out, rows)
        self._save_at = time.monotonic() + SAVE_SECONDS
        return rows
