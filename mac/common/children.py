"""Starts, talks to and ends child processes. No other module does any of these.

There are two kinds of child. A `Child` is a fresh Python interpreter that calls `serve(parent)` in
one of the product's modules, and exchanges pickled objects with its parent over a private socket.
Pickles are safe there, because both ends are the product's own. A `Program` is any command, of
which only the output and the exit status are known.

The caller's process is never forked: it may have threads, and on macOS a fork is unsafe anyway.
Nor is the user's script imported again, so it needs no `__main__` guard.

No child outlives its parent. Each holds the reading end of the *lifeline*, a pipe to which the
parent never writes. The pipe closes however the parent ends, and the child then ends too.

A `Child` that dies leaves its reason in a second pipe, the *crash log*. Python's own complaints go
there while it starts, and later any uncaught exception and the place of any crash.
"""

import asyncio
import faulthandler
import json
import os
import select
import shutil
import signal
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT, Popen
from threading import Lock
from typing import Any, NoReturn, Self

from mac.common.system import keep_freed_memory
from mac.common.threads import in_thread, result_of, wait_until
from mac.common.wording import shortened
from mac.errors import Failure

KILLED = (-9, -15)  # SIGKILL and SIGTERM, by number since Windows cannot name the first
"""The exit statuses of a process that was ended from outside, and so did not fail by itself."""

MAX_LINE = 2000
OUTPUT_SECONDS = 0.2  # to wait for a program's output, which another process may be holding open

_HANDOVER = "MAC_CHILD"  # the environment variable with a child's socket and scratch folders
_GUARD = ["/bin/sh", "-c", "trap '' HUP INT TERM; read -r line; kill -s KILL 0"]


class ChildDied(Failure):
    """A child ended while its parent was waiting for it. The message says how, without a subject.

    `exit_status` is negative if a signal ended it.
    """

    def __init__(self, message: str, exit_status: int = 0) -> None:
        super().__init__(message)
        self.exit_status = exit_status


def child_environment() -> dict[str, str]:
    """Return an environment in which a child finds the same modules as this process."""
    # Nothing here multiplies matrices, and OpenBLAS's threads would only slow each child's start.
    return {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}


def how_it_ended(exit_status: int) -> str:
    """Return an exit status in words, such as "exited with status 1"."""
    if exit_status >= 0:
        return f"exited with status {exit_status}"
    return f"died of signal {-exit_status} ({signal.strsignal(-exit_status)})"


