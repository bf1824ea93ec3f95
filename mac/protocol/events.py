"""Defines the events that nodes report to observers, such as traces and progress bars.

Nothing that an observer hears reaches a decoder.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from mac.bits import Bits, Lengths
from mac.channel import Sums
from mac.protocol.batch_decoder import Tally
from mac.protocol.messages import Feedback, Start
from mac.protocol.ports import Offer


class Listening(NamedTuple):
    """The event that the channel has begun to listen at `endpoint`."""

    endpoint: str


class Joined(NamedTuple):
    """The event that an encoder has joined. `again` is true if it replaces an earlier one."""

    user: int
    again: bool


class Refused(NamedTuple):
    """The event that the channel has refused to let an encoder join."""

    user: int
    reason: str


class ProtocolViolation(NamedTuple):
    """The event that a message broke a rule of the protocol, once for each rule and sender."""

    user: int | None
    rule: str

    def __str__(self) -> str:
        sender = "an encoder" if self.user is None else f"user {self.user}"
        return f"dropped a message of {sender}: {self.rule}"


class Began(NamedTuple):
    """The event that all users have joined, and the transfer starts or resumes.

    `offers` has each message's size and digest, and `tally` counts the blocks and slots that are
    already stored.
    """

    offers: Sequence[Offer]
    total_blocks: int
    tally: Tally
    counters: Mapping[str, int]


class Polled(NamedTuple):
    """The event that the channel asks the encoders for their bits for the next `slots` slots.

    `block` is the first block of the batch. `step` numbers the requests for that batch, and starts
    again if blocks are resent.
    """

    slots: int
    block: int
    step: int


class Answered(NamedTuple):
    """The event that a user's encoder has answered the channel's request for bits.

    `block` is the first block of the batch, and `step` is the number of the request.
    """

    user: int
    block: int
    step: int


class Resent(Answered):
    """The event that the channel has repeated a request for bits that this user left unanswered."""


class Added(NamedTuple):
    """The event that the channel has added the users' bits for a round, or for a piece of one."""

    attempt: int
    round: int
    stage: str
    blocks: Lengths
    """The numbers of the blocks in this attempt."""
    slots: Lengths
    """The slots that each of those blocks has in the whole round. Only a round's first piece has
    this and `blocks`, which may be long; `after` fills them in."""
    offset: int
    """The slot of the round at which the piece begins."""
    size: int
    """The number of slots in the piece."""
    questions: Sequence[Start | Feedback]
    """What the users were answering: one message for all, or one for each."""
    packed_inputs: Sequence[bytes]
    packed_sums: Sequence[bytes]
    wrong_stamps: Sequence[int]
    """The users whose answers have not echoed the stamp of their question in this batch."""

    def after(self, previous: "Added") -> "Added":
        """Return this piece with its `blocks` and `slots`, given the piece that came before it."""
        return self._replace(blocks=previous.blocks, slots=previous.slots) if self.offset else self

    def question_for(self, user: int) -> Start | Feedback:
        """Return the message that this user was answering, with the sums as it heard them."""
        return self.questions[user - 1 if len(self.questions) > 1 else 0]

    @property
    def inputs(self) -> list[str]:
        """Each user's bits, as a digit for each slot."""
        return [Bits.from_bytes(data, [self.size]).to_strings()[0] for data in self.packed_inputs]

    @property
    def sums(self) -> list[int]:
        """The sum of each slot, as the decoder heard it."""
        sums: list[int] = Sums.from_bytes(self.packed_sums, [self.size]).to_array().tolist()
        return sums


class Encoded(NamedTuple):
    """The event that an encoder has made its bits for a round of the batch starting at `block`."""

    job: int
    block: int
    bits: Bits


class Redone(NamedTuple):
    """The event that the batch at `block` starts again, as this user's encoder lost its state."""

    user: int
    block: int


class Summed(NamedTuple):
    """The event that a batch is decoded. `rounds` has the sums of all its rounds and attempts."""

    first_block: int
    blocks: int
    block_bits: int
    last_bits: int
    rounds: Sequence[Sums]


class Committed(NamedTuple):
    """The event that a batch has been stored, with the totals so far.

    `tally` counts decoded blocks and slots, and `counters` such things as resent messages.
    """

    total_blocks: int
    tally: Tally
    counters: Mapping[str, int]


class Advanced(NamedTuple):
    """The event that a slow code's batches have come further, though none has been stored yet.

    `blocks` estimates from their slots how many of the `total_blocks` are done.
    """

    blocks: int
    total_blocks: int


class Checked(NamedTuple):
    """The event that the messages have been checked. `intact` says which match their digests."""

    intact: Sequence[bool] | None


class SaidBye(NamedTuple):
    """The event that a user's encoder has acknowledged the verdict."""

    user: int


class MessageHit(NamedTuple):
    """The event that a link fault has hit a message. `inbound` means towards the channel."""

    fault: str
    user: int
    inbound: bool


class FaultTriggered(NamedTuple):
    """The event that a fault which was scheduled for a given block or time has happened.

    `fault` is its kind, such as "crash", and `spec` is its text as given to `--fault`. `user` is
    None if the fault hits every user's link.
    """

    fault: str
    user: int | None
    ms: float
    spec: str


class Restarted(NamedTuple):
    """The event that a node was killed and is being started again. `user` is 0 for the channel."""

    user: int


class Ended(NamedTuple):
    """The event that the channel has stopped, with the transfer's final state.

    `intact` is None unless the output files have been given their final names.
    """

    offers: Sequence[Offer] | None = None
    tally: Tally = Tally()
    counters: Mapping[str, int] = {}
    intact: Sequence[bool] | None = None
    seconds: float = 0.0
    error: str | None = None


class Compared(NamedTuple):
    """The event that damaged messages have been compared with the inputs, which `mac run` has."""

    bit_errors: int | None
    block_errors: int | None


# `Resent` is sent even to observers that have not asked for details.
DetailEvent = Polled | Answered | Resent | Summed
RunEvent = Listening | Joined | Refused | ProtocolViolation | Began | Committed | Checked | Ended
SlotEvent = Added | Encoded
FaultEvent = Redone | MessageHit | FaultTriggered | Restarted
Event = DetailEvent | SlotEvent | RunEvent | FaultEvent | SaidBye | Compared | Advanced
Listener = Callable[[Event], None]


class Observers(NamedTuple):
    """The functions that listen to a node's events, and which optional events they want.

    `detailed` asks for an event per request, answer and decoded batch, and `slots` for events with
    the bits of every slot. These are frequent, so a sender checks the flag before it makes one.
    """

    listeners: Sequence[Listener] = ()
    detailed: bool = False
    slots: bool = False

    def tell(self, event: Event) -> None:
        """Pass the event to every listener."""
        for listener in self.listeners:
            listener(event)
