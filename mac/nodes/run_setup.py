"""One whole run, as the launcher and the simulation are given it."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path

from mac.codes.interface.base import Code
from mac.errors import Failure
from mac.faults import CHANNEL, KINDS, Fault
from mac.protocol.batch_decoder import Tally
from mac.protocol.events import Committed, Event, FaultTriggered, Listener, Observers, Restarted
from mac.protocol.links import Epoch
from mac.protocol.ports import Source
from mac.protocol.settings import Settings
from mac.storage.folder import OutputFolder
from mac.storage.message_store import Keep, MessageStore
from mac.storage.sources import RandomSource
from mac.storage.trace import OpenTrace

MAX_UNPLANNED_RESTARTS = 20  # of one node


def node_name(node: int) -> str:
    return "the channel" if node == CHANNEL else f"user {node}"


def strikes_program(event: FaultTriggered, programs: Collection[int]) -> bool:
    return event.user in programs and KINDS[event.fault].layer == "process"


@dataclass
class RunSetup:
    """It remembers across the lives of its nodes which planned faults have happened."""

    code: Code
    settings: Settings
    sources: Sequence[Source]
    out: Path
    force: bool = False
    keep: Keep = "briefly"
    returns_messages: bool = False
    programs: Mapping[int, Sequence[str]] = field(default_factory=dict)
    """The command line for each user whose encoder is not ours."""
    steered: bool = False
    """Whether its settings and `slot_limit` may change as it runs, with somebody looking on."""
    slot_limit: float = inf
    trace: OpenTrace | None = None
    listeners: list[Listener] = field(default_factory=list)
    epoch: Epoch = field(default_factory=Epoch)
    restarts: Counter[int] = field(default_factory=Counter)
    killed_by_hand: int = 0
    committed: Committed = field(default_factory=lambda: Committed(0, Tally(), {}))
    """A stream has no files, so its channel goes on from here."""
    _spent: Counter[tuple[int, str]] = field(default_factory=Counter)

    @property
    def nodes(self) -> range:
        return range(self.code.users + 1)

    @property
    def longest(self) -> int:
        return max(source.bits for source in self.sources)

    @property
    def has_random_messages(self) -> bool:
        """True if the messages are drawn from the seed."""
        return isinstance(self.sources[0], RandomSource)

    @property
    def folder(self) -> OutputFolder:
        return OutputFolder(self.out, self.code.users)

    def open_store(self) -> MessageStore:
        return MessageStore(self.out, self.code, self.settings, self.force, self.keep)

    def settings_for(self, node: int) -> Settings:
        spent, faults = self._spent.copy(), []
        for fault in self._faults_for(node):
            spent[node, str(fault)] -= 1
            if spent[node, str(fault)] < 0:
                faults.append(fault)
        return replace(self.settings, faults=tuple(faults))

    def _faults_for(self, node: int) -> Iterator[Fault]:
        """The channel gets a fault on every user once more for each program."""
        for fault in self.settings.faults:
            yield fault
            if node == CHANNEL and fault.layer == "process" and fault.node is None:
                yield from (replace(fault, node=user) for user in self.programs)

    def hear(self, node: int, event: Event) -> None:
        if isinstance(event, FaultTriggered):
            self._spent[node, event.spec] += 1
        elif isinstance(event, Committed):
            self.committed = event
        Observers(self.listeners).tell(event)

    def restart(self, node: int, clock: Callable[[], float]) -> None:
        self.restarts[node] += 1
        planned = len(self.settings.faults) + self.killed_by_hand
        if self.restarts[node] > MAX_UNPLANNED_RESTARTS + planned:
            raise Failure(f"{node_name(node)} was killed {self.restarts[node]} times")
        trace = [self.trace.recorder(clock)] if self.trace else []
        Observers([*self.listeners, *trace]).tell(Restarted(node))
