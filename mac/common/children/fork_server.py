"""Loads the product once in a process of its own, and forks children from it. This is for Linux.

Starting Python and importing NumPy takes longer than a small run does, and a run has four nodes.
The *fork server* is a fresh interpreter without threads, so it is safe to fork. It loads whatever
it is asked to `prepare`, and each child starts as a copy of it within milliseconds. It never runs a
user's Python, so the children share none of a code's state.

The server starts when it is first needed, and ends when it has neither children nor a `keep` block
left. On other systems, with MAC_FORK_SERVER=0, or if the server has died, children are spawned.

A fork must get all that a spawned child would. It is given its folder, variables and descriptors.
The rest, such as the umask and the limits, comes from the server, so a caller that has changed any
of that gets another server.

Each request comes with a pipe for its answer. So any thread may make one, and waiting for a child
never holds up another request.
"""

import fcntl
import os
import select
import signal
import socket
import sys
import tempfile
from collections.abc import Hashable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from importlib import invalidate_caches
from pkgutil import resolve_name
from threading import RLock
from typing import BinaryIO, NoReturn

from mac.common.children.child import Child, Launch, Parent, Process, be_child, spawn
from mac.common.children.inheritance import child_environment, fixed_at_start, working_folder
from mac.common.system import explaining_file_limit, fill_standard_descriptors, loading_modules
from mac.common.threads import in_thread

MAX_DESCRIPTORS = 16  # that one request brings

_lock = RLock()
_kept: dict[Hashable, Child] = {}  # the servers, and the children of `kept_child`
_users = 0  # the `keep` blocks that are open, and the forked children that are not yet reaped


def _forget_children() -> None:
    """Keep a fork of this process, as `multiprocessing` makes, from using our children."""
    global _lock
    _lock = RLock()
    _kept.clear()


os.register_at_fork(after_in_child=_forget_children)


def _is_available() -> bool:
    """Return whether children can be started by forking a server: on Linux, unless disabled."""
    return sys.platform == "linux" and os.environ.get("MAC_FORK_SERVER") != "0"


@contextmanager
def keep() -> Iterator[None]:
    """Keep the fork server process alive, if it gets started, until the `with` block ends."""
    _count_users(+1)
    try:
        with explaining_file_limit():
            fill_standard_descriptors()
            yield
    finally:
        _count_users(-1)


def start() -> None:
    """Start the fork server process now, so that it is ready sooner. Call this inside `keep()`."""
    if _is_available():
        _kept_or_new(__name__, child_environment())


@contextmanager
def kept_child(module: str) -> Iterator[Child]:
    """Yield a child process that runs `serve` in `module`, and leave it running for later calls.

    It ends with the last `keep` block, or at once if this block raises an exception.
    """
    global _users
    _count_users(+1)
    try:
        child = _kept_or_new(module, child_environment())
        try:
            yield child
        except BaseException:
            with _lock:
                del _kept[next(key for key in _kept if _kept[key] is child)]
            child.stop()
            raise
    finally:
        with _lock:
            _users -= 1


def _kept_or_new(module: str, environment: Mapping[str, str]) -> Child:
    with _lock:
        if (key := (module, fixed_at_start(environment))) not in _kept:
            _kept[key] = Child(module, environment=environment)
        return _kept[key]


def prepare(function: str, *arguments: object) -> Future[None]:
    """Have the fork server call `function`, so that later children inherit what the call loads.

    `function` is written as "module:name". The future is done once the call has ended. Errors are
    ignored, since the children will meet and report them. Call this inside `with keep()`.
    """
    answer = _request((function, arguments), (), child_environment())
    return in_thread(_wait_until_closed, answer)


def preload(module: str) -> None:
    """Have the fork server import a module, so that later child processes start with it loaded.

    Call this inside `with keep()`.
    """
    prepare("importlib:import_module", module)


def _wait_until_closed(answer: BinaryIO | None) -> None:
    if answer:
        with answer:
            answer.read()


def fork_or_spawn(launch: Launch) -> Process:
    """Start a child process: from the fork server if possible, and else as a new interpreter."""
    with keep():
        folder, descriptors = working_folder() / launch.folder, list(launch.descriptors.values())
        # A folder that has been removed has no path, so only a spawned child can inherit it.
        if folder.is_absolute() and (
            answer := _request(launch._replace(folder=folder), descriptors, launch.environment)
        ):
            if pid := answer.readline():
                return _Fork(int(pid), answer)
            answer.close()
    return spawn(launch)


class _Fork:
    """A handle on a process that the fork server has started.

    The server writes the process's exit status to the pipe `answer` once it has ended.
    """

    def __init__(self, pid: int, answer: BinaryIO) -> None:
        self._pid, self._answer = pid, answer
        _count_users(+1)

    def send_signal(self, number: int, /) -> None:
        if self._answer.closed:
            return
        poller = select.poll()
        poller.register(self._answer, select.POLLIN)
        # Once there is a status, the number may be another process's.
        if not any(events & select.POLLIN for _, events in poller.poll(0)):
            with suppress(ProcessLookupError):
                os.kill(self._pid, number)

    def wait(self) -> int:
        with self._answer:
            status = self._answer.readline()
        _count_users(-1)
        return int(status or -signal.SIGKILL)  # There is none if the server has been killed too.


