"""Starts a process for each node, restarts those that are killed, and leaves none behind."""

import asyncio
import threading
import time
from pathlib import Path

from mac.codes.interface.base import Packed
from mac.common.children import fork_server
from mac.common.children.child import KILLED, Child, ChildDied
from mac.common.threads import in_thread
from mac.errors import Failure, MacError, PeerGaveUp, PeerSilent
from mac.faults import CHANNEL
from mac.loading import is_product_code, own_frames
from mac.net.endpoints import private_listener
from mac.nodes.run_setup import RunSetup, hits_program, node_name
from mac.processes import PRELOAD
from mac.processes.orders import FirstSlot, News, Orders, Ready
from mac.processes.programs import Programs
from mac.protocol.events import Ended, Event, FaultTriggered
from mac.storage.sources import FileSource


class Launcher:
    """A supervisor that runs the channel and each encoder of a run in a process of its own.

    Each process loads the run's code from `code`, which is a name, a path or a serialised code.
    """

    def __init__(self, setup: RunSetup, code: str | Packed, transport: str, scratch: Path) -> None:
        self._setup, self._code = setup, code
        self._transport, self._scratch = transport, scratch
        self._programs = Programs(setup, scratch, on_departure=self.steer)
        self._own_nodes = [node for node in setup.nodes if node not in setup.programs]
        self._children: dict[int, Child] = {}
        self._running: set[int] = set()
        self._starting = set(self._own_nodes)
        self._all_ready = asyncio.Event()

    async def run(self) -> None:
        """Run the transfer, and return once the channel is done. A node's error is raised."""
        with fork_server.keep(), private_listener(self._transport, self._scratch) as self._listener:
            setup = self._setup
            needs = setup.code.fingerprint, setup.longest, None if setup.steered else setup.settings
            self._loaded = asyncio.wrap_future(fork_server.prepare(PRELOAD, self._code, *needs))
            tasks = [
                *(asyncio.create_task(self._supervise(node)) for node in self._own_nodes),
                *(asyncio.create_task(self._supervise_program(user)) for user in setup.programs),
            ]
            self._digests = asyncio.create_task(self._take_digests())
            try:
                try:
                    await self._wait_for_channel(tasks)
                    await self._programs.check_endings()
                finally:
                    for task in (*tasks, self._digests):
                        task.cancel()
                    await asyncio.gather(*tasks, self._digests, return_exceptions=True)
            except asyncio.CancelledError as cancelled:
                self._note_where_the_code_was(cancelled)
                raise
            finally:
                for end in (Child.kill, Child.stop):  # all die side by side
                    for child in self._children.values():
                        end(child)

    def kill(self, node: int) -> None:
        """Kill a node's process, as the lab's button does. The node is then started again."""
        if child := self._children.get(node):
            self._setup.killed_by_hand += 1
            child.kill()

    def steer(self) -> None:
        """Tell the channel's process the current settings, where to pause, and who has exited."""
        if CHANNEL in self._running:
            self._tell_news(CHANNEL)

    def _note_where_the_code_was(self, cancelled: asyncio.CancelledError) -> None:
        """Find a node that is inside a user's code, which may be in an endless loop there."""
        if not is_product_code(self._setup.code):
            stacks = (own_frames(child.stop_and_locate()) for child in self._children.values())
            vars(cancelled)["frames"] = next(filter(None, stacks), ())

    async def _wait_for_channel(self, tasks: list[asyncio.Task[int]]) -> None:
        consequences: list[PeerGaveUp] = []
        for task in asyncio.as_completed(tasks):
            try:
                if await task == CHANNEL:
                    return
            except PeerSilent as error:
                raise self._programs.with_cause(error) from None
            except PeerGaveUp as error:  # it may arrive before the error that caused it
                if error.node in self._setup.programs:
                    raise  # a program's cause is in its `abort`, and nowhere else
                consequences.append(error)
        raise consequences[-1]

    async def _take_digests(self) -> None:
        """Hash each user's message here, so that the final check need not trust the encoders."""
        cancelled = threading.Event()
        readers = [in_thread(source.take_digest, cancelled) for source in self._setup.sources]
        try:
            await asyncio.gather(*map(asyncio.wrap_future, readers))
        finally:
            cancelled.set()

    async def _supervise(self, node: int) -> int:
        await asyncio.shield(self._loaded)
        while True:
            child = self._children[node] = self._start(node)
            try:
                await self._follow(node, child)
                return node
            except ChildDied as death:
                if death.exit_status not in KILLED:
                    raise Failure(f"{node_name(node)} {death}") from None
            self._running.discard(node)
            self._setup.restart(node, time.time)

    async def _supervise_program(self, user: int) -> int:
        # While kernels are compiled there is no channel, and a program might lose its patience.
        await asyncio.shield(self._loaded)
        return await self._programs.supervise(user, self._listener.endpoint)

    def _start(self, node: int) -> Child:
        setup, listener = self._setup, self._listener.socket.fileno()
        inherited = [setup.trace.descriptor] if setup.trace else []
        if node == CHANNEL:  # the channel is never told where the messages are
            inherited.append(listener)
        elif isinstance(source := setup.sources[node - 1], FileSource):
            inherited.append(source.descriptor)
        child = Child(
            "mac.processes.node_process",
            ["channel"] if node == CHANNEL else ["encoder", str(node)],
            descriptors=inherited,
            scratch=[self._scratch, self._listener.folder],
            start=fork_server.fork_or_spawn,
        )
        child.send(
            Orders(
                node=node,
                code=self._code,
                fingerprint=setup.code.fingerprint,
                imports=setup.code.origin.imports,
                settings=setup.settings_for(node),
                endpoint=self._listener.endpoint,
                longest=setup.longest,
                steered=setup.steered,
                trace=setup.trace,
                listener=listener,
                out=setup.out,
                force=setup.force,
                keep=setup.keep,
                committed=setup.committed,
                programs=list(setup.programs),
            )
        )
        return child

    async def _follow(self, node: int, child: Child) -> None:
        """Handle the messages and events from a node's process until it ends. Raise its error."""
        while True:
            match await child.receive_async():
                case MacError() as error:
                    raise error
                case None:
                    return
                case Ready():
                    await self._let_start(node, child)
                case FirstSlot(at):
                    self._note_first_slot(at)
                case event:
                    self._hear(node, event)
                    if isinstance(event, Ended) and not event.error:
                        return

    async def _let_start(self, node: int, child: Child) -> None:
        # All start together, so that a slow start-up never counts against the timeout.
        self._starting.discard(node)
        if not self._starting:
            self._all_ready.set()
        await self._all_ready.wait()
        await self._digests
        sources = self._setup.sources
        child.send([source.offer for source in sources] if node == CHANNEL else sources[node - 1])
        self._running.add(node)
        self._tell_news(node)

    def _note_first_slot(self, at: float) -> None:
        if self._setup.epoch.at is None:
            self._setup.epoch.at = at
            for node in self._running:
                self._tell_news(node)

    def _hear(self, node: int, event: Event) -> None:
        self._programs.hear(event)
        self._setup.hear(node, event)
        if isinstance(event, FaultTriggered) and hits_program(event, self._setup.programs):
            self._programs.carry_out(event)
            self._tell_news(node, fault_carried_out=True)

    def _tell_news(self, node: int, fault_carried_out: bool = False) -> None:
        setup = self._setup
        departed = self._programs.departed
        news = News(setup.epoch.at, setup.settings, setup.slot_limit, fault_carried_out, departed)
        self._children[node].send(news)
