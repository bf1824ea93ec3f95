"""Holds the state that all of the lab's tabs share, and starts and stops its runs."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from mac.lab.choices import Choices
from mac.lab.live_run import LiveRun
from mac.lab.menu import OfferedCode
from mac.lab.playhead import Playhead
from mac.lab.run_view import Mode, RunView

UNWATCHED_SECONDS = 10  # A run with no tab open is stopped after this long. A reload takes less.


class Controller:
    """The owner of the lab's current choices and of its one run, which all tabs share."""

    def __init__(self, codes: Sequence[OfferedCode]) -> None:
        self.codes, self.choices = codes, Choices.initial(codes[0])
        self._run: LiveRun | None = None
        self._idle = RunView("idle", self.choices)
        self._lock = asyncio.Lock()  # starting a run waits for the last one to end
        self._watchers: set[asyncio.Event] = set()
        self._stop_timer: asyncio.Task[None] | None = None

    @property
    def view(self) -> RunView:
        """What the web page shows of the latest run, or an idle state if there is no run."""
        return self._run.view if self._run else self._idle

    @contextmanager
    def watched(self) -> Iterator[asyncio.Event]:
        """Register a tab, and yield an event that is set whenever the state changes.

        The run is stopped once no tab has been registered for `UNWATCHED_SECONDS`.
        """
        self._watchers.add(changed := asyncio.Event())
        changed.set()
        if self._stop_timer:
            self._stop_timer.cancel()
        try:
            yield changed
        finally:
            self._watchers.remove(changed)
            if not self._watchers:
                self._stop_timer = asyncio.create_task(self._stop_later())

    async def choose(self, choices: Choices) -> None:
        """Adopt the settings chosen on the web page, and apply them to the current run if possible.

        An endless run of random bits takes any change, but restarts for a new code or seed. A run
        that sends texts takes only changes of link faults and of the speed, and is discarded if the
        number of users changes.
        """
        self.choices = choices
        async with self._lock:
            view, old = self.view, self.view.choices
            streams = view.running and view.mode == "stream"
            if streams and (choices.code, choices.seed) != (old.code, old.seed):
                await self._start("stream")
            elif not self._run or choices.code.users != old.code.users:
                await self._end_run()
                self._run, self._idle = None, RunView("idle", choices)
            elif self._run and view.running:
                for_texts = replace(old, links=choices.links, speed=choices.speed)
                self._run.choose(choices if streams else for_texts)
        self._tell_watchers()

    async def stream(self) -> None:
        """Start an endless run of random bits."""
        async with self._lock:
            await self._start("stream")
        self._tell_watchers()

    async def send(self) -> None:
        """Carry out the page's button Send, which sends the texts or resumes a paused run."""
        async with self._lock:
            run = self._run_of_these_texts()
            (run if run and run.view.running else await self._start("send")).send()
        self._tell_watchers()

    async def go_on(self, movement: Callable[[Playhead], None]) -> None:
        """Carry out the page's button Step or Next stage, which shows later slots and then pauses.

        `movement` is the method of `Playhead` for that button. A new run is started if the settings
        have changed, or if the last run was shown to its end.
        """
        async with self._lock:
            run = self._run_of_these_texts()
            if not (run and (run.view.running or run.view.playhead.has_gone_back)):
                run = await self._start("step")
            run.move(movement)
        self._tell_watchers()

    def step_back(self) -> None:
        """Pause a run of texts, and show it as it was one slot earlier."""
        if self._run and self.view.playhead.slot:
            self._run.move(Playhead.step_back)
        self._tell_watchers()

    def kill(self, node: int) -> None:
        """Kill the process of this node of the current run, if there is one."""
        if self._run:
            self._run.kill(node)

    async def stop(self) -> None:
        """Stop the current run, if there is one, and wait for it to end."""
        async with self._lock:
            await self._end_run()

    async def _start(self, mode: Mode) -> LiveRun:
        choices = self.choices
        messages = [] if mode == "stream" else choices.messages()
        await self._end_run()
        self._run = LiveRun(mode, choices, messages, self._tell_watchers)
        return self._run

    def _run_of_these_texts(self) -> LiveRun | None:
        """Return the latest run, if it sends the texts with the settings that are chosen now."""
        return self._run if not self.view.history and self.view.fits(self.choices) else None

    async def _end_run(self) -> None:
        if self._run:
            await self._run.stop()

    async def _stop_later(self) -> None:
        await asyncio.sleep(UNWATCHED_SECONDS)
        await asyncio.shield(self.stop())

    def _tell_watchers(self) -> None:
        for changed in self._watchers:
            changed.set()
