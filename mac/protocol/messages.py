"""The messages. docs/protocol.md is their specification."""

from typing import NamedTuple

from mac.channel.adder import Planes
from mac.protocol.limits import BASIC_WINDOW

VERSION = 1


class Hello(NamedTuple):
    """An encoder asks for its seat. Repeated whenever the channel is silent, as a heartbeat."""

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
    """The answer to each hello. The next hello echoes `challenge`, to prove that it is alive."""

    token: int
    challenge: int


class Start(NamedTuple):
    """The channel opens a job, one attempt at a batch, and asks for its step 0."""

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
    """The sums of the step before `step`. It asks for `step`, unless the job is over."""

    job: int
    stamp: float
    step: int
    planes: Planes
    round: int | None = None
    lengths: bytes | None = None
    barriers: int | None = None


class Input(NamedTuple):
    """An encoder's bits for one step."""

    user: int
    token: int
    job: int
    stamp: float
    step: int
    planes: Planes


class Lost(NamedTuple):
    """An encoder was asked to go on with a job that it does not know."""

    user: int
    token: int
    job: int
    step: int


class Probe(NamedTuple):
    """It follows the question with this stamp. If it alone is answered, that one was lost."""

    stamp: float


class Alive(NamedTuple):
    """The answer to a probe, given after those to all questions before it."""

    user: int
    token: int
    stamp: float


class Finish(NamedTuple):
    token: int
    delivered: bool


class Bye(NamedTuple):
    """An encoder has the verdict. The channel sends it back as the last acknowledgement."""

    user: int
    token: int


class Abort(NamedTuple):
    """The sender gives up, or with `refused` turns this encoder away."""

    user: int
    token: int
    reason: str
    refused: bool = False


class ForeignHello(NamedTuple):
    """What can be read of a hello from another version of the protocol."""

    user: int
    token: int
    v: int


Heartbeat = Hello | Welcome | Probe | Alive | Finish | Bye
"""Small, and repeated for as long as they matter."""
Message = Heartbeat | Start | Feedback | Input | Lost | Abort | ForeignHello
