"""The same nodes in one process, on a virtual clock. One seed replays the whole run."""

import math
from collections import deque
from collections.abc import Generator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from random import Random

from mac.codes.plugins.user_code import load_kernels
from mac.faults import CHANNEL
from mac.nodes.assembly import Surroundings, channel_node, encoder_node, warm_up
from mac.nodes.run_setup import RunSetup
from mac.protocol.events import Began, Checked, Event, Listener, Observers
from mac.protocol.node import Node
from mac.protocol.state_machine import THE_CHANNEL, Peer, StateMachine
from mac.protocol.wire import Frames

LATENCY_SECONDS = 50e-6
RESTART_SECONDS = 0.5


@dataclass
class _Computer:
    number: int
    address: Peer
    node: Node[StateMachine] | None = None
    asleep_until: float = 0.0
    inbox: deque[tuple[float, Peer, Frames]] = field(default_factory=deque)
    resources: ExitStack = field(default_factory=ExitStack)

    def next_action(self) -> float:
        node = self.node
        if node is None or node.outgoing or node.process_faults:
            return self.asleep_until
        if node.machine.done:
            return math.inf
        arrival = self.inbox[0][0] if self.inbox else math.inf
        return max(self.asleep_until, min(node.deadline, arrival))


class Simulation:
    """Computing takes no virtual time. `kills` names the node to kill before a given step."""

    def __init__(self, setup: RunSetup, kills: Mapping[int, int] | None = None) -> None:
        self._setup, self._kills = setup, kills or {}
        self._listeners: list[Listener] = [self._note_time]
        self._times: dict[type, float] = {}
        self._nonces = Random(f"nonces {setup.settings.seed}")
        self._computers = [self._new_computer(number) for number in setup.nodes]
        self.now = 0.0

    @property
    def transfer_seconds(self) -> float:
        """Virtual time from the first slot to the verdict."""
        return self._times.get(Checked, self.now) - self._times.get(Began, self.now)

    def steps(self) -> Generator[None]:
        """Run until the channel is done, pausing after each step. The first error is raised."""
        code, longest = self._setup.code, self._setup.longest
        warm_up(code, longest, self._setup.settings, self._setup.has_random_messages)
        load_kernels(code, longest)
        with ExitStack() as stack:
            stack.callback(lambda: self._computers[CHANNEL].resources.close())
            if self._setup.trace:
                self._listeners.append(self._setup.trace.recorder(lambda: self.now))
            step = 0
            while not self._step():
                step += 1
                if step in self._kills:
                    self._kill(self._computers[self._kills[step]])
                yield

    def _step(self) -> bool:
        computer = min(self._computers, key=_Computer.next_action)
        self.now = max(self.now, computer.next_action())
        node = computer.node = computer.node or self._start(computer)
        if not (node.outgoing or node.process_faults):
            if computer.inbox and computer.inbox[0][0] <= self.now:
                _, sender, frames = computer.inbox.popleft()
                node.receive(frames, sender, self.now)
            else:
                node.tick(self.now)

        if not node.process_faults:
            self._send(computer, node)
        elif (fault := node.process_faults.pop(0)).kind == "crash":
            self._kill(computer)
        else:
            computer.asleep_until = self.now + fault.ms / 1000

        over = node.machine.done and computer.number == CHANNEL
        if over:
            self._observers(CHANNEL).tell(self._store.ending(node.machine.error))
        if node.machine.error:
            raise node.machine.error
        return over

    def _send(self, sender: _Computer, node: Node[StateMachine]) -> None:
        for peer, frames in node.outgoing:
            for computer in self._computers:
                if computer.address == peer and computer.node:
                    computer.inbox.append((self.now + LATENCY_SECONDS, sender.address, frames))
        node.outgoing.clear()

    def _start(self, computer: _Computer) -> Node[StateMachine]:
        setup, number = self._setup, computer.number
        settings = setup.settings_for(number)
        around = Surroundings(self._observers(number), self.now, self._nonces, setup.epoch)
        if number == CHANNEL:
            self._store = store = computer.resources.enter_context(setup.open_store())
            return channel_node(setup.code, settings, store, around)
        return encoder_node(setup.code, settings, number, setup.sources[number - 1], around)

    def _kill(self, computer: _Computer) -> None:
        computer.resources.close()
        self._setup.restart(computer.number, lambda: self.now)
        successor = self._computers[computer.number] = self._new_computer(computer.number)
        successor.asleep_until = self.now + RESTART_SECONDS

    def _new_computer(self, number: int) -> _Computer:
        life = self._setup.restarts[number]
        return _Computer(number, THE_CHANNEL if number == CHANNEL else b"%d.%d" % (number, life))

    def _observers(self, number: int) -> Observers:
        hear = partial(self._setup.hear, number)
        return Observers([hear, *self._listeners], detailed=self._setup.trace is not None)

    def _note_time(self, event: Event) -> None:
        self._times.setdefault(type(event), self.now)
