"""Tracks which encoder process holds each user number, and tells a restart from a duplicate."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

from mac.protocol.messages import Hello
from mac.protocol.ports import Offer
from mac.protocol.state_machine import Peer

# A new encoder gets a whole timeout to answer, unless so many before it have joined in vain.
MAX_IDLE_JOINS = 5


class Claim(Enum):
    """The outcome when an encoder's `hello` claims a user number."""

    HOLDER = auto()
    """The sender holds the number already."""
    FREE = auto()
    """Nobody holds the number, or its holder has fallen silent."""
    UNDECIDED = auto()
    """Another encoder holds the number, and must first show whether it is alive."""
    TAKEN = auto()
    """Another encoder holds the number, and has shown that it is alive."""


@dataclass
class UserEntry:
    """What the channel knows about one user number and the encoder that holds it."""

    user: int
    heard: float
    """The time at which the holder last sent anything."""
    served: float
    """The time at which the holder last answered a question, or had none to answer."""
    token: int | None = None
    peer: Peer = b""
    offer: Offer | None = None
    refusal: str | None = None
    """The reason for which an encoder with this number was last refused."""
    dropped: str | None = None
    """The rule that a dropped message broke, if there was one since the last valid answer."""
    idle_joins: int = 0
    """How many encoders have taken this number since one last answered a question."""
    challenge: int = 0
    left: bool = False
    probes: bool = False
    _challenger: int | None = None
    _proved_alive: bool = False

    def judge_claim(self, hello: Hello, now: float, grace: float, nonces: Iterator[int]) -> Claim:
        """Decide whether the encoder that sent `hello` may take this user number.

        An encoder that already has the number loses it after `grace` seconds of silence. It proves
        that it is alive by echoing a fresh value, which is taken from `nonces`.
        """
        if hello.token == self.token:
            self._proved_alive |= hello.echo == self.challenge
            return Claim.HOLDER
        if self.token is None or now - self.heard >= grace:
            return Claim.FREE
        # Messages of a dead holder may still be on their way, so only a fresh echo counts.
        if hello.token != self._challenger:
            self._challenger, self.challenge, self._proved_alive = hello.token, next(nonces), False
        return Claim.TAKEN if self._proved_alive else Claim.UNDECIDED

    def give_to(self, hello: Hello, now: float) -> None:
        """Make the sender of `hello` the holder of this user number."""
        self.token, self.offer = hello.token, Offer(hello.bits, hello.digest)
        self.probes = hello.probes
        self.left, self.refusal, self._challenger = False, None, None
        self.idle_joins += 1
        if self.idle_joins <= MAX_IDLE_JOINS:
            self.served = now
