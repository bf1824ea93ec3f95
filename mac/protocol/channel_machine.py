"""The channel's state machine: seats the encoders, runs the transfer, tells the verdict."""

from collections.abc import Sequence
from enum import Enum, auto
from itertools import count
from math import inf

from mac.codes.interface.base import Code
from mac.errors import MacError, PeerGaveUp, PeerSilent
from mac.protocol import messages
from mac.protocol.events import Checked, Joined, Observers, ProtocolViolation, Refused
from mac.protocol.messages import (
    Abort,
    Alive,
    Bye,
    Finish,
    ForeignHello,
    Hello,
    Input,
    Lost,
    Message,
    Welcome,
)
from mac.protocol.ports import Offer, Sink
from mac.protocol.seats import Claim, Seat
from mac.protocol.settings import Settings
from mac.protocol.state_machine import Peer, StateMachine
from mac.protocol.transfer import Transfer
from mac.protocol.wire import MAX_TEXT, Malformed

GRACE_HEARTBEATS = 3  # of silence, after which a seat goes to a newcomer
FAREWELL_HEARTBEATS = 8  # to wait for encoders that may have left during an earlier life
MISTAKES_TOLD = 20

_FromHolder = Input | Lost | Alive | Bye | Abort


class ChannelState(Enum):
    SEATING = auto()
    TRANSFERRING = auto()
    CHECKED = auto()
    """The verdict is stored. A channel that is started again from here on begins here."""
    FAREWELL = auto()
    CLOSED = auto()


