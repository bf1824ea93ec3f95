"""Describes one whole run, for the process launcher or the simulation to carry out."""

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
from mac.storage.trace import OpenTrace

MAX_UNPLANNED_RESTARTS = 20  # of one node


def node_name(node: int) -> str:
    """Return a node's name for use in a sentence, such as "the channel" or "user 2"."""
    return "the channel" if node == CHANNEL else f"user {node}"


def hits_program(event: FaultTriggered, programs: Collection[int]) -> bool:
    """Return whether the event is a crash or stall of a user who runs an external program."""
    return event.user in programs and KINDS[event.fault].layer == "process"


@dataclass
class RunSetup:
    """The code, settings, inputs and output of a run, and the state that outlives its nodes.

    It remembers which planned faults have happened, so a restarted node is not hit again.
    """

    code: Code
    settings: Settings
    sources: Sequence[Source]
    out: Path
    force: bool = False
    keep: Keep = "briefly"
    returns_messages: bool = False
    programs: Mapping[int, Sequence[str]] = field(default_factory=dict)
    """The command line of each user whose encoder is an external program."""
    steered: bool = False
    """True if `settings` and `slot_limit` may change during the run, as they do in the lab."""
    slot_limit: float = inf
    trace: OpenTrace | None = None
    listeners: list[Listener] = field(default_factory=list)
    epoch: Epoch = field(default_factory=Epoch)
    restarts: Counter[int] = field(default_factory=Counter)
    killed_by_hand: int = 0
    committed: Committed = field(default_factory=lambda: Committed(0, Tally(), {}))
    """The latest progress. A stream has no files, so its channel resumes from this."""
    _spent: Counter[tuple[int, str]] = field(default_factory=Counter)
    _has_opened_store: bool = False

    @property
    def nodes(self) -> range:
        """The numbers of all nodes: 0 for the channel, and then the users."""
        return range(self.code.users + 1)

    @property
    def longest(self) -> int:
        """The length in bits of the longest message."""
        return max(source.bits for source in self.sources)

    @property
    def folder(self) -> OutputFolder:
        """The run's output folder."""
        return OutputFolder(self.out, self.code.users)

    def open_store(self) -> MessageStore:
        """Lock the output folder, and return the store for the decoded messages."""
        is_first, self._has_opened_store = not self._has_opened_store, True
        return MessageStore(self.out, self.code, self.settings, self.force, self.keep, is_first)

    def settings_for(self, node: int) -> Settings:
        """Return the settings to start a node with, without the faults that it has triggered."""
        spent, faults = self._spent.copy(), []
        for fault in self._faults_for(node):
            spent[node, str(fault)] -= 1
            if spent[node, str(fault)] < 0:
                faults.append(fault)
        return replace(self.settings, faults=tuple(faults))

    def _faults_for(self, node: int) -> Iterator[Fault]:
        """Yield the faults for the settings of this node (0 is the channel, others are users).

        An external encoder program cannot crash or stall itself on request. So if such a fault is
        meant for all users, the channel gets an extra copy to trigger for each of those programs.
        """
        for fault in self.settings.faults:
            yield fault
            if node == CHANNEL and fault.layer == "process" and fault.node is None:
                yield from (replace(fault, node=user) for user in self.programs)

    def hear(self, node: int, event: Event) -> None:
        """Record an event from this node, and pass it to the listeners."""
        if isinstance(event, FaultTriggered):
            self._spent[node, event.spec] += 1
        elif isinstance(event, Committed):
            self.committed = event
        Observers(self.listeners).tell(event)

    def restart(self, node: int, clock: Callable[[], float]) -> None:
        """Count and report a node's restart. Raise `Failure` if it has been killed too often."""
        self.restarts[node] += 1
        planned = len(self.settings.faults) + self.killed_by_hand
        if self.restarts[node] > MAX_UNPLANNED_RESTARTS + planned:
            raise Failure(
                f"the run gives up restarting {node_name(node)}, whose process was killed "
                f"{self.restarts[node]} times, more often than the injected faults explain"
            )
        trace = [self.trace.recorder(clock)] if self.trace else []
        Observers([*self.listeners, *trace]).tell(Restarted(node))
