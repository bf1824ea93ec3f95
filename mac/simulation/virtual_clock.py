"""Drives all the nodes of a run in one process, in the order of a virtual clock."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from random import Random

from mac.bits import kernels
from mac.faults import CHANNEL
from mac.loading import UserCode
from mac.nodes.assembly import NodeContext, channel_node, encoder_node, warm_up
from mac.nodes.run_setup import RunSetup
from mac.protocol.events import Began, Checked, Event, Listener, Observers
from mac.protocol.node import Node
from mac.protocol.state_machine import THE_CHANNEL, Peer, StateMachine
from mac.protocol.wire import Frames

LATENCY_SECONDS = 50e-6
RESTART_SECONDS = 0.5
_DUE = attrgetter("due")


@dataclass
class _Computer:
    """A simulated process: one node, from its start until it is killed, and its inbox."""

    number: int
    address: Peer
    node: Node[StateMachine] | None = None
    asleep_until: float = 0.0
    due: float = 0.0
    """The virtual time at which this process next has something to do."""
    inbox: deque[tuple[float, Peer, Frames]] = field(default_factory=deque)
    resources: ExitStack = field(default_factory=ExitStack)

    def schedule(self) -> None:
        """Set `due` to the virtual time at which this simulated process must next act.

        Call this after it has acted, and when a message is sent to it.
        """
        node = self.node
        if node is None or node.outgoing or node.process_faults:
            due = self.asleep_until
        elif node.machine.done:
            due = math.inf
        else:
            due = node.deadline
            if self.inbox and self.inbox[0][0] < due:
                due = self.inbox[0][0]
        self.due = due if due > self.asleep_until else self.asleep_until


class Simulation:
    """A whole run, simulated in one process on a virtual clock on which computing takes no time."""

    def __init__(self, setup: RunSetup) -> None:
        self._setup = setup
        self._listeners: list[Listener] = [self._note_time]
        self._times: dict[type, float] = {}
        self._nonces = Random(f"nonces {setup.settings.seed}")
        self._computers = [self._new_computer(number) for number in setup.nodes]
        self.now = 0.0

    @property
    def transfer_seconds(self) -> float:
        """The virtual time from the first slot until the messages were checked."""
        return self._times.get(Checked, self.now) - self._times.get(Began, self.now)

    async def run(self) -> None:
        """Run until the channel is done, and now and then let the event loop's other tasks run."""
        with closing(self.steps()) as steps:
            pause_at = 0.0
            for _ in steps:
                if time.monotonic() > pause_at:
                    await asyncio.sleep(0)
                    pause_at = time.monotonic() + 0.02

    def steps(self) -> Generator[None]:
        """Run until the channel is done, yielding after each action. Raise any node's error."""
        setup = self._setup
        kernels.expect(setup.longest)
        warm_up(setup.code, setup.longest, setup.settings)
        if isinstance(setup.code, UserCode):  # Its processes need the routines for bits too.
            setup.code.tell_all("load_kernels", setup.longest)
        try:
            if setup.trace:
                self._listeners.append(setup.trace.recorder(lambda: self.now))
            while not self._act():
                yield
        finally:
            self._computers[CHANNEL].resources.close()

    def kill(self, number: int) -> None:
        """Kill the node with this number, as a crash does. It starts again a little later."""
        self._computers[number].resources.close()
        self._setup.restart(number, lambda: self.now)
        successor = self._computers[number] = self._new_computer(number)
        successor.asleep_until = successor.due = self.now + RESTART_SECONDS

    def _act(self) -> bool:
        """Let the node that is due first act once. Return whether the channel is done."""
        computer = min(self._computers, key=_DUE)
        if computer.due > self.now:
            self.now = computer.due
        node = computer.node = computer.node or self._start(computer)
        epoch = self._setup.epoch.at
        if not (node.outgoing or node.process_faults):
            if computer.inbox and computer.inbox[0][0] <= self.now:
                _, sender, frames = computer.inbox.popleft()
                node.receive(frames, sender, self.now)
            else:
                node.tick(self.now)

        if not node.process_faults:
            self._send(computer, node)
        elif (fault := node.process_faults.pop(0)).kind == "crash":
            self.kill(computer.number)
        else:
            computer.asleep_until = self.now + fault.ms / 1000
        # The first slot fixes the times of every node's timed faults.
        for each in [computer] if self._setup.epoch.at == epoch else self._computers:
            each.schedule()

        over = node.machine.done and computer.number == CHANNEL
        if over:
            self._observers(CHANNEL).tell(self._store.final_event(node.machine.error))
        if node.machine.error:
            raise node.machine.error
        return over

    def _send(self, sender: _Computer, node: Node[StateMachine]) -> None:
        for peer, frames in node.outgoing:
            for computer in self._computers:
                if computer.address == peer and computer.node:
                    computer.inbox.append((self.now + LATENCY_SECONDS, sender.address, frames))
                    computer.schedule()
        node.outgoing = []

    def _start(self, computer: _Computer) -> Node[StateMachine]:
        setup, number = self._setup, computer.number
        settings = setup.settings_for(number)
        around = NodeContext(self._observers(number), self.now, self._nonces, setup.epoch)
        if number == CHANNEL:
            self._store = store = computer.resources.enter_context(setup.open_store())
            return channel_node(setup.code, settings, store, around)
        return encoder_node(setup.code, settings, number, setup.sources[number - 1], around)

    def _new_computer(self, number: int) -> _Computer:
        address = b"%d.%d" % (number, self._setup.restarts[number])
        return _Computer(number, THE_CHANNEL if number == CHANNEL else address)

    def _observers(self, number: int) -> Observers:
        hear = partial(self._setup.hear, number)
        return Observers([hear, *self._listeners], detailed=self._setup.trace is not None)

    def _note_time(self, event: Event) -> None:
        self._times.setdefault(type(event), self.now)
