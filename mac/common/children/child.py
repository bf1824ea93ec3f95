"""Starts a Python process of the product's own, and has both ends of the connection to it."""

import faulthandler
import json
import os
import re
import select
import shutil
import signal
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import cache
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from subprocess import Popen
from threading import Lock
from typing import Any, NamedTuple, NoReturn, Protocol

from mac.common.children.inheritance import child_environment
from mac.common.system import (
    explaining_file_limit,
    fill_standard_descriptors,
    keep_freed_memory,
    loading_modules,
)
from mac.common.threads import in_thread, wait_until
from mac.common.wording import shortened
from mac.errors import Failure, Frame

KILLED = (-9, -15)  # SIGKILL and SIGTERM, by number since Windows cannot name the first
"""The exit statuses of a process that was ended from outside, and so did not fail by itself."""

LOCATING_SECONDS = 0.25  # how long a child gets to list its calls

_CALL = re.compile(r'  File "(.*)", line (\d+) in (.*)')  # as faulthandler writes it
_HANDOVER = "MAC_CHILD"  # the environment variable with a child's socket and scratch folders
_FORK_SERVER = "mac.common.children.fork_server"


class ChildDied(Failure):
    """The error for a child process that ended while its parent was waiting to hear from it.

    The message is a phrase such as "exited with status 1", before which the caller puts the child's
    name. `exit_status` is negative if a signal ended the child.
    """

    def __init__(self, message: str, exit_status: int = 0) -> None:
        super().__init__(message)
        self.exit_status = exit_status


def how_it_ended(exit_status: int) -> str:
    """Return an exit status in words, such as "exited with status 1"."""
    if exit_status >= 0:
        return f"exited with status {exit_status}"
    return f"died of signal {-exit_status} ({signal.strsignal(-exit_status)})"


class Launch(NamedTuple):
    """All that is needed to start a `Child`."""

    module: str
    title: Sequence[str]
    folder: Path
    environment: Mapping[str, str]
    descriptors: Mapping[int, int]
    """For each descriptor number in the child, the parent's descriptor that it is to be."""


class Process(Protocol):
    """A running child, as `spawn` or the fork server has started it."""

    def send_signal(self, number: int, /) -> None:
        """Send a signal to the child process, unless it has ended."""

    def wait(self) -> int:
        """Wait for the child process to end, and return its exit status."""


def spawn(launch: Launch) -> Process:
    """Start a child as a fresh interpreter."""
    return Popen(
        [
            sys.executable,
            "-P",
            "-c",
            f"import {__name__} as child; child.main()",
            launch.module,
            *launch.title,
        ],
        stdin=lifeline(),
        stdout=launch.descriptors[1],
        stderr=launch.descriptors[2],
        pass_fds=[number for number in launch.descriptors if number > 2],
        cwd=None if launch.folder == Path() else launch.folder,  # ours may not be enterable
        env=launch.environment,
        start_new_session=True,  # Ctrl-C is the parent's to handle.
    )


class Child(AbstractContextManager["Child"]):
    """A Python process that calls `serve(parent)` in `module`. Creating one starts it.

    Args:
        module: The name of one of the product's modules.
        title: Words for the end of its command line, by which `ps` tells the children apart.
        descriptors: Open files that it inherits, under the same numbers.
        scratch: Folders that it removes if this process dies first.
        folder, environment: Its working folder and its variables, by default those of this process.
        start: The function that starts it: `spawn`, or `fork_server.fork_or_spawn`.
    """

    def __init__(
        self,
        module: str,
        title: Sequence[str] = (),
        *,
        descriptors: Sequence[int] = (),
        scratch: Sequence[Path] = (),
        folder: Path | None = None,
        environment: Mapping[str, str] | None = None,
        start: Callable[[Launch], Process] = spawn,
    ) -> None:
        with explaining_file_limit(), ExitStack() as their_ends, ExitStack() as on_error:
            fill_standard_descriptors()
            self._connection, theirs = Pipe()
            on_error.enter_context(self._connection)
            their_ends.enter_context(theirs)
            self._crash_log, log_end = os.pipe()
            on_error.callback(os.close, self._crash_log)
            their_ends.callback(os.close, log_end)
            for end in (self._crash_log, log_end):  # neither side may ever wait for the log
                os.set_blocking(end, False)
            handover = json.dumps([theirs.fileno(), list(map(str, scratch))])
            environment = {**(environment or child_environment()), _HANDOVER: handover}
            # The child's standard output is our standard error, since ours is kept for the result.
            numbers = {1: 2, 2: log_end} | {each: each for each in (theirs.fileno(), *descriptors)}
            self._process = start(Launch(module, title, folder or Path(), environment, numbers))
            on_error.pop_all()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def fileno(self) -> int:
        """Return the descriptor that becomes readable when the child sends something or dies."""
        return self._connection.fileno()

    def send(self, message: object) -> None:
        """Send the child an object. If the child has died, the next `receive` says so."""
        with suppress(OSError):
            self._connection.send(message)

    def receive(self, seconds: float | None = None) -> Any:
        """Return the child's next object. Raise `ChildDied`, or `TimeoutError` after `seconds`."""
        first_to_answer([self], seconds)
        try:
            return self._connection.recv()
        except (EOFError, OSError):
            raise self._death() from None

    async def receive_async(self) -> Any:
        """Return the child's next object, without blocking the event loop while there is none."""
        import asyncio

        loop, readable = asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(descriptor := self.fileno(), readable.set)
        try:
            await readable.wait()
        finally:
            loop.remove_reader(descriptor)
        return self.receive()

    def kill(self) -> None:
        """Send the child SIGKILL, and do not wait for it."""
        self._process.send_signal(signal.SIGKILL)

    def stop(self) -> None:
        """Kill the child, wait for it, and close its pipes. A second call does nothing."""
        if not self._connection.closed:
            self.kill()
            self._exit_status = self._process.wait()
            self._connection.close()
            os.close(self._crash_log)

    def stop_and_locate(self) -> list[Frame]:
        """End the child, and return the calls that its threads were in, each innermost last."""
        if self._connection.closed:
            return []
        self._process.send_signal(signal.SIGUSR1)  # The child lists its calls, and then dies.
        poller = select.poll()
        poller.register(self._crash_log, select.POLLHUP)
        poller.poll(1000 * LOCATING_SECONDS)
        calls = filter(None, map(_CALL.fullmatch, reversed(self._stop_and_read_log())))
        return [
            Frame(at[1].encode().decode("unicode_escape", "replace"), int(at[2]), at[3])
            for at in calls
        ]

    def _stop_and_read_log(self) -> list[str]:
        log = b""
        with suppress(BlockingIOError):
            log = os.read(self._crash_log, 1 << 16)
        self.stop()
        return log.decode(errors="replace").splitlines()

    def _death(self) -> ChildDied:
        lines, status = self._stop_and_read_log(), self._exit_status
        if not status and signal.getsignal(signal.SIGCHLD) is signal.SIG_IGN:
            # The system has discarded the status. Only a killed child leaves no reason.
            status = 1 if lines else -signal.SIGKILL
        if status < 0:  # faulthandler lists the innermost call first
            reasons = [f"at {line.strip()}" for line in lines if line.startswith("  File")]
        else:  # a traceback ends with its exception
            reasons = [line for line in reversed(lines) if ": " in line and line[0] != " "]
        reason = f": {shortened(reasons[0], 500)}" if reasons else ""
        return ChildDied(how_it_ended(status) + reason, status)