def _count_users(change: int) -> None:
    global _users
    with _lock:
        _users += change
        while _kept and not _users:
            _kept.popitem()[1].stop()


def _request(
    request: object, descriptors: Sequence[int], environment: Mapping[str, str]
) -> BinaryIO | None:
    """Send the fork server a request and file descriptors, and return the pipe for its answer.

    The server is one that suits a child with this `environment`. Return None if there is none.
    """
    if not _is_available():
        return None
    server = _kept_or_new(__name__, environment)
    # All descriptors are made first, since a request that is only half sent would hang the server.
    with _as_socket(server.fileno()) as connection:
        ours, theirs = os.pipe()
        with _lock, os.fdopen(theirs, "wb"), suppress(OSError):
            server.send(request)
            socket.send_fds(connection, [b"."], [theirs, *descriptors])
    return os.fdopen(ours, "rb", buffering=0)


def _as_socket(descriptor: int) -> socket.socket:
    connection = socket.socket(fileno=os.dup(descriptor))
    connection.setblocking(True)  # The user's program may have set a default timeout.
    return connection


def serve(parent: Parent) -> NoReturn:
    """Run the fork server: fork children or preload code on request, and report exit statuses."""
    from setproctitle import setproctitle

    # With no thread to watch the lifeline, have the kernel end this process when it closes.
    fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(0, fcntl.F_SETFL, os.O_ASYNC)
    wakeup, waker = os.pipe()
    os.set_blocking(waker, False)
    signal.set_wakeup_fd(waker, warn_on_full_buffer=False)
    # The caller may ignore or block the two signals that the server needs. Its forks get that back.
    handlers = {
        signal.SIGIO: signal.signal(signal.SIGIO, signal.SIG_DFL),
        signal.SIGCHLD: signal.signal(signal.SIGCHLD, lambda *_: None),
    }
    blocked = signal.pthread_sigmask(signal.SIG_UNBLOCK, handlers)
    poller = select.poll()  # `select.select` fails for descriptors above 1023.
    for each in (parent.fileno(), wakeup):
        poller.register(each, select.POLLIN)
    answers: dict[int, int] = {}  # the pipe for each living child's exit status, by its pid
    while True:
        if wakeup in dict(poller.poll()):
            os.read(wakeup, 1 << 12)
            _report_ended(answers)
            continue
        request = parent.receive()
        with _as_socket(parent.fileno()) as connection:
            answer, *descriptors = socket.recv_fds(connection, 1, MAX_DESCRIPTORS)[1]
        if not isinstance(request, Launch):
            with os.fdopen(answer, "wb"), suppress(Exception), keep(), loading_modules():
                resolve_name(request[0])(*request[1])
            continue
        if not (pid := os.fork()):
            parent.close()
            for number, handler in handlers.items():
                signal.signal(number, handler)
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
            setproctitle(" ".join([request.module, *request.title]))
            _become(request, descriptors, [answer, wakeup, waker, *answers.values()])
        for each in descriptors:
            os.close(each)
        answers[pid] = answer
        _write_number(answer, pid)


def _report_ended(answers: dict[int, int]) -> None:
    for pid in list(answers):
        ended, status = os.waitpid(pid, os.WNOHANG)
        if ended:
            _write_number(answers[pid], os.waitstatus_to_exitcode(status))
            os.close(answers.pop(pid))


def _write_number(pipe: int, number: int) -> None:
    with suppress(BrokenPipeError):
        os.write(pipe, b"%d\n" % number)


def _become(launch: Launch, received: Sequence[int], servers_own: Sequence[int]) -> NoReturn:
    """Turn this newly forked process into the child that `launch` describes, and run it.

    `received` are the file descriptors that the child must get, and `servers_own` are those of the
    fork server, which it must close.
    """
    signal.set_wakeup_fd(-1)
    os.setsid()
    for each in servers_own:
        os.close(each)
    # Each descriptor is first moved out of the way, since it may have another's number.
    moved = list(received)
    for index in range(len(moved)):
        while moved[index] in launch.descriptors:
            moved[index] = os.dup(moved[index])
    for number, each in zip(launch.descriptors, moved, strict=True):
        os.dup2(each, number)
        os.close(each)
    os.chdir(launch.folder)
    tempfile.tempdir = None  # TMPDIR may be another.
    os.environ.clear()
    os.environ.update(launch.environment)
    sys.path[:] = launch.environment["PYTHONPATH"].split(os.pathsep)
    sys.argv[1:] = launch.module, *launch.title
    invalidate_caches()  # The server may remember a folder as it was before a module was written.
    if random := sys.modules.get("numpy.random"):  # Python's own `random` reseeds itself.
        random.seed()
    be_child(launch.module)
