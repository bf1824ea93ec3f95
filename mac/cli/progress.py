"""Shows progress on standard error: as a bar on a terminal, or as an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from mac.cli.output import print_note

LINE_SECONDS = 10.0
LONGEST_SECONDS = 1e13  # that a timedelta can hold


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, float], None]]:
    """Show progress during the body, which is given a function to call with (done, total)."""
    if not sys.stderr.isatty():
        yield ProgressLines(title, time.monotonic)
        return
    from rich.console import Console
    from rich.progress import Progress

    # Rich's default of 30 s would give no estimate where one step takes longer.
    with Progress(
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=600,
    ) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


class ProgressLines:
    """A progress function that prints the share done and the time left, every ten seconds.

    The pace is measured from the first call, so that resumed work does not count as fast.
    """

    def __init__(self, title: str, clock: Callable[[], float]) -> None:
        self._title, self._clock = title, clock
        self._first: tuple[float, float] | None = None
        self._due = clock() + LINE_SECONDS

    def __call__(self, done: float, total: float) -> None:
        """Note that `done` of `total` is finished, and print a line if one is due."""
        now = self._clock()
        since, before = self._first = self._first or (now, done)
        if now >= self._due and before < done < total:
            self._due = now + LINE_SECONDS
            left = min((total - done) * (now - since) / (done - before), LONGEST_SECONDS)
            print_note(f"{self._title}: {done / total:.0%}, {timedelta(seconds=round(left))} left")
