"""Provides `mac.sweep`, which measures rates and error rates over a grid of settings."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from mac.common.progress import progress_bar
from mac.errors import Failure
from mac.loading import only_users_frames
from mac.runs.local import AnyPath
from mac.runs.reporter import Progress
from mac.storage.safe import scratch_folder
from mac.sweeps.chunks import Chunk, Measurement, check_faults_happen
from mac.sweeps.journal import SweepJournal, open_journal
from mac.sweeps.measure import Outcome, Task
from mac.sweeps.plan import Plan, Point, load_plan
from mac.sweeps.point_progress import PointProgress
from mac.sweeps.portable_code import PortableCode, unload
from mac.sweeps.rows import Row, as_csv, row_of
from mac.sweeps.workers.choice import Workers, choose_workers, in_this_process

SAVE_SECONDS = 5.0
SAVE_SECONDS_PER_POINT = 0.005  # a large table takes longer to write, so it is written less often


@only_users_frames
def sweep(
    plan: AnyPath | Mapping[str, object],
    out: AnyPath | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> list[Row]:
    """Measure rates and errors at every combination of settings, and return a dictionary for each.

    If one combination fails, the others are finished and saved before `Failure` is raised.

    Args:
        plan: The settings to combine: a TOML file, or a mapping with the same keys, which
            docs/plans.md lists. In a mapping, a code may also be a class or an object.
        out: A CSV file to write, or to resume. Without it nothing is kept.
        workers: The number of local processes; by default one for each core.
        scheduler: Or the address of a Dask cluster.
        force: Start again, whatever `out` holds.
        progress: Called after each finished run with the bits done and the bits expected. Without
            it, a progress bar is shown.

    >>> import mac
    >>> rows = mac.sweep({"code": ["tdma", "chang-weldon"], "max_blocks": 10}, workers=1)
    >>> [(row["code"], row["slots"]) for row in rows]
    [('tdma', 122880), ('chang-weldon', 81920)]
    """
    with ExitStack() as stack:
        if out is None:
            out = stack.enter_context(scratch_folder()) / "results.csv"
        tell = stack.enter_context(progress_bar("sweeping")) if progress is None else progress
        checked = load_plan(plan)
        for point in checked.points:
            check_faults_happen(checked, point)
        workers_for, on_cluster = choose_workers(workers, scheduler), scheduler is not None
        codes = {name: PortableCode.of(checked, name, on_cluster) for name in checked.codes}
        journal = stack.enter_context(open_journal(Path(out), checked, force))
        stack.callback(unload, {code.sweep for code in codes.values()})
        rows = _Sweep(checked, codes, journal, tell).finish(workers_for)
        if progress is None:
            tell(1, 1)  # also if everything had been measured before
        return rows


class _Sweep:
    def __init__(
        self,
        plan: Plan,
        codes: Mapping[str, PortableCode],
        journal: SweepJournal,
        progress: Progress,
    ) -> None:
        self._plan, self._codes, self._journal = plan, codes, journal
        self._report_progress = progress
        self._points = {point: PointProgress(plan, point) for point in plan.points}
        for chunk, counts in journal.earlier():
            self._points[chunk.point].add(chunk, counts)
        self._done = sum(progress.done_bits for progress in self._points.values())
        self._expected = sum(progress.expected_bits for progress in self._points.values())
        self._save_at = 0.0

    def finish(self, workers_for: Callable[[Point], Workers]) -> list[Row]:
        shares: dict[Workers, list[PointProgress]] = defaultdict(list)
        for point, progress in self._points.items():
            if progress.open:
                stays_here = self._codes[point.code].stays_here
                shares[in_this_process if stays_here else workers_for(point)].append(progress)
        try:
            for workers, points in shares.items():
                with closing(workers(self._in_turns(points))) as outcomes:
                    for chunk, outcome in outcomes:
                        self._record(chunk, outcome)
        finally:
            if rows := self._rows():
                self._journal.write_table(as_csv(rows))
        self._raise_failures()
        return rows

    def _in_turns(self, points: Sequence[PointProgress]) -> Iterator[Task]:
        """Yield the next range of blocks to send for each combination of settings in turn.

        Taking turns means that little is sent for one that has already reached `max_errors`.
        """
        queue = deque(progress.missing() for progress in points)
        while queue:
            chunks = queue.popleft()
            if chunk := next(chunks, None):
                queue.append(chunks)
                yield Task(chunk, self._codes[chunk.point.code], self._plan.timeout)

    def _record(self, chunk: Chunk, outcome: Outcome) -> None:
        progress = self._points[chunk.point]
        done, expected = progress.done_bits, progress.expected_bits
        progress.add(chunk, outcome)
        self._done += progress.done_bits - done
        self._expected += progress.expected_bits - expected
        if isinstance(outcome, Measurement):
            due = time.monotonic() > self._save_at or self._done == self._expected
            table = as_csv(rows) if due and (rows := self._rows()) else None
            self._journal.add(chunk, outcome, table)
            if table:
                self._journal.write_table(table)
                self._save_at = time.monotonic() + SAVE_SECONDS + SAVE_SECONDS_PER_POINT * len(rows)
        self._report_progress(self._done, self._expected)

    def _rows(self) -> list[Row]:
        return [
            row_of(self._plan, number, progress)
            for number, progress in enumerate(self._points.values(), 1)
            if progress.counts.blocks or progress.failure
        ]

    def _raise_failures(self) -> None:
        failed = [
            f"point {number} ({progress.point}): {progress.failure}; "
            f"to replay it: {progress.replay}"
            for number, progress in enumerate(self._points.values(), 1)
            if progress.failure
        ]
        if failed:
            raise Failure(
                f"{len(failed)} of {len(self._points)} combinations of settings failed; "
                f"the first is {failed[0]}"
            )
