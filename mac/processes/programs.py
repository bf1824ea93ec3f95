"""Runs the programs that users put in the place of encoders, and says why one has failed."""

import asyncio
import re
import shlex
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from mac.common.children.child import KILLED, how_it_ended
from mac.common.children.program import Program
from mac.common.notices import notice
from mac.common.sizes import whole_number
from mac.common.wording import shortened, writing
from mac.errors import BadEnding, BadInput, Failure, PeerSilent, Unwritable
from mac.nodes.run_setup import RunSetup
from mac.processes.executables import CannotStart, cause_of, startable
from mac.protocol import events
from mac.protocol.ports import READ_BYTES, Source
from mac.storage.sources import FileSource

CAUSE_SECONDS = 0.5  # After a program exits, the verdict or the channel's error may yet come.
EXIT_SECONDS = 5.0  # for a program that has said `bye`; repeating that may take it 0.8 s

Encoders = Mapping[int, str | Sequence[str]]

_PLACEHOLDER = re.compile(r"\{(endpoint|user|file)\}")


def checked_programs(encoders: Encoders, users: int) -> dict[int, list[str]]:
    """Return each user's command as a list of words, or raise `BadInput` if it cannot be run.

    A text is split as a shell would split it, but no shell runs it.
    """
    if not isinstance(encoders, Mapping):
        raise BadInput(
            "`encoders` must map users to commands, as in {2: './mine {endpoint} {file}'}"
        )
    programs = {}
    for given, command in encoders.items():
        user = whole_number("the user of an encoder", given, 1, users)
        try:
            words = shlex.split(command) if isinstance(command, str) else list(map(str, command))
        except ValueError as error:
            raise BadInput(
                f"cannot parse the encoder command of user {user}: {str(error).lower()}"
            ) from None
        if not words or any("\0" in word for word in words):
            raise BadInput(f"the encoder command of user {user} is empty, or contains a NUL byte")
        name = words[0].replace("{user}", str(user))
        with _starting(user, name):
            startable([name])
        programs[user] = words
    return programs


@contextmanager
def _starting(user: int, name: str) -> Iterator[None]:
    """Turn a failure to start the user's program `name` into a `BadInput` with its cause."""
    try:
        yield
    except (CannotStart, OSError) as error:
        cause = cause_of(error, name) if isinstance(error, OSError) else error
        raise BadInput(f"cannot start the program of user {user}, {name}: {cause}") from None


