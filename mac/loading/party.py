"""Runs one party (an encoder or the decoder) of a user's code, in a child process or in this one.

A child loads a code that is named by file or module from the files as they are now. A code that was
given as a class or an object is sent to it pickled.
"""

import io
import sys
import time
from bdb import BdbQuit
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from threading import get_ident
from typing import Any, NamedTuple

from mac.codes.interface.base import Packed
from mac.common.children import fork_server
from mac.common.children.child import Child, ChildDied, Parent
from mac.common.threads import in_thread, result_of
from mac.errors import CodeError, Frame, MacError, PartyDied
from mac.loading.debugging import surroundings
from mac.loading.describing import describe
from mac.loading.host import Host, Profile
from mac.loading.questions import Request
from mac.loading.tracebacks import own_frames, stack_of, stalled


class LocalParty:
    """An encoder or the decoder of a user's code, run in this process.

    A call may take `time_limit` seconds; None is no limit.
    """

    def __init__(self, host: Host, time_limit: float | None) -> None:
        self._host, self._time_limit = host, time_limit

    def profile(self) -> Profile:
        """Return the code's attributes, such as its name and its number of users."""
        return self._host.profile

    def ask(self, request: Request) -> Any:
        """Return the host's answer to the request, within any time limit."""
        if self._time_limit is not None:
            return call_within(self._time_limit, self._host.answer, request)
        try:
            return self._host.answer(request)
        except CodeError as error:
            if isinstance(error.__cause__, KeyboardInterrupt | BdbQuit):  # The user has stopped it.
                raise KeyboardInterrupt from error.__cause__
            raise

    def ask_ahead(self, request: Request) -> None:
        """Do nothing: only a child process can start on a call before its result is asked for."""

    def end(self) -> None:
        """Do nothing, since there is no child process to end."""


class _Printed(NamedTuple):
    """Text that a user's code wrote to "stdout" or "stderr" in a child, for the parent to print."""

    stream: str
    text: str


class PartyProcess:
    """An encoder or the decoder of a user's code, run in a child process that starts at once.

    A call may take `time_limit` seconds; None is no limit.
    """

    def __init__(
        self,
        code: str | Packed,
        folder: Path,
        environment: Mapping[str, str],
        time_limit: float | None,
    ) -> None:
        self._time_limit = time_limit
        self._profile: Profile | None = None
        self._ahead: Request | None = None
        with fork_server.keep():
            fork_server.preload(__name__)
            start = fork_server.fork_or_spawn
            self._child = Child(__name__, folder=folder, environment=environment, start=start)
        self._child.send(code)

    def profile(self) -> Profile:
        """Return the code's attributes, once the child has loaded it."""
        if self._profile is None:
            self._receive(None)  # the interpreter's start is not the code's time
            self._profile = self._receive(self._time_limit)
        return self._profile

    def ask(self, request: Request) -> Any:
        """Have the child's host answer the request, and return its result or raise its error."""
        ahead, self._ahead = self._ahead, None
        if ahead is None or ahead != request:
            if ahead:  # An error in another party has made that answer needless.
                self._receive(self._time_limit)
            self._child.send(request)
        return self._receive(self._time_limit)

    def ask_ahead(self, request: Request) -> None:
        """Start a call of the user's code in the child process, without waiting for the result.

        The next `ask` collects the result if it has the same request, and otherwise discards it.
        """
        if self._ahead is None:
            self._ahead = request
            self._child.send(request)

    def end(self) -> None:
        """Kill the child."""
        self._child.stop()

    def _receive(self, seconds: float | None) -> Any:
        began = time.monotonic()
        try:
            while isinstance(answer := self._child.receive(seconds), _Printed):
                print(answer.text, end="", file=getattr(sys, answer.stream))
                if seconds is not None and time.monotonic() > began + seconds:
                    raise TimeoutError
        except TimeoutError:
            raise stalled(seconds or 0, self._child.stop_and_locate()) from None
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["frames"] = own_frames(self._child.stop_and_locate())
            raise
        except ChildDied as death:
            raise PartyDied(f"the code's process {death}") from None
        if isinstance(answer, MacError):
            raise answer
        return answer


Party = LocalParty | PartyProcess
"""A `Host` of a user's code, wherever it runs."""


def call_within(seconds: float, work: Callable[..., Any], *arguments: object) -> Any:
    """Call a user's code in a thread. After `seconds`, leave it behind and raise `Stalled`."""
    threads = []

    def work_here() -> Any:
        threads.append(get_ident())
        return work(*arguments)

    def stack() -> list[Frame]:
        return stack_of(sys._current_frames().get(threads[0])) if threads else []

    try:
        return result_of(in_thread(work_here), seconds)
    except TimeoutError:
        raise stalled(seconds, stack()) from None
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["frames"] = own_frames(stack())
        raise


def serve(parent: Parent) -> None:
    """In a child process, load the user's code that the parent sends, and call it on request."""
    code = parent.receive()
    if isinstance(code, Packed):
        # A notebook shows only what is written to its own `sys.stdout`.
        sys.stdout, sys.stderr = _PrintedInParent(parent, 1), _PrintedInParent(parent, 2)
    parent.send(None)
    with surroundings(quiet=False, debug=False):
        host = _outcome(describe, code)
    parent.send(host.profile if isinstance(host, Host) else host)
    while True:
        parent.send(_outcome(host.answer, parent.receive()))


class _PrintedInParent(io.TextIOBase):
    def __init__(self, parent: Parent, descriptor: int) -> None:
        self._parent, self._descriptor = parent, descriptor

    def write(self, text: str) -> int:
        self._parent.send(_Printed("stdout" if self._descriptor == 1 else "stderr", text))
        return len(text)

    def fileno(self) -> int:
        return self._descriptor


def _outcome(call: Callable[..., object], *arguments: object) -> Any:
    try:
        return call(*arguments)
    except MacError as error:
        return error
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError, ValueError):
                stream.flush()
