"""Keeps a clock that stands still while this process is suspended, as by Ctrl-Z.

No system says how long a process was stopped. But a thread that wakes ten times a second can tell,
from the gaps between its wakings.
"""

import time
from functools import cache
from threading import Lock
from typing import NoReturn

from mac.common.threads import in_thread

TICK_SECONDS = 0.1
LEAST_GAP_SECONDS = 0.75  # A shorter gap is taken for a busy machine.


def suspended_seconds() -> float:
    """Return how long this process has been suspended in all, since this was first asked."""
    return _watch().look()


def awake_time() -> float:
    """Return the seconds on a monotonic clock that leaves out each suspension."""
    suspended = suspended_seconds()
    return time.monotonic() - suspended


class _Watch:
    def __init__(self) -> None:
        self._lock, self._last_look, self._suspended = Lock(), time.monotonic(), 0.0
        in_thread(self._keep_looking)

    def look(self) -> float:
        # Whichever thread wakes first counts the gap, so that none can see the old total.
        with self._lock:
            before, self._last_look = self._last_look, time.monotonic()
            if (gap := self._last_look - before) > LEAST_GAP_SECONDS:
                self._suspended += gap
            return self._suspended

    def _keep_looking(self) -> NoReturn:
        while True:
            time.sleep(TICK_SECONDS)
            self.look()


_watch = cache(_Watch)