class Programs:
    """The external programs that act as encoders in one run. Each gets its message in a file.

    `on_departure` is called whenever one has exited after the channel's verdict.
    """

    def __init__(self, setup: RunSetup, scratch: Path, on_departure: Callable[[], None]) -> None:
        self._setup, self._on_departure = setup, on_departure
        self._files = {
            user: _file_of(setup.sources[user - 1], scratch / f"message-{user}")
            for user in setup.programs
        }
        self._alive: dict[int, Program] = {}
        self._exited: dict[int, Program] = {}  # after the verdict
        self._departures = {user: asyncio.Event() for user in setup.programs}
        self._resumptions: dict[Program, asyncio.TimerHandle] = {}
        self._refused_users: set[int] = set()
        self._said_bye: set[int] = set()
        self._events_heard = 0
        self._has_verdict, self._delivered = asyncio.Event(), False

    @property
    def departed(self) -> list[int]:
        """The users whose programs have exited after the verdict."""
        return list(self._exited)

    async def supervise(self, user: int, endpoint: str) -> int:
        """Run a user's external encoder against `endpoint`, and restart it whenever it is killed.

        Return `user` when it exits. Raise `Failure` if it exits before the channel has checked the
        messages.
        """
        while True:
            with self._start(user, endpoint) as program:
                self._alive[user] = program
                status = await asyncio.wrap_future(program.exit_status)
                del self._alive[user]
            if status in KILLED and not self._has_verdict.is_set():
                self._setup.restart(user, time.time)
                continue
            if not await self._verdict_comes():
                raise Failure(_exit_of(user, program, "before the transfer ended"))
            self._exited[user] = program
            self._departures[user].set()
            self._on_departure()
            return user

    async def check_endings(self) -> None:
        """Give the programs a moment to exit, now that the channel has closed.

        Raise `BadEnding` unless each has ended as the protocol says.
        """
        for program in self._alive.values():
            program.resume()
        patience = min(EXIT_SECONDS, self._setup.settings.timeout)
        for user, departure in self._departures.items():
            with suppress(TimeoutError):
                seconds = patience if user in self._said_bye else CAUSE_SECONDS
                await asyncio.wait_for(departure.wait(), seconds)
        if problems := list(filter(None, map(self._bad_ending, self._setup.programs))):
            raise BadEnding("; ".join(problems))

    def hear(self, event: events.Event) -> None:
        """Follow the channel's events, and tell the user what a program does wrong."""
        self._events_heard += 1
        match event:
            case events.Checked(intact) | events.Ended(intact=intact) if intact:
                self._delivered = all(intact)
                self._has_verdict.set()
            case events.SaidBye(user):
                self._said_bye.add(user)
            case events.ProtocolViolation():
                notice(str(event))
            case events.Refused(user, reason) if self._files and user not in self._refused_users:
                self._refused_users.add(user)
                notice(f"refused an encoder as user {user}: {reason}")

    def carry_out(self, fault: events.FaultTriggered) -> None:
        """Kill a program for a `crash` fault, or suspend it for a `stall`."""
        if not (program := self._alive.get(fault.user or 0)):
            return
        if fault.fault == "crash":
            program.kill()
            return
        loop = asyncio.get_running_loop()
        begins = loop.time()
        if earlier := self._resumptions.get(program):  # stalls that overlap add up
            earlier.cancel()
            begins = max(begins, earlier.when())
        program.suspend()
        self._resumptions[program] = loop.call_at(begins + fault.ms / 1000, program.resume)

    def with_cause(self, error: PeerSilent) -> PeerSilent:
        """Return the timeout error, with a remark on each silent user whose program still runs."""
        causes = [
            f"the program of user {user} still runs, so it hangs or its messages are lost"
            for user in error.users
            if user in self._alive
        ]
        return PeerSilent("; ".join([str(error), *causes]), error.users)

    async def _verdict_comes(self) -> bool:
        """Wait a moment for the verdict, and longer while the events before it are still coming."""
        heard = None
        while not self._has_verdict.is_set() and heard != self._events_heard:
            heard = self._events_heard
            with suppress(TimeoutError):
                await asyncio.wait_for(self._has_verdict.wait(), CAUSE_SECONDS)
        return self._has_verdict.is_set()

    def _bad_ending(self, user: int) -> str | None:
        """Return what is wrong with the way in which this user's program has ended, or None."""
        # A fault may have kept `finish` from the program, or its `bye` from the channel.
        faults = [fault for fault in self._setup.settings.faults if fault.layer != "channel"]
        is_excused = any(not fault.inert for fault in faults) or bool(self._setup.restarts)
        if not (program := self._exited.get(user)):
            hangs = f"the program of user {user} has not exited although the transfer is over"
            if user in self._said_bye:
                return f"{hangs}, and it has said `bye`"
            notice(hangs := f"{hangs}: it hangs at the message `finish`, or never got it")
            return None if is_excused else hangs
        status, wanted = program.exit_status.result(), 0 if self._delivered else 1
        if status in KILLED and any(fault.kind == "crash" for fault in faults):
            return None
        if status != wanted:
            return _exit_of(user, program, f"after the verdict, where its status must be {wanted}")
        if user in self._said_bye or is_excused:
            return None
        return _exit_of(user, program, "after the verdict, but did not answer `finish` with `bye`")

    def _start(self, user: int, endpoint: str) -> Program:
        values = {"endpoint": endpoint, "user": str(user), "file": str(self._files[user])}
        command = [_PLACEHOLDER.sub(lambda m: values[m[1]], w) for w in self._setup.programs[user]]
        with _starting(user, command[0]):
            return Program(startable(command), lambda line: notice(f"user {user}: {line}"))


def _exit_of(user: int, program: Program, when: str) -> str:
    """Return a sentence on how and `when` a user's program exited, with its last line of output."""
    problem = f"the program of user {user} {how_it_ended(program.exit_status.result())} {when}"
    said = f", having said: {shortened(program.last_line, 200)}" if program.last_line else ""
    return problem + said


def _file_of(source: Source, copy: Path) -> Path:
    """Return the path of a file with the message: its original file, or a new one at `copy`."""
    if isinstance(source, FileSource) and source.path:
        return source.path
    if source.bits % 8:
        raise BadInput(
            f"an external encoder needs a message of whole bytes, not of {source.bits} bits"
        )
    with writing(copy, Unwritable), copy.open("wb") as file:
        starts = range(0, source.bits // 8, READ_BYTES)
        file.writelines(source.read(start, READ_BYTES) for start in starts)
    return copy
