"""Tells the user what is going on while the product works: warnings, waits and steps."""

import os
from functools import cache

from mac.common.wording import printable

STEPS = "mac.steps"  # the logger of `announce_step`


def notice(message: str) -> None:
    """Warn the user through the logger "mac", which by default prints to standard error."""
    import logging

    logging.getLogger("mac").warning(printable(message))


@cache
def announce_compiling(*, is_cached: bool) -> None:
    """Tell the user why there is a wait for the compiler. A process says so only once."""
    if shows_progress():
        notice(
            "compiling, once: the simulator's inner loops are cached for later runs"
            if is_cached
            else "compiling, once in every run, since no folder for the cache can be written; "
            "set NUMBA_CACHE_DIR to one that can"
        )


def announce_step(step: str) -> None:
    """Log which step of a long job has begun. The `mac` command shows that as its progress."""
    import logging

    logging.getLogger(STEPS).info(step)


def shows_progress() -> bool:
    """Return whether to tell the user about a wait. MAC_PROGRESS=0 says not to."""
    return os.environ.get("MAC_PROGRESS") != "0"
