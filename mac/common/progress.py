"""Shows progress: as a bar on a terminal or in a notebook, or as an occasional line in a log.

A thread does the showing, so a command is heard from even during one long step, and a quick
command shows nothing. Work that cannot say what share of it is done may name its current step,
with `mac.common.notices.announce_step`. MAC_PROGRESS=0 turns all of this off.
"""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from importlib import import_module
from threading import Event, Thread

from mac.common.notices import STEPS, shows_progress
from mac.common.wording import printable

FIRST_LINE_SECONDS, LINE_SECONDS = 2.0, 10.0
FIRST_BAR_SECONDS, BAR_SECONDS, NOTEBOOK_SECONDS = 0.75, 0.1, 0.5
LONGEST_SECONDS = 1e13  # that a timedelta can hold


@contextmanager
def progress_bar(title: str, hidden: bool = False) -> Iterator[Callable[[float, float], None]]:
    """Show progress during the body, which is given a function to call with (done, total).

    A `hidden` one shows nothing, as when a debugger needs the terminal.
    """
    status, over = Status(title, time.monotonic), Event()
    if hidden or not shows_progress() or not sys.stderr or getattr(sys.stderr, "closed", False):
        yield status.update
        return
    if draw := _notebook_bar(status):
        thread = Thread(target=_keep_drawing, args=(draw, over), daemon=True)
    else:
        show = _show_bar if getattr(sys.stderr, "isatty", bool)() else _show_lines
        thread = Thread(target=show, args=(status, over), daemon=True)
    log = logging.getLogger(STEPS)
    log.setLevel(logging.INFO)
    log.propagate = False
    log.addHandler(status)
    thread.start()
    try:
        yield status.update
    finally:
        log.removeHandler(status)
        over.set()
        thread.join()


class Status(logging.Handler):
    """How far some work has come: the share that is done, or else the last step that it logged."""

    def __init__(self, title: str, clock: Callable[[], float]) -> None:
        super().__init__()
        self.title, self._clock, self._began = title, clock, clock()
        self.done, self.total, self.step = 0.0, 0.0, ""
        self._first: tuple[float, float] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        """Note the step that the work has announced."""
        self.step = record.getMessage()

    def update(self, done: float, total: float) -> None:
        """Note that `done` of `total` is finished."""
        self._first = self._first or (self._clock(), done)
        self.done, self.total, self.step = done, total, ""

    @property
    def knows_time_left(self) -> bool:
        """Whether the work has advanced since its first update, and is not finished."""
        return self._first is not None and self._first[1] < self.done < self.total

    def line(self) -> str:
        """Return a line with the share done and the time left, or else the time spent so far.

        The pace is measured from the first update, so that resumed work does not count as fast.
        """
        now, done, total = self._clock(), self.done, self.total
        since, before = self._first or (now, done)
        if before < done < total:
            left = min((total - done) * (now - since) / (done - before), LONGEST_SECONDS)
            return f"{self.title}: {done / total:.0%}, {timedelta(seconds=round(left))} left"
        if 0 < total <= done:
            return f"{self.title}: 100%, in {timedelta(seconds=round(now - self._began))}"
        spent = f"{timedelta(seconds=round(now - self._began))} so far"
        return f"{self.title}: {self.step}, {spent}" if self.step else f"{self.title}: {spent}"


def _notebook_bar(status: Status) -> Callable[[], None] | None:
    """Put a bar into the output of the notebook's current cell, and return what redraws it.

    Return None outside a notebook. The bar is plain HTML, so it needs no widgets.
    """
    ipython = sys.modules.get("IPython")
    if not (ipython and hasattr(ipython.get_ipython(), "kernel")):
        return None
    from html import escape

    def bar() -> dict[str, str]:
        share = f' value="{status.done / status.total:.4f}"' if status.total else ""
        line = status.line()
        return {"text/html": f"<progress{share}></progress> {escape(line)}", "text/plain": line}

    shown = import_module("IPython.display").display(bar(), raw=True, display_id=True)
    return lambda: shown.update(bar(), raw=True)


def _keep_drawing(draw: Callable[[], None], over: Event) -> None:
    while not over.wait(NOTEBOOK_SECONDS):
        draw()
    draw()


def _show_lines(status: Status, over: Event) -> None:
    """Print a line now and then, and an extra one as soon as the time left is known."""
    due, has_told_time_left = 0.0, False
    pause = FIRST_LINE_SECONDS
    while not over.wait(pause):
        tells_time_left, now = status.knows_time_left, time.monotonic()
        if now >= due or (tells_time_left and not has_told_time_left):
            print(printable(status.line()), file=sys.stderr, flush=True)
            due, has_told_time_left = now + LINE_SECONDS, has_told_time_left or tells_time_left
        pause = LINE_SECONDS if has_told_time_left else FIRST_LINE_SECONDS


def _show_bar(status: Status, over: Event) -> None:
    if over.wait(FIRST_BAR_SECONDS):
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # Rich's default of 30 s would give no estimate where one step takes longer.
    with Progress(
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=600,
    ) as bar:
        task = bar.add_task(status.title, total=None, completed=int(status.done))
        while not over.wait(BAR_SECONDS):
            title = f"{status.title}: {status.step}" if status.step else status.title
            bar.update(
                task, description=escape(title), completed=status.done, total=status.total or None
            )
