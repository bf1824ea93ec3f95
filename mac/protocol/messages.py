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
    """The channel's question that opens a job (one attempt at a batch) and asks for step 0."""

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
    """The channel's message with the sums of `step - 1`. It asks for `step`, if there is one."""

    job: int
    stamp: float
    step: int
    planes: Planes
    round: int | None = None
    lengths: bytes | None = None
    barriers: int | None = None


class Input(NamedTuple):
    """An encoder's answer, with its bits for one piece. `stamp` echoes that of the question."""

    user: int
    token: int
    job: int
    stamp: float
    step: int
    planes: Planes


class Lost(NamedTuple):
    """An encoder's answer that it does not know the job, or has not reached the step asked for."""

    user: int
    token: int
    job: int
    step: int


class Probe(NamedTuple):
    """The channel's test for a loss, sent after the question that has this stamp.

    If the probe is answered and the question is not, the question or its answer was lost.
    """

    stamp: float


class Alive(NamedTuple):
    """An encoder's answer to `Probe`, sent after its answers to all earlier questions."""

    user: int
    token: int
    stamp: float


class Finish(NamedTuple):
    """The channel's notice that the transfer is over, and whether all messages arrived intact."""

    token: int
    delivered: bool


class Bye(NamedTuple):
    """An encoder's acknowledgement of `Finish`, which the channel acknowledges by sending back."""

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
"""The small messages that recur for as long as they matter, so any one may be dropped."""
Message = Heartbeat | Start | Feedback | Input | Lost | Abort | ForeignHello
