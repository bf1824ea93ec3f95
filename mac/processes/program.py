"""One life of a user's own encoder, a program in any language.

It runs in a process group of its own, so that a signal reaches whatever it starts. The group's
leader is a guard that holds a pipe from the launcher, and kills the group when that closes.
"""

import asyncio
import os
import signal
from asyncio.subprocess import DEVNULL, PIPE, STDOUT, Process
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from mac.errors import BadInput, notice, shortened

GUARD = ["/bin/sh", "-c", "trap '' HUP INT TERM; read -r line; kill -s KILL 0"]
MAX_LINE = 2000
LAST_WORDS_SECONDS = 0.2  # for a pipe that something outside the group holds open


class Program:
    def __init__(self, user: int, guard: Process, process: Process) -> None:
        self._user, self._guard, self._process = user, guard, process
        self._wakes_at = 0.0
        self.last_line = ""

    async def status(self) -> int:
        """Not `wait`, which also waits for the output of its children to end."""
        while self._process.returncode is None:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        return self._process.returncode

    def kill(self) -> None:
        self._signal(signal.SIGKILL)

    def stall(self, seconds: float) -> None:
        loop = asyncio.get_running_loop()
        self._signal(signal.SIGSTOP)
        with suppress(ProcessLookupError):
            self._guard.send_signal(signal.SIGCONT)
        self._wakes_at = wakes_at = max(self._wakes_at, loop.time()) + seconds
        loop.call_at(wakes_at, self._wake, wakes_at)

    async def relay_output(self) -> None:
        assert self._process.stdout is not None
        rest = b""
        while chunk := await self._process.stdout.read(1 << 16):
            *lines, rest = (rest[: 4 * MAX_LINE] + chunk).split(b"\n")
            for line in lines:
                self._show(line)
        self._show(rest)

    def _show(self, line: bytes) -> None:
        if text := shortened(line.decode(errors="replace").rstrip().expandtabs(4), MAX_LINE):
            self.last_line = text
            notice(f"user {self._user}: {text}")

    def _wake(self, due: float) -> None:
        if due == self._wakes_at:
            self._signal(signal.SIGCONT)

    def _signal(self, number: int) -> None:
        if self._guard.returncode is None:  # after that, its number may be another group's
            with suppress(ProcessLookupError):
                os.killpg(self._guard.pid, number)


@asynccontextmanager
async def running(user: int, command: Sequence[str]) -> AsyncIterator[Program]:
    guard = await asyncio.create_subprocess_exec(*GUARD, stdin=PIPE, process_group=0)
    try:
        try:
            process = await asyncio.create_subprocess_exec(
                *command, stdin=DEVNULL, stdout=PIPE, stderr=STDOUT, process_group=guard.pid
            )
        except OSError as error:
            raise BadInput(
                f"cannot start the program of user {user}, {command[0]}: {error.strerror}"
            ) from None
        program = Program(user, guard, process)
        relay = asyncio.create_task(program.relay_output())
        try:
            yield program
        finally:
            program.kill()
            with suppress(ProcessLookupError):
                process.kill()  # it may have left its group
            await asyncio.wait([relay], timeout=LAST_WORDS_SECONDS)
            relay.cancel()
            await program.status()
    finally:
        assert guard.stdin is not None
        guard.stdin.close()
        await guard.wait()
