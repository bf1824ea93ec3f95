"""What the launcher and a node's process send each other, besides the node's events.

The launcher sends `Orders`, and the node loads its code and answers `Ready`. Once all are ready, an
encoder gets its message's `Source`, and the channel only each message's size and digest. The first
`News` then starts the node. Its last message is its `MacError`, or None if it has had none.
"""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from mac.codes.interface.base import Packed
from mac.protocol.events import Committed
from mac.protocol.settings import Settings
from mac.storage.message_store import Keep
from mac.storage.trace import OpenTrace


class Orders(NamedTuple):
    """The first message to a channel or encoder process, with its role, code and settings."""

    node: int
    code: str | Packed
    fingerprint: str
    imports: Mapping[str, str]
    """With `fingerprint`, these digests show whether the code has been edited since the start."""
    settings: Settings
    endpoint: str
    longest: int
    """The bits of the longest message."""
    steered: bool
    trace: OpenTrace | None
    listener: int
    """The descriptor of the channel's socket. Only the channel uses this and the fields below."""
    out: Path
    force: bool
    keep: Keep
    committed: Committed
    programs: Sequence[int]


class News(NamedTuple):
    """An update from the parent process to a running channel or encoder.

    It has the run's start time, the current settings, and the slot count at which to pause.
    """

    epoch: float | None
    """The time of the run's first slot, once it is known."""
    settings: Settings
    slot_limit: float
    """Only a channel that the lab steers looks at these two."""
    fault_carried_out: bool
    """Whether the launcher has just killed or stalled a program, as the channel asked."""
    departed: Collection[int]
    """The users whose programs have exited after the verdict, and must not be waited for."""


class Ready(NamedTuple):
    """A channel or encoder process's message to its parent that it is loaded and can start."""


class FirstSlot(NamedTuple):
    """The channel's message to its parent process: the transfer began at monotonic time `at`."""

    at: float
