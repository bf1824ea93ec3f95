"""What the nodes tell their observers. Nothing that an observer hears reaches a decoder."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from mac.bits import Bits
from mac.channel import Sums
from mac.protocol.batch_decoder import Tally
from mac.protocol.ports import Offer


class Listening(NamedTuple):
    endpoint: str


class Joined(NamedTuple):
    user: int
    again: bool


class Refused(NamedTuple):
    user: int
    reason: str


class ProtocolViolation(NamedTuple):
    """A message broke a rule of the protocol. Each rule is told once for each sender."""

    user: int | None
    rule: str

    def __str__(self) -> str:
        sender = "an encoder" if self.user is None else f"user {self.user}"
        return f"dropped a message of {sender}: {self.rule}"


class Began(NamedTuple):
    """All are seated, and the transfer goes on from `tally`."""

    offers: Sequence[Offer]
    total_blocks: int
    tally: Tally
    counters: Mapping[str, int]


class Polled(NamedTuple):
    """The channel asks for a step of the batch whose first block is `block`."""

    slots: int
    block: int
    step: int


class Answered(NamedTuple):
    user: int
    block: int
    step: int


class Resent(Answered):
    """The same question went to this user again."""


class Added(NamedTuple):
    """A piece has crossed the adder. Its bits and sums are a digit for each slot."""

    attempt: int
    round: int
    stage: str
    blocks: Sequence[int]
    """Those of the attempt. `slots` has their shares of the round."""
    slots: Sequence[int]
    offset: int
    """Where in the round the piece begins."""
    inputs: Sequence[str]
    sums: str


class Encoded(NamedTuple):
    """An encoder has made its bits for a round of a job."""

    job: int
    block: int
    bits: Bits


class Redone(NamedTuple):
    """This user lost its place, so the batch is played afresh."""

    user: int
    block: int


class Summed(NamedTuple):
    """A batch is decoded. These are the sums of all its rounds and attempts."""

    first_block: int
    blocks: int
    block_bits: int
    last_bits: int
    rounds: Sequence[Sums]


class Committed(NamedTuple):
    total_blocks: int
    tally: Tally
    counters: Mapping[str, int]


class Checked(NamedTuple):
    """Whether each user's message matches its digest."""

    intact: Sequence[bool] | None


class MessageHit(NamedTuple):
    fault: str
    user: int
    inbound: bool


class FaultTriggered(NamedTuple):
    """A fault that waited for its block. Without a user, it is on every link."""

    fault: str
    user: int | None
    ms: float
    spec: str


class Restarted(NamedTuple):
    """This node was killed, and its next life is starting."""

    user: int


class Ended(NamedTuple):
    """How the transfer stands. `intact` is known once the files have their names."""

    offers: Sequence[Offer] | None = None
    tally: Tally = Tally()
    counters: Mapping[str, int] = {}
    intact: Sequence[bool] | None = None
    seconds: float = 0.0
    error: str | None = None


Step = Polled | Answered | Resent | Summed
Milestone = Listening | Joined | Refused | ProtocolViolation | Began | Committed | Checked | Ended
Slots = Added | Encoded
Event = Step | Slots | Milestone | Redone | MessageHit | FaultTriggered | Restarted
Listener = Callable[[Event], None]


class Observers(NamedTuple):
    """Only if they are `detailed` do they hear of each `Step`, and only with `slots` of those."""

    listeners: Sequence[Listener] = ()
    detailed: bool = False
    slots: bool = False

    def tell(self, event: Event) -> None:
        for listener in self.listeners:
            listener(event)