def first_to_answer(children: Sequence[Child], seconds: float | None = None) -> Child:
    """Return a child that has sent something or has died. Raise `TimeoutError` after `seconds`."""
    by_descriptor, poller = {child.fileno(): child for child in children}, select.poll()
    for descriptor in by_descriptor:
        poller.register(descriptor, select.POLLIN)
    (descriptor, _), *_ = wait_until(lambda pause: poller.poll(1000 * pause), seconds)
    return by_descriptor[descriptor]


class Parent:
    """A child's connection to the process that started it."""

    def __init__(self) -> None:
        socket, self._scratch = json.loads(os.environ.pop(_HANDOVER))
        os.set_inheritable(socket, False)
        self._connection, self._sending = Connection(socket), Lock()

    def watch_lifeline(self) -> None:
        """Start a thread that ends this process when its parent dies, even if other threads hang.

        The thread watches a pipe that closes with the parent.
        """
        lifeline = os.dup(0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # a user's code may read standard input
        in_thread(self._end_with, lifeline)

    def fileno(self) -> int:
        """Return the descriptor that becomes readable when the parent sends something."""
        return self._connection.fileno()

    def has_sent(self) -> bool:
        """Return whether a message from the parent process is waiting to be received."""
        return self._connection.poll()

    def close(self) -> None:
        """Close the connection to the parent. A forked process calls this on its inherited copy."""
        self._connection.close()

    def send(self, message: object) -> None:
        """Send the parent an object. Any thread may call this."""
        try:
            with self._sending:
                self._connection.send(message)
        except OSError:
            self._end_as_orphan()

    def receive(self) -> Any:
        """Wait for the parent's next object, and return it."""
        try:
            return self._connection.recv()
        except (EOFError, OSError):
            self._end_as_orphan()

    def _end_with(self, lifeline: int) -> NoReturn:
        os.read(lifeline, 1)
        self._end_as_orphan()

    def _end_as_orphan(self) -> NoReturn:
        for folder in self._scratch:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)


@cache
def lifeline() -> int:
    """Return the reading end of a pipe that closes when this process dies. Children watch it."""
    reading_end, writing_end = os.pipe()
    still_open = [writing_end]

    def forget() -> None:
        while still_open:
            os.close(still_open.pop())
        lifeline.cache_clear()

    # If the user's program forks, its copy of the writing end must not keep our children alive.
    os.register_at_fork(after_in_child=forget)
    return reading_end


def main() -> NoReturn:
    """Run a newly spawned child process, which serves the module named on its command line."""
    keep_freed_memory()
    be_child(sys.argv[1])


def be_child(module: str) -> NoReturn:
    """Import `module` in this child process, call its `serve(parent)`, and exit.

    An exception is summarised in one line for the parent to read, and gives exit status 1.
    """
    crash_log = os.dup(2)
    faulthandler.enable(crash_log, all_threads=False)
    faulthandler.register(signal.SIGUSR1, crash_log, chain=True)  # for `Child.stop_and_locate`
    os.dup2(1, 2)
    status = 0
    try:
        parent = Parent()
        if module != _FORK_SERVER:  # It must have no threads, and watches in another way.
            parent.watch_lifeline()
        with loading_modules():
            serve = import_module(module).serve
        serve(parent)
    except BaseException as error:
        summary = traceback.TracebackException.from_exception(error)
        place = f"{Path(summary.stack[-1].filename).name}, line {summary.stack[-1].lineno}"
        reason = " ".join(f"{type(error).__name__}: {summary}".split())
        os.write(crash_log, f"\n{shortened(reason, 400)} ({place})\n".encode(errors="replace"))
        status = 1
    with suppress(OSError, ValueError):
        sys.stdout.flush()
    os._exit(status)  # taking the interpreter apart would only cost time
