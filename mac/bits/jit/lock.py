"""Lets one process compile at a time, so that the others can use its work instead of repeating it.

The lock only saves time: the caches are safe without it. So a process goes on without the lock if
the file system has none, or if its holder takes too long, as a suspended one does.
"""

import fcntl
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from mac.common.threads import wait_until
from mac.common.wording import printable

QUIET_SECONDS, WAITING_SECONDS = 4, 6  # before and after the user is told

_abandoned: set[Path] = set()  # the locks that this process has waited for in vain


@contextmanager
def compiling_alone(path: Path | None, is_done: Callable[[], object] = bool) -> Iterator[None]:
    """Hold the lock in the file `path` for a `with` block, if it can be had within a few seconds.

    The wait also ends once `is_done()` is true, since the block then has nothing left to compile.
    Nothing is locked if `path` is None.
    """
    if path is None:
        yield
        return
    with ExitStack() as held:

        def may_go_on(pause: float) -> bool:
            try:
                with ExitStack() as attempt:  # The file is opened anew, since it may be replaced.
                    file = attempt.enter_context(path.open("a"))
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    attempt.callback(fcntl.flock, file, fcntl.LOCK_UN)  # a fork may hold it open
                    held.push(attempt.pop_all())
            except BlockingIOError:
                if path not in _abandoned and not is_done():
                    time.sleep(pause)
                    return False
            except OSError:  # There are no locks here, or the file is another user's.
                pass
            return True

        _wait(may_go_on, path)
        yield


def _wait(may_go_on: Callable[[float], bool], path: Path) -> None:
    with suppress(TimeoutError):
        wait_until(may_go_on, QUIET_SECONDS)
        return
    # This is not `notice`, whose logger `mac chaos` turns off.
    logging.getLogger("mac.waits").warning(
        f"waiting for another process, which holds the compiler's lock {printable(path)}; it may "
        f"be suspended, so this one goes on without the lock in {WAITING_SECONDS} s"
    )
    try:
        wait_until(may_go_on, WAITING_SECONDS)
    except TimeoutError:
        try:
            path.unlink(missing_ok=True)  # All later processes get a new lock, and need not wait.
        except OSError:
            _abandoned.add(path)