class Child:
    """A Python process that calls `serve(parent)` in `module`. Creating one starts it.

    Args:
        module: The name of one of the product's modules.
        title: Words for the end of its command line, by which `ps` tells the children apart.
        descriptors: Open files that it inherits, under the same numbers.
        scratch: Folders that it removes if this process dies first.
        folder, environment: Its working folder and its variables, by default those of this process.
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
    ) -> None:
        self._connection, theirs = Pipe()
        self._crash_log, log_end = os.pipe()
        for end in (self._crash_log, log_end):  # neither side may ever wait for the log
            os.set_blocking(end, False)
        handover = json.dumps([theirs.fileno(), list(map(str, scratch))])
        with theirs, os.fdopen(log_end, "wb"):
            self._process = Popen(
                [sys.executable, "-P", "-m", __name__, module, *title],
                stdin=_lifeline(),
                stdout=2,  # standard output is kept for the command's result
                stderr=log_end,
                pass_fds=[theirs.fileno(), *descriptors],
                cwd=folder,
                env={**(environment or child_environment()), _HANDOVER: handover},
                start_new_session=True,  # Ctrl-C is the parent's to handle
            )

    def __enter__(self) -> Self:
        return self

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
        loop, readable = asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(descriptor := self.fileno(), readable.set)
        try:
            await readable.wait()
        finally:
            loop.remove_reader(descriptor)
        return self.receive()

    def kill(self) -> None:
        """Send the child SIGKILL, and do not wait for it."""
        self._process.kill()

    def stop(self) -> None:
        """Kill the child, wait for it, and close its pipes. A second call does nothing."""
        if not self._connection.closed:
            self.kill()
            self._process.wait()
            self._connection.close()
            os.close(self._crash_log)

    def _death(self) -> ChildDied:
        log = b""
        with suppress(BlockingIOError):
            log = os.read(self._crash_log, 1 << 16)
        self.stop()
        status = self._process.returncode
        lines = log.decode(errors="replace").splitlines()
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
    """A child's connection to the process that started it.

    If that process dies, a thread removes its scratch folders and ends this one, even while the
    main thread hangs.
    """

    def __init__(self) -> None:
        socket, self._scratch = json.loads(os.environ.pop(_HANDOVER))
        os.set_inheritable(socket, False)
        self._connection, self._sending = Connection(socket), Lock()
        lifeline = os.dup(0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # a user's code may read standard input
        in_thread(self._end_with, lifeline)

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


class Program:
    """Any command, running in a process group of its own. Creating one starts it.

    Signals go to the whole group, and so reach whatever the command has started. The group's leader
    is a small shell script that kills the group when the lifeline closes.

    Args:
        command: The program and its arguments. No shell reads them.
        on_line: It is called, in another thread, with each line that the program prints.
        environment: The program's variables, by default those of this process.
    """

    def __init__(
        self,
        command: Sequence[str],
        on_line: Callable[[str], None],
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._guard = Popen(_GUARD, stdin=_lifeline(), process_group=0)
        try:
            self._process = Popen(
                command,
                stdin=DEVNULL,
                stdout=PIPE,
                stderr=STDOUT,
                env=environment,
                process_group=self._guard.pid,
            )
        except BaseException:
            self._guard.kill()
            self._guard.wait()
            raise
        self._on_line, self.last_line = on_line, ""
        self._output = in_thread(self._read_output)
        self.exit_status = in_thread(self._process.wait)
        """A future, whose result is negative if a signal ended the program."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self._process.kill()  # it may have left its group
        self._guard.wait()
        result_of(self.exit_status)
        with suppress(TimeoutError):
            result_of(self._output, OUTPUT_SECONDS)

    def kill(self) -> None:
        """Send SIGKILL to the program and to all that it has started."""
        self._signal(signal.SIGKILL)

    def suspend(self) -> None:
        """Stop the program from running, until `resume` is called."""
        self._signal(signal.SIGSTOP)
        self._guard.send_signal(signal.SIGCONT)  # it must still see the lifeline close

    def resume(self) -> None:
        """Let a suspended program go on."""
        self._signal(signal.SIGCONT)

    def _signal(self, number: int) -> None:
        if self._guard.returncode is None:  # after that, its number may be another group's
            # macOS refuses with EPERM when only zombies are left in the group.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, number)

    def _read_output(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as output:
            starts_a_line = True
            while part := output.readline(4 * MAX_LINE):
                line = shortened(part.decode(errors="replace").rstrip().expandtabs(4), MAX_LINE)
                if line and starts_a_line:
                    self.last_line = line
                    self._on_line(line)
                starts_a_line = part.endswith(b"\n")


@cache
def _lifeline() -> int:
    """Return the reading end of this process's lifeline, which all its children share."""
    reading_end, writing_end = os.pipe()
    still_open = [writing_end]

    def forget() -> None:
        while still_open:
            os.close(still_open.pop())
        _lifeline.cache_clear()

    # If the user's program forks, its copy of the writing end must not keep our children alive.
    os.register_at_fork(after_in_child=forget)
    return reading_end


def _be_child(module: str) -> NoReturn:
    crash_log = os.dup(2)
    faulthandler.enable(crash_log, all_threads=False)
    os.dup2(1, 2)
    status = 0
    try:
        parent = Parent()
        keep_freed_memory()
        import_module(module).serve(parent)
    except BaseException as error:
        summary = traceback.TracebackException.from_exception(error)
        place = f"{Path(summary.stack[-1].filename).name}, line {summary.stack[-1].lineno}"
        reason = " ".join(f"{type(error).__name__}: {summary}".split())
        os.write(crash_log, f"\n{shortened(reason, 400)} ({place})\n".encode(errors="replace"))
        status = 1
    with suppress(OSError, ValueError):
        sys.stdout.flush()
    os._exit(status)  # taking the interpreter apart would only cost time


if __name__ == "__main__":
    _be_child(sys.argv[1])
