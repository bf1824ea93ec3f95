"""The one state that all tabs share: the choices, and the latest run."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from mac.lab.board import Board, Mode
from mac.lab.choices import Choices, OfferedCode
from mac.lab.live_run import LiveRun

UNWATCHED_SECONDS = 10  # after which a run is stopped; a reload takes less


class Desk:
    def __init__(self, codes: Sequence[OfferedCode]) -> None:
        self.codes, self.choices = codes, Choices.at_first(codes[0])
        self._run: LiveRun | None = None
        self._idle = Board("idle", self.choices)
        self._turn = asyncio.Lock()  # starting a run waits for the last one to end
        self._watchers: set[asyncio.Event] = set()
        self._giving_up: asyncio.Task[None] | None = None

    @property
    def board(self) -> Board:
        return self._run.board if self._run else self._idle

    @contextmanager
    def watched(self) -> Iterator[asyncio.Event]:
        """Give an event that is set at each change."""
        self._watchers.add(changed := asyncio.Event())
        changed.set()
        if self._giving_up:
            self._giving_up.cancel()
        try:
            yield changed
        finally:
            self._watchers.remove(changed)
            if not self._watchers:
                self._giving_up = asyncio.create_task(self._stop_later())

    async def choose(self, choices: Choices) -> None:
        """A stream takes all but a new code or seed in its stride, and texts take link faults."""
        self.choices = choices
        async with self._turn:
            board, old = self.board, self.board.choices
            streams = board.running and board.mode == "stream"
            if streams and (choices.code, choices.seed) != (old.code, old.seed):
                await self._start("stream")
            elif choices.code.users != old.code.users:
                await self._end_run()
                self._run, self._idle = None, Board("idle", choices)
            elif self._run and board.running:
                self._run.choose(choices if streams else replace(old, links=choices.links))
        self._tell_watchers()

    async def play(self, mode: Mode) -> None:
        """Send and Step go on with a run that is being stepped, unless its job has changed."""
        async with self._turn:
            board = self.board
            goes_on = (
                board.running and board.mode == "step" and board.choices.same_job(self.choices)
            )
            if not (self._run and goes_on) or mode == "stream":
                await self._start(mode)
            elif mode == "step":
                self._run.step()
            else:
                board.mode = mode
        self._tell_watchers()

    def kill(self, node: int) -> None:
        if self._run:
            self._run.kill(node)

    async def stop(self) -> None:
        async with self._turn:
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