class ChannelMachine(StateMachine):
    """`nonce` is random, so that no job of this life shares its number with an earlier one's."""

    def __init__(
        self,
        code: Code,
        settings: Settings,
        sink: Sink,
        observers: Observers,
        nonce: int,
        now: float,
    ) -> None:
        super().__init__(settings.timeout, now, sink.counters)
        self._code, self._settings, self._sink, self._observers = code, settings, sink, observers
        self._nonces = count(nonce)
        self._seats = {user: Seat(user, now, now) for user in range(1, code.users + 1)}
        self._transfer: Transfer | None = None
        self._mistakes: set[tuple[int | None, str]] = set()
        self._beat_at, self._slot_limit = now, inf
        self._leave_at = now + FAREWELL_HEARTBEATS * self._heartbeat
        self.state = ChannelState.SEATING if sink.intact is None else ChannelState.CHECKED

    @property
    def done(self) -> bool:
        return self.state is ChannelState.CLOSED or self.error is not None

    def receive(self, message: Message, peer: Peer, now: float) -> None:
        if isinstance(message, _FromHolder):
            seat = self._seats.get(message.user)
            if seat is None or seat.token != message.token:
                rule = "`user` and `token` were not those of the seat's `hello`"
                raise Malformed("foreign", rule, message.user)
            seat.peer, seat.heard = peer, now
            self._hear_holder(seat, message, now)
        elif isinstance(message, Hello):
            self._greet(message, peer, now)
        elif isinstance(message, ForeignHello):
            reason = (
                f"it speaks protocol version {message.v}, the channel version {messages.VERSION}"
            )
            self.refuse(message, peer, reason)
        else:
            raise Malformed("foreign", f"only the channel sends `{type(message).__name__.lower()}`")
        self._follow_transfer(now)

    def tick(self, now: float) -> None:
        self.deadline = self._beat_at = now + self._heartbeat / 2
        if self.state is ChannelState.CHECKED:
            self._sink.publish()
            self.state = ChannelState.FAREWELL
        if self.state is ChannelState.FAREWELL:
            self._announce()
            if now >= self._leave_at or all(seat.left for seat in self._seats.values()):
                self.state = ChannelState.CLOSED
            return
        overdue = [seat for seat in self._seats.values() if now - seat.served >= self._timeout]
        if overdue:
            raise PeerSilent("; ".join(map(self._absence, overdue)), [s.user for s in overdue])
        if self._transfer:
            self._transfer.recover(now)
            self._follow_transfer(now)

    def steer(self, settings: Settings, slot_limit: float, now: float) -> None:
        """With other settings than link faults, the batches in flight are dropped and cut anew."""
        changed = settings.without_link_faults() != self._settings.without_link_faults()
        self._settings, self._slot_limit = settings, slot_limit
        if self._transfer and changed:
            self.state = ChannelState.SEATING
            self._begin_when_seated(now)
        elif self._transfer:
            self._transfer.allow(slot_limit, now)
        self._follow_transfer(now)

    def drop(self, problem: Malformed) -> None:
        super().drop(problem)
        if not problem.rule:
            return
        user = problem.user if problem.user in self._seats else None
        # Faults and restarts make stale and foreign messages too, so those only explain a silence.
        is_mistake = problem.cause not in ("stale", "foreign")
        for seat in self._seats.values():
            if user in (None, seat.user) and (is_mistake or not seat.dropped):
                seat.dropped = problem.text
        mistake = user, problem.rule
        if is_mistake and mistake not in self._mistakes and len(self._mistakes) < MISTAKES_TOLD:
            self._mistakes.add(mistake)
            self._observers.tell(ProtocolViolation(user, problem.text))

    def give_up(self, error: MacError) -> None:
        super().give_up(error)
        for seat in self._seats.values():
            if seat.token is not None:
                self._send((seat.user,), Abort(seat.user, seat.token, str(error)[:MAX_TEXT]))

    def refuse(self, hello: Hello | ForeignHello, peer: Peer, reason: str) -> None:
        reason = reason[:MAX_TEXT]
        self.outbox.append(((peer,), Abort(hello.user, hello.token, reason, refused=True)))
        self.counters["refused"] += 1
        self._observers.tell(Refused(hello.user, reason))
        if hello.user in self._seats:
            self._seats[hello.user].refusal = reason

    def _hear_holder(self, seat: Seat, message: _FromHolder, now: float) -> None:
        over = self.state in (ChannelState.CHECKED, ChannelState.FAREWELL)
        if isinstance(message, Input) and self._transfer:
            self._transfer.take(message, now)
            seat.served, seat.dropped = now, None
        elif isinstance(message, Lost) and self._transfer:
            self._transfer.start_again(message, now)
        elif isinstance(message, Alive):
            if self._transfer:
                self._transfer.recoveries[seat.user].caught_up(message.stamp, now)
        elif isinstance(message, Abort) and not over:
            raise PeerGaveUp(f"user {seat.user} gave up: {message.reason}", seat.user)
        elif isinstance(message, Bye | Abort) and over:
            seat.left, self.deadline = True, now
            self._send((seat.user,), Bye(seat.user, message.token))
        else:
            raise Malformed("stale")

    def _greet(self, hello: Hello, peer: Peer, now: float) -> None:
        if reason := self._mismatch(hello):
            return self.refuse(hello, peer, reason)
        seat = self._seats[hello.user]
        match seat.weigh(hello, now, GRACE_HEARTBEATS * self._heartbeat, self._nonces):
            case Claim.TAKEN:
                return self.refuse(hello, peer, f"another encoder is already user {seat.user}")
            case Claim.OPEN:
                return self._welcome(seat)
            case Claim.FREE:
                if reason := self._changed_input(hello):
                    return self.refuse(hello, peer, reason)
                again = seat.token is not None
                self.counters["restarts"] += again
                self._observers.tell(Joined(seat.user, again))
                seat.give_to(hello, now)
                if self._transfer:
                    self._transfer.recoveries[seat.user].meet(seat.probes, now)
        seat.peer, seat.heard = peer, now
        if not (self._transfer and self._transfer.awaits(seat.user)):
            seat.served = now
        self._welcome(seat)
        return self._begin_when_seated(now)

    def _mismatch(self, hello: Hello) -> str | None:
        name = self._code.name
        if hello.fingerprint != self._code.fingerprint:
            theirs = (
                f"another version of {name}" if hello.code == name else f"the code {hello.code}"
            )
            return f"it runs {theirs}, the channel runs {name}"
        if hello.user not in self._seats:
            return f"{name} has users 1 to {self._code.users}, not {hello.user}"
        if hello.window < self._settings.window:
            return f"it takes {hello.window} batches at a time; give the channel that --window"
        for option, known in [("repair", hello.repairs), ("scramble", hello.scrambles)]:
            if getattr(self._settings, option) and not known:
                return f"it does not know --{option}; use a newer encoder, or leave that option out"
        return None

    def _changed_input(self, hello: Hello) -> str | None:
        offers = self._sink.offers
        if offers is None or offers[hello.user - 1] == Offer(hello.bits, hello.digest):
            return None
        if self.state is not ChannelState.SEATING:
            return "its input has changed since this transfer began"
        if self._sink.may_start_over:
            return None
        return "its input has changed since the unfinished transfer began; --force starts over"

    def _begin_when_seated(self, now: float) -> None:
        offers = [seat.offer for seat in self._seats.values() if seat.offer]
        if self.state is ChannelState.SEATING and len(offers) == len(self._seats):
            self.state = ChannelState.TRANSFERRING
            self._transfer = Transfer(
                self._code,
                self._settings,
                offers,
                self._sink,
                self._observers,
                self._nonces,
                self._send,
                self._slot_limit,
            )
            for user, recovery in self._transfer.recoveries.items():
                recovery.meet(self._seats[user].probes, now)
            self._transfer.advance(now)

    def _follow_transfer(self, now: float) -> None:
        transfer = self._transfer
        if transfer is None:
            return
        self.reached = transfer.reached
        self.deadline = min(self._beat_at, transfer.deadline)
        if transfer.complete:
            self._sink.check()
            self.state, self._transfer = ChannelState.CHECKED, None
            self._observers.tell(Checked(self._sink.intact))
            # The encoders hear first: a slow disk must not make them think that the channel died.
            self._announce()
            self.deadline, self._leave_at = now, now + self._timeout

    def _announce(self) -> None:
        delivered = all(self._sink.intact or ())
        for seat in self._seats.values():
            if seat.token is not None and not seat.left:
                self._send((seat.user,), Finish(seat.token, delivered))

    def _welcome(self, seat: Seat) -> None:
        assert seat.token is not None
        self._send((seat.user,), Welcome(seat.token, seat.challenge))

    def _absence(self, seat: Seat) -> str:
        problem = "did not come within" if seat.token is None else "has not answered for"
        refusal = f" (an encoder was refused: {seat.refusal})" if seat.refusal else ""
        dropped = f" (a message was dropped: {seat.dropped})" if seat.dropped else ""
        return f"user {seat.user} {problem} {self._timeout:g} s{refusal or dropped}"

    def _send(self, users: Sequence[int], message: Message) -> None:
        self.outbox.append(([self._seats[user].peer for user in users], message))
