"""Runs a transfer in real processes, whose faults and speed the lab can change meanwhile."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from math import inf

from mac.codes.interface.base import Code
from mac.codes.notes import Note
from mac.codes.registry import load_code, open_code, portable
from mac.common.threads import in_thread
from mac.errors import MacError
from mac.lab.choices import MAX_TEXT_BYTES, TIMEOUT, Choices
from mac.lab.history import SAMPLE_SECONDS
from mac.lab.run_view import Mode, RunView
from mac.lab.transcript import Transcript
from mac.nodes.run_setup import RunSetup
from mac.processes.launcher import Launcher
from mac.protocol.events import Added, Event
from mac.protocol.ports import Source
from mac.protocol.settings import Settings
from mac.runs.execute import execute
from mac.runs.notes import notes_on_run, notes_on_stream
from mac.storage.safe import scratch_folder
from mac.storage.sources import FileSource
from mac.storage.stream import StreamSource

# At its highest speed, Send cuts the longest text into about PIECES pieces. The first PACED_PIECES
# of a run are sent PIECE_SECONDS apart, so that the user can watch them.
PIECES = 24
PACED_PIECES, PIECE_SECONDS = 2 * PIECES, 0.03
MANY_ATTEMPTS = 20  # A stream that needs more for a block says why its figures are slow to come.


class LiveRun:
    """A run that the lab's page can watch and steer. Creating one starts its processes.

    `changed` is called whenever its `view` may have changed. `messages` are the users' texts, or
    empty for a stream.
    """

    def __init__(
        self, mode: Mode, choices: Choices, messages: Sequence[bytes], changed: Callable[[], None]
    ) -> None:
        self.view, self._changed, self._messages = RunView(mode, choices), changed, messages
        # The slots by which Send raises the slot limit each time.
        self._stride = max(8 * max(map(len, messages), default=0) // PIECES, 1)
        # ARQ and repair may take many times the slots, which would be too slow in small pieces.
        wide = 8 * MAX_TEXT_BYTES if choices.arq or choices.repair else self._stride
        self._piece = 1 if mode == "step" or choices.speed else wide
        self._slot_limit: float = inf if mode == "stream" else 0
        self._seeks_stage = False
        self._stage_to_leave: str | None = None
        self._setup: RunSetup | None = None
        self._launcher: Launcher | None = None
        self._task = asyncio.create_task(self._play())

    def choose(self, choices: Choices) -> None:
        """Apply new choices to the running processes."""
        self.view.choose(choices)
        self._steer()

    @property
    def can_step(self) -> bool:
        """True if the run is under way, and can be paused after any slot."""
        return self.view.running and self._piece == 1 and self._slot_limit < inf

    def pause(self) -> None:
        """Let the channel play no more slots than it has been allowed so far."""
        self.view.mode, self._seeks_stage = "step", False

    def step(self) -> None:
        """Let the channel play one more slot, and then pause."""
        self.pause()
        self._set_slot_limit(self._slot_limit + 1)

    def go_to_next_stage(self) -> None:
        """Let the channel play up to the first slot of another stage, and then pause."""
        self.view.mode, self._seeks_stage = "step", True
        self._stage_to_leave = self.view.transcript.stage if self.view.transcript else None
        self._seek_stage()

    def send(self) -> None:
        """Let the channel play all the remaining slots, at the chosen speed."""
        self.view.mode, self._seeks_stage = "send", False

    def kill(self, node: int) -> None:
        """Kill this node's process, which the launcher then restarts."""
        if self._launcher:
            self._launcher.kill(node)

    async def stop(self) -> None:
        """End the run, and wait until its processes are gone."""
        self._task.cancel()
        await asyncio.wait([self._task])
        if self.view.running:
            self.view.close()
            self._changed()

    async def _play(self) -> None:
        try:
            with ExitStack() as stack:
                code = await asyncio.wrap_future(in_thread(self._prepare))
                stack.enter_context(open_code(code))
                scratch = stack.enter_context(scratch_folder())
                setup = self._setup = RunSetup(
                    code,
                    self._settings(code),
                    self._sources(),
                    scratch / "out",
                    returns_messages=not self.view.history,
                    steered=True,
                    slot_limit=self._slot_limit,
                    listeners=[self._hear],
                )
                self._update_notes(setup)
                self._launcher = Launcher(setup, portable(code), "tcp", scratch)
                keeping_time = self._sample() if self.view.history else self._pace()
                stack.callback(asyncio.create_task(keeping_time).cancel)
                report = await execute(setup, self._launcher)
                writing = in_thread(notes_on_run, report, code, setup.settings)
                self.view.notes = await asyncio.wrap_future(writing)
                self.view.close(report)
        except (MacError, OSError) as error:
            self.view.close(problem=str(error))
        self._changed()

    def _hear(self, event: Event) -> None:
        self.view.hear(event)
        if self._seeks_stage and isinstance(event, Added):
            self._seek_stage()
        self._changed()

    def _seek_stage(self) -> None:
        """Allow the rest of the current round and one slot more, unless the stage has changed."""
        transcript = self.view.transcript
        if not transcript or transcript.stage is None:
            self._set_slot_limit(1)
            return
        if self._stage_to_leave is None:
            self._stage_to_leave = transcript.stage
        if transcript.stage == self._stage_to_leave:
            self._set_slot_limit(transcript.end_of_round + 1)
        else:
            self._seeks_stage = False

    def _prepare(self) -> Code:
        """Load and return the chosen code, and prepare to record the slots if texts are sent.

        This may take seconds, so call it in a thread.
        """
        code = load_code(self.view.choices.code.spec)
        if not self.view.history:
            self.view.transcript = Transcript(code, self._settings(code), self._messages)
        return code

    def _sources(self) -> Sequence[Source]:
        users = range(1, self.view.choices.code.users + 1)
        if self.view.history:
            return [StreamSource(self.view.choices.seed, user) for user in users]
        return [FileSource(self._messages[user - 1], f"the text of user {user}") for user in users]

    def _settings(self, code: Code) -> Settings:
        options = self.view.choices.options(streams=bool(self.view.history))
        if not self.view.history:  # one batch, however small its pieces
            options |= {"slots_per_round": self._piece, "batch_bits": 1 << 26}
        return Settings.checked(code, **options, timeout=TIMEOUT)

    def _update_notes(self, setup: RunSetup) -> None:
        if self.view.history:  # a run with texts gets its notes at its end
            self.view.notes = notes_on_stream(setup.code, setup.settings)
            if (attempts := 1 / self.view.choices.chance_of_passing) > MANY_ATTEMPTS:
                times = f"about {float(f'{attempts:.2g}'):,.0f} times"
                slow = f"At this noise ARQ must send a block {times}, so results come slowly"
                self.view.notes.append(Note(slow))

    def _set_slot_limit(self, limit: float) -> None:
        if limit > self._slot_limit:
            self._slot_limit = limit
            self._steer()

    def _steer(self) -> None:
        """Send the channel, if it is running, the settings and the slot count at which to pause."""
        if self._setup and self._launcher:
            self._setup.settings = self._settings(self._setup.code)
            self._setup.slot_limit = self._slot_limit
            self._update_notes(self._setup)
            self._launcher.steer()

    async def _pace(self) -> None:
        """Slow the run down so that it can be watched, by releasing a few slots at a time.

        At the highest speed, the run is let go after a fixed number of releases. Nothing is
        released while the user steps through the run by hand.
        """
        paced, released_at = 0, -inf
        while self._slot_limit < inf:
            view, speed, now = self.view, self.view.choices.speed, time.monotonic()
            if view.mode == "send" and view.slots >= self._slot_limit:
                if not speed:
                    paced += 1
                    self._set_slot_limit(inf if paced > PACED_PIECES else view.slots + self._stride)
                elif now >= released_at + self._piece / speed:
                    released_at = now
                    self._set_slot_limit(view.slots + 1)
            await asyncio.sleep(PIECE_SECONDS)

    async def _sample(self) -> None:
        """Add a point to the throughput plot at regular intervals, if this run has such a plot."""
        while self.view.history:
            await asyncio.sleep(SAMPLE_SECONDS)
            self.view.history.sample(self.view.seconds)
            self._changed()
