"""Defines the messages of the protocol, which docs/protocol.md specifies field by field."""

from typing import NamedTuple

from mac.channel.adder import Planes
from mac.protocol.limits import BASIC_WINDOW

VERSION = 1


class Hello(NamedTuple):
    """An encoder's request to join. It is repeated as a heartbeat while the channel is silent."""

    user: int
    token: int
    code: str
    fingerprint: str
    bits: int
    digest: str
    echo: int | None = None
    window: int = BASIC_WINDOW
    probes: bool = False
    repairs: bool = False
    scrambles: bool = False


class Welcome(NamedTuple):
    """The channel's answer to `Hello`. The encoder echoes `challenge` to prove that it is alive."""

    token: int
    challenge: int


class Start(NamedTuple):
    """The channel's message that asks an encoder to begin sending a batch, or to resend blocks.

    `job` is an id that all later messages about this sending repeat. The other fields say which
    blocks to send, and with which options.
    """

    job: int
    stamp: float
    first_block: int
    blocks: int
    block_bits: int
    last_bits: int
    piece: int
    check: bool
    repeat: bytes | None = None
    round: int | None = None
    lengths: bytes | None = None
    barriers: int | None = None
    window: int = BASIC_WINDOW
    repair: bool = False
    scramble: bool = False


class Feedback(NamedTuple):
    """The channel's message with the sums of the last bits sent, which also asks for any more.

    `step` is the sequence number of this request, so the sums are those of request `step - 1`.
    """

    job: int
    stamp: float
    step: int
    planes: Planes
    round: int | None = None
    lengths: bytes | None = None
    barriers: int | None = None


class Input(NamedTuple):
    """An encoder's bits for the slots that the channel asked for: a round, or a part of one.

    `stamp` echoes the time at which the request was sent.
    """

    user: int
    token: int
    job: int
    stamp: float
    step: int
    planes: Planes


class Lost(NamedTuple):
    """An encoder's answer that it cannot give the bits asked for, as after a restart.

    `job` and `step` identify the request, and are copied from it.
    """

    user: int
    token: int
    job: int
    step: int


class Probe(NamedTuple):
    """The channel's test for a lost message, which an encoder answers with `Alive`.

    It follows the request for bits that was sent at the time `stamp`. If the probe is answered and
    that request is not, the request or its answer was lost.
    """

    stamp: float


class Alive(NamedTuple):
    """An encoder's reply to the channel's `Probe`, a ping that tests for lost messages.

    The encoder sends it only after it has answered all earlier requests for bits.
    """

    user: int
    token: int
    stamp: float


class Finish(NamedTuple):
    """The channel's notice that the transfer is over, and whether all messages arrived intact."""

    token: int
    delivered: bool


class Bye(NamedTuple):
    """An encoder's acknowledgement that the transfer is over. The channel echoes it back."""

    user: int
    token: int


class Abort(NamedTuple):
    """A notice that the sender gives up or, with `refused`, that this encoder may not join."""

    user: int
    token: int
    reason: str
    refused: bool = False


class ForeignHello(NamedTuple):
    """The fields that can be read from a `hello` of another protocol version, `v`."""

    user: int
    token: int
    v: int


Heartbeat = Hello | Welcome | Probe | Alive | Finish | Bye
"""The control messages that are resent until answered, so losing one copy does no harm."""
Message = Heartbeat | Start | Feedback | Input | Lost | Abort | ForeignHello
