"""Who holds each user's seat: tells an encoder that was restarted from one that is a rival."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

from mac.protocol.messages import Hello
from mac.protocol.ports import Offer
from mac.protocol.state_machine import Peer


class Claim(Enum):
    HOLDER = auto()
    """It holds the seat already."""
    FREE = auto()
    """Nobody holds the seat, or its holder has fallen silent."""
    OPEN = auto()
    """The holder must first show whether it is alive."""
    TAKEN = auto()


@dataclass
class Seat:
    user: int
    heard: float
    """When the holder last sent anything."""
    served: float
    """When it last answered a question, or had none to answer."""
    token: int | None = None
    peer: Peer = b""
    offer: Offer | None = None
    refusal: str | None = None
    dropped: str | None = None
    """The rule that a message broke, since the last good answer."""
    challenge: int = 0
    left: bool = False
    probes: bool = False
    _rival: int | None = None
    _proved_alive: bool = False

    def weigh(self, hello: Hello, now: float, grace: float, nonces: Iterator[int]) -> Claim:
        if hello.token == self.token:
            self._proved_alive |= hello.echo == self.challenge
            return Claim.HOLDER
        if self.token is None or now - self.heard >= grace:
            return Claim.FREE
        # Messages of a dead holder may still be on their way, so only a fresh echo counts.
        if hello.token != self._rival:
            self._rival, self.challenge, self._proved_alive = hello.token, next(nonces), False
        return Claim.TAKEN if self._proved_alive else Claim.OPEN

    def give_to(self, hello: Hello, now: float) -> None:
        self.token, self.offer = hello.token, Offer(hello.bits, hello.digest)
        self.probes = hello.probes
        self.served, self.left, self.refusal, self._rival = now, False, None, None
