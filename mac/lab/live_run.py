"""Runs a transfer in real processes, whose faults and speed the lab can change meanwhile."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from math import inf

from mac.analysis.notes import Note
from mac.codes.interface.base import Code
from mac.common.threads import in_thread
from mac.errors import MacError
from mac.lab.choices import MAX_TEXT_BYTES, TIMEOUT, Choices
from mac.lab.history import SAMPLE_SECONDS
from mac.lab.playhead import Playhead
from mac.lab.run_view import Mode, RunView
from mac.lab.transcript import Transcript
from mac.loading import load_code, open_code, portable
from mac.nodes.run_setup import RunSetup
from mac.processes.launcher import Launcher
from mac.protocol.events import Event
from mac.protocol.ports import Source
from mac.protocol.settings import Settings
from mac.runs.execute import execute
from mac.runs.notes import notes_on_run, notes_on_stream
from mac.storage.safe import scratch_folder
from mac.storage.sources import FileSource
from mac.storage.stream import StreamSource

# At its highest speed, Send moves the playhead once a tick, and crosses the longest text in about
# TICKS_PER_TEXT. If the run is still not over after MOST_TICKS, it is no longer held back.
TICK_SECONDS, TICKS_PER_TEXT, MOST_TICKS = 0.03, 24, 48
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
        self._longest_bits = 8 * max(map(len, messages), default=0)
        self._slots_per_tick = max(self._longest_bits // TICKS_PER_TEXT, 1)
        self._piece = self._slots_per_message()
        self._setup: RunSetup | None = None
        self._launcher: Launcher | None = None
        self._task = asyncio.create_task(self._play())

    def choose(self, choices: Choices) -> None:
        """Apply new choices to the running processes."""
        self.view.choose(choices)
        self._steer()

    def send(self) -> None:
        """Start showing the remaining slots one after another, at the speed chosen on the page."""
        self.view.mode = "send"
        self.view.playhead.pause()

    def move(self, movement: Callable[[Playhead], None]) -> None:
        """Pause a Send, and call `movement`, such as `Playhead.step`, to show another slot."""
        if self.view.mode == "send" or self.view.playhead.is_seeking or not self.view.running:
            self.view.playhead.pause()
        self.view.mode = "step"
        movement(self.view.playhead)
        self._follow_playhead()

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
                self._launcher = None
                # The outcome must not be told before the page has shown the last slot.
                playhead = self.view.playhead
                while report.messages and playhead.furthest < playhead.played:  # noqa: ASYNC110
                    await asyncio.sleep(TICK_SECONDS)
                writing = in_thread(notes_on_run, report, code, setup.settings)
                self.view.notes = await asyncio.wrap_future(writing)
                self.view.close(report)
        except (MacError, OSError) as error:
            self.view.close(problem=str(error))
        finally:
            self._launcher = None
        self._changed()

    def _hear(self, event: Event) -> None:
        self.view.hear(event)
        self._follow_playhead()
        self._changed()

    def _slots_per_message(self) -> int:
        """Return how many slots the channel plays at once, in a run with texts.

        With one slot, a fault shows at the very next step. But each message takes a round trip, so
        long texts, and the many slots of ARQ and repair, would then be too slow.
        """
        choices = self.view.choices
        if self.view.mode == "step" or choices.speed:
            return 1 + self._longest_bits // 256
        return 8 * MAX_TEXT_BYTES if choices.arq or choices.repair else self._slots_per_tick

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

    def _follow_playhead(self) -> None:
        if self._setup and self._setup.slot_limit != self._slot_limit:
            self._steer()

    @property
    def _slot_limit(self) -> float:
        return inf if self.view.history else self.view.playhead.wanted

    def _steer(self) -> None:
        """Send the channel, if it is running, the settings and the slot count at which to pause."""
        if self._setup and self._launcher:
            self._setup.settings = self._settings(self._setup.code)
            self._setup.slot_limit = self._slot_limit
            self._update_notes(self._setup)
            self._launcher.steer()

    async def _pace(self) -> None:
        """Move the playhead at the chosen speed, whenever the user has pressed Send."""
        view, playhead, ticks, due = self.view, self.view.playhead, 0, 0.0
        while True:
            speed, now, before = view.choices.speed, time.monotonic(), playhead.slot
            if view.mode == "send" and speed and now >= due:
                due = max(due, now - TICK_SECONDS) + 1 / speed
                playhead.go_to(playhead.slot + 1)
            elif view.mode == "send" and not speed and playhead.slot == playhead.wanted:
                ticks += 1
                playhead.go_to(inf if ticks > MOST_TICKS else playhead.slot + self._slots_per_tick)
            self._follow_playhead()
            if playhead.slot != before:
                self._changed()
            await asyncio.sleep(TICK_SECONDS)

    async def _sample(self) -> None:
        """Add a point to the throughput plot at regular intervals, if this run has such a plot."""
        while self.view.history:
            await asyncio.sleep(SAMPLE_SECONDS)
            self.view.history.sample(self.view.seconds)
            self._changed()
