"""Holds the state that all of the lab's tabs share, and starts and stops its runs."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from mac.lab.choices import Choices, OfferedCode
from mac.lab.live_run import LiveRun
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
        that sends texts takes only changes of link faults, and is discarded if the number of users
        changes.
        """
        self.choices = choices
        async with self._lock:
            view, old = self.view, self.view.choices
            streams = view.running and view.mode == "stream"
            if streams and (choices.code, choices.seed) != (old.code, old.seed):
                await self._start("stream")
            elif choices.code.users != old.code.users:
                await self._end_run()
                self._run, self._idle = None, RunView("idle", choices)
            elif self._run and view.running:
                self._run.choose(choices if streams else replace(old, links=choices.links))
        self._tell_watchers()

    async def play(self, mode: Mode) -> None:
        """Start a run for the page's Send, Step or Stream button, which `mode` names.

        If a run is paused between single steps, Send and Step continue it instead, unless settings
        other than link faults have changed.
        """
        async with self._lock:
            view = self.view
            stepping = view.running and view.mode == "step"
            goes_on = stepping and view.choices.same_except_links(self.choices)
            if not (self._run and goes_on) or mode == "stream":
                await self._start(mode)
            elif mode == "step":
                self._run.step()
            else:
                view.mode = mode
        self._tell_watchers()

    def kill(self, node: int) -> None:
        """Kill the process of this node of the current run, if there is one."""
        if self._run:
            self._run.kill(node)

    async def stop(self) -> None:
        """Stop the current run, if there is one, and wait for it to end."""
        async with self._lock:
            await self._end_run()

    async def _start(self, mode: Mode) -> None:
        await self._end_run()
        self._run = LiveRun(mode, self.choices, self._tell_watchers)

    async def _end_run(self) -> None:
        if self._run:
            await self._run.stop()

    async def _stop_later(self) -> None:
        await asyncio.sleep(UNWATCHED_SECONDS)
        await asyncio.shield(self.stop())

    def _tell_watchers(self) -> None:
        for changed in self._watchers:
            changed.set()
