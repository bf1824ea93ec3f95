"""Ends any command within a second of Ctrl-C or SIGTERM.

The signal raises KeyboardInterrupt, so that the job can clean up. A library may swallow that, or be
busy in compiled code, so a thread ends the process if it is still there a moment later. Stored
state survives a kill, and every child process follows its parent.
"""

import os
import select
import signal
import sys
import time
from contextlib import suppress
from threading import Lock, Thread
from typing import NoReturn

INTERRUPTED = 128 + signal.SIGINT
GRACE_SECONDS = 0.7

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_leaving = Lock()


def end_on_signals() -> None:
    """Make Ctrl-C and SIGTERM raise `KeyboardInterrupt`, and end the process soon after."""
    heard, told = os.pipe()
    os.set_blocking(told, False)
    signal.set_wakeup_fd(told)  # written at once, while a handler must wait for Python to run
    Thread(target=_end_after_grace, args=[heard], daemon=True).start()
    for number in _SIGNALS:
        signal.signal(number, _interrupt)
    # If whoever started the command ignores this one, the children's exit statuses would be lost.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)


def leave_interrupted() -> NoReturn:
    """Exit at once with status 130. A normal exit would wait for other threads."""
    with suppress(Exception):
        sys.stdout.flush()
    _leave()


def _interrupt(*_: object) -> NoReturn:
    for number in _SIGNALS:
        signal.signal(number, lambda *_: None)  # a second one must not break the cleaning up
    sys.unraisablehook = lambda _: None
    raise KeyboardInterrupt


def _end_after_grace(heard: int) -> None:
    while os.read(heard, 1)[0] not in _SIGNALS:
        pass
    time.sleep(GRACE_SECONDS)
    _leave()


def _leave() -> NoReturn:
    with suppress(OSError):
        if _leaving.acquire(blocking=False) and select.select([], [2], [], 0)[1]:
            os.write(2, b"mac: interrupted\n")
    os._exit(INTERRUPTED)
