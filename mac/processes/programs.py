"""A run's programs: their command lines and files, their faults, and what to say when one fails."""

import asyncio
import re
import shlex
import shutil
import signal
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from math import inf
from pathlib import Path

from mac.errors import BadInput, Failure, PeerSilent, Unwritable, notice, shortened, writing
from mac.nodes.run_setup import RunSetup
from mac.processes.program import Program, running
from mac.protocol import events
from mac.protocol.ports import CHUNK_BYTES, Offer, Source
from mac.sizes import whole_number
from mac.storage.sources import FileSource

RESTARTED_AFTER = (-signal.SIGKILL, -signal.SIGTERM)
CAUSE_SECONDS = 0.5  # in which the channel may show that a program had reason to exit

Encoders = Mapping[int, str | Sequence[str]]

_PLACEHOLDER = re.compile(r"\{(endpoint|user|file)\}")


def checked_programs(encoders: Encoders, users: int) -> dict[int, list[str]]:
    """Each user's command as words. A text is split as a shell would, but no shell runs it."""
    if not isinstance(encoders, Mapping):
        raise BadInput("encoders maps users to commands, as in {2: './mine {endpoint} {file}'}")
    programs = {}
    for given, command in encoders.items():
        user = whole_number("the user of an encoder", given, 1, users)
        try:
            words = shlex.split(command) if isinstance(command, str) else list(map(str, command))
        except ValueError as error:
            raise BadInput(f"the command of user {user}: {str(error).lower()}") from None
        if not words or any("\0" in word for word in words):
            raise BadInput(f"the command of user {user} is empty, or holds a zero byte")
        if not shutil.which(name := words[0].replace("{user}", str(user))):
            raise BadInput(f"cannot start the program of user {user}, {name}: {_why_not(name)}")
        programs[user] = words
    return programs


def _why_not(name: str) -> str:
    if "/" not in name:
        return "it is not on PATH" + f"; for the one here, write ./{name}" * Path(name).exists()
    return "it is not executable" if Path(name).exists() else "there is no such file"


class Programs:
    def __init__(self, setup: RunSetup, scratch: Path) -> None:
        self._setup = setup
        self._files = {
            u: _file_of(setup.sources[u - 1], scratch / f"message-{u}") for u in setup.programs
        }
        self._offers = {user: setup.sources[user - 1].offer for user in setup.programs}
        self._alive: dict[int, Program] = {}
        self._refusals: set[int] = set()
        self._over, self._farewell_ends = asyncio.Event(), inf

    async def supervise(self, user: int, endpoint: str) -> int:
        """Return once the program has ended after the verdict."""
        values = {"endpoint": endpoint, "user": str(user), "file": str(self._files[user])}
        command = [_PLACEHOLDER.sub(lambda m: values[m[1]], w) for w in self._setup.programs[user]]
        while True:
            async with running(user, command) as program:
                self._alive[user] = program
                status = await program.status()
                del self._alive[user]
            if status in RESTARTED_AFTER:
                self._setup.restart(user, time.time)
                continue
            with suppress(TimeoutError):
                await asyncio.wait_for(self._over.wait(), CAUSE_SECONDS)
                return user
            ending = f"exited with status {status}" if status >= 0 else f"died of {_name(-status)}"
            said = f", having said: {shortened(program.last_line, 200)}" * bool(program.last_line)
            raise Failure(f"the program of user {user} {ending} before the verdict{said}")

    def hear(self, event: events.Event) -> None:
        match event:
            case events.Began(offers):
                for user, true in self._offers.items():
                    _check_offer(user, offers[user - 1], true)
            case events.Checked():
                self._over.set()
                self._farewell_ends = time.monotonic() + self._setup.settings.timeout / 2
            case events.Ended() if time.monotonic() > self._farewell_ends:
                for user in self._alive:
                    notice(f"the program of user {user} hangs after `finish`, or says no `bye`")
            case events.Misspoke():
                notice(str(event))
            case events.Refused(user, reason) if user not in self._refusals and self._offers:
                self._refusals.add(user)
                notice(f"refused an encoder as user {user}: {reason}")

    def strike(self, fault: events.FaultSetOff) -> None:
        if program := self._alive.get(fault.user or 0):
            if fault.fault == "crash":
                program.kill()
            else:
                program.stall(fault.ms / 1000)

    def with_cause(self, error: PeerSilent) -> Failure:
        silent = (user for user in self._alive if f"user {user} " in str(error))
        notes = [
            f"the program of user {user} still runs, so it hangs or is not heard" for user in silent
        ]
        return Failure("; ".join([str(error), *notes]))


def _check_offer(user: int, said: Offer, true: Offer) -> None:
    """Only the launcher knows the files. The channel takes an encoder's word for them."""
    for field, given, right in zip(Offer._fields, said, true, strict=True):
        if given != right:
            raise Failure(
                f"the program of user {user} gave {given!r:.80} as `{field}` of `hello`, "
                f"but for its file that is {right!r}"
            )


def _file_of(source: Source, copy: Path) -> Path:
    if isinstance(source, FileSource) and source.path.parent != Path("/dev/fd"):
        return source.path
    if source.bits % 8:
        raise BadInput(f"a program reads whole bytes, but its message has {source.bits} bits")
    with writing(copy, Unwritable), copy.open("wb") as file:
        starts = range(0, source.bits // 8, CHUNK_BYTES)
        file.writelines(source.read(start, CHUNK_BYTES) for start in starts)
    return copy


def _name(number: int) -> str:
    return f"signal {number} ({signal.strsignal(number)})"
