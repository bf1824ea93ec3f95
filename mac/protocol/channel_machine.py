"""Holds the channel's state machine, which admits encoders, runs a transfer and ends it.

The channel begins in WAITING. An encoder joins by sending `hello`, which names its user number, its
code, and the size and digest of its message. The channel answers `welcome`, or refuses an encoder
that does not fit the run. Each encoder process has a random token. So when a second token claims a
user number, the channel can find out whether the first process has died or is still running;
`joining.py` decides that.

Once every user has joined, the state is TRANSFERRING, and a `Transfer` does the work. This machine
passes it the encoders' answers and the time. Encoders may still die and join again. If a user fails
to join or to answer for the whole timeout, the channel gives up and sends `abort` to all.

When the last block is stored, each decoded message is compared with its digest, and the result,
called the verdict, is stored too. That is CHECKED. The encoders are sent `finish` at once, and the
next tick gives the output files their final names. In CLOSING the channel repeats `finish` until
every encoder has said `bye` or time is up, and then it is CLOSED.

The channel may itself be killed at any point. All that it needs afterwards is in its sink: a new
machine waits for the encoders and resumes after the last stored block, or begins in CHECKED if the
verdict was stored.
"""

from collections.abc import Sequence
from enum import Enum, auto
from itertools import count
from math import inf

from mac.codes.interface.base import Code
from mac.common.option_names import typed
from mac.errors import MacError, PeerGaveUp, PeerSilent
from mac.protocol.events import Checked, Joined, Observers, ProtocolViolation, Refused, SaidBye
from mac.protocol.joining import Claim, UserEntry
from mac.protocol.messages import (
    VERSION,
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
from mac.protocol.settings import Settings
from mac.protocol.state_machine import Peer, StateMachine
from mac.protocol.transfer import Transfer
from mac.protocol.wire import MAX_TEXT, Malformed

# An encoder that has been silent for this many heartbeats may be replaced by another.
GRACE_HEARTBEATS = 3
# A channel restarted after the verdict waits only this long, as its encoders may have left already.
CLOSING_HEARTBEATS = 8
MAX_VIOLATIONS = 20  # Later ones are counted, but not reported to the observers.

_FromHolder = Input | Lost | Alive | Bye | Abort


class ChannelState(Enum):
    """The states of the channel, in the order in which it passes through them."""

    WAITING = auto()
    TRANSFERRING = auto()
    CHECKED = auto()
    """The verdict is stored. A channel that is restarted after that begins in this state."""
    CLOSING = auto()
    CLOSED = auto()


class ChannelMachine(StateMachine):
    """The channel's side of the protocol, which writes the decoded messages to `sink`.

    `nonce` is the first of the ids that the channel gives its requests. It must be random, so that
    a restarted channel does not reuse an id.
    """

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
        self._users = {user: UserEntry(user, now, now) for user in range(1, code.users + 1)}
        self._transfer: Transfer | None = None
        self._reported: set[tuple[int | None, str]] = set()
        self._heartbeat_at, self._slot_limit = now, inf
        self._leave_at = now + CLOSING_HEARTBEATS * self._heartbeat
        self.state = ChannelState.WAITING if sink.intact is None else ChannelState.CHECKED

    def receive(self, message: Message, peer: Peer, now: float) -> None:
        """Handle a message from the encoder at `peer`. Raise `Malformed` if it must be dropped."""
        if isinstance(message, _FromHolder):
            entry = self._users.get(message.user)
            if entry is None or entry.token != message.token:
                rule = "`user` and `token` were not those of the encoder's `hello`"
                raise Malformed("foreign", rule, message.user)
            entry.peer, entry.heard = peer, now
            if type(message) is Input and self._transfer:
                self._transfer.receive_input(message, now)
                entry.served, entry.dropped, entry.idle_joins = now, None, 0
            else:
                self._receive_from_holder(entry, message, now)
        elif isinstance(message, Hello):
            self._receive_hello(message, peer, now)
        elif isinstance(message, ForeignHello):
            reason = f"it speaks protocol version {message.v}, the channel version {VERSION}"
            self.refuse(message, peer, reason)
        else:
            raise Malformed("foreign", f"only the channel sends `{type(message).__name__.lower()}`")
        self._follow_transfer(now)

    def tick(self, now: float) -> None:
        """Do what is due: repeat requests, time out silent users, or finish the files and close."""
        self.deadline = self._heartbeat_at = now + self._heartbeat / 2
        if self.state is ChannelState.CHECKED:
            self._sink.publish()
            self.state = ChannelState.CLOSING
        if self.state is ChannelState.CLOSING:
            self._send_finish()
            if now >= self._leave_at or all(entry.left for entry in self._users.values()):
                self.state, self.done = ChannelState.CLOSED, True
            return
        overdue = [entry for entry in self._users.values() if now - entry.served >= self._timeout]
        if overdue:
            problem = "; ".join(map(self._timeout_message, overdue))
            raise PeerSilent(problem, [entry.user for entry in overdue])
        if self._transfer:
            self._transfer.recover(now)
            self._follow_transfer(now)

    def steer(self, settings: Settings, slot_limit: float, now: float) -> None:
        """Change the settings during a run, and make each batch pause after `slot_limit` slots.

        If anything but link faults has changed, the batches in flight are dropped, and the transfer
        resumes after the last stored block.
        """
        changed = settings.without_link_faults() != self._settings.without_link_faults()
        self._settings, self._slot_limit = settings, slot_limit
        if self._transfer and changed:
            self.state = ChannelState.WAITING
            self._begin_if_all_joined(now)
        elif self._transfer:
            self._transfer.set_slot_limit(slot_limit, now)
        self._follow_transfer(now)

    def stop_waiting_for(self, user: int, now: float) -> None:
        """Wait no longer for a `bye` from this user, whose encoder has left after the verdict."""
        self._users[user].left, self.deadline = True, now

    def drop(self, problem: Malformed) -> None:
        """Count a dropped message, and report the rule that it broke if that is new."""
        super().drop(problem)
        if not problem.rule:
            return
        user = problem.user if problem.user in self._users else None
        # Faults and restarts also cause stale and foreign messages. So those are not reported as
        # violations, but only quoted if the user later times out.
        is_mistake = problem.cause not in ("stale", "foreign")
        for entry in self._users.values():
            if user in (None, entry.user) and (is_mistake or not entry.dropped):
                entry.dropped = problem.text
        mistake = user, problem.rule
        if is_mistake and mistake not in self._reported and len(self._reported) < MAX_VIOLATIONS:
            self._reported.add(mistake)
            self._observers.tell(ProtocolViolation(user, problem.text))

    def give_up(self, error: MacError) -> None:
        """End with this error, and send `abort` to every encoder that has joined."""
        super().give_up(error)
        for entry in self._users.values():
            if entry.token is not None:
                self._send((entry.user,), Abort(entry.user, entry.token, str(error)[:MAX_TEXT]))

    def refuse(self, hello: Hello | ForeignHello, peer: Peer, reason: str) -> None:
        """Answer a `hello` with an `abort` that says why the encoder may not join."""
        reason = reason[:MAX_TEXT]
        self.outbox.append(((peer,), Abort(hello.user, hello.token, reason, refused=True)))
        self.counters["refused"] += 1
        self._observers.tell(Refused(hello.user, reason))
        if hello.user in self._users:
            self._users[hello.user].refusal = reason

    def _receive_from_holder(self, entry: UserEntry, message: _FromHolder, now: float) -> None:
        """Handle a message other than bits from the encoder that holds this user's number."""
        over = self.state in (ChannelState.CHECKED, ChannelState.CLOSING)
        if isinstance(message, Lost) and self._transfer:
            self._transfer.restart_batch(message, now)
        elif isinstance(message, Alive):
            if self._transfer:
                self._transfer.recoveries[entry.user].caught_up(message.stamp, now)
        elif isinstance(message, Abort) and not over:
            raise PeerGaveUp(f"user {entry.user} gave up: {message.reason}", entry.user)
        elif isinstance(message, Bye | Abort) and over:
            if isinstance(message, Bye):
                self._observers.tell(SaidBye(entry.user))
            self.stop_waiting_for(entry.user, now)
            self._send((entry.user,), Bye(entry.user, message.token))
        else:
            raise Malformed("stale")

    def _receive_hello(self, hello: Hello, peer: Peer, now: float) -> None:
        if reason := self._mismatch(hello):
            return self.refuse(hello, peer, reason)
        entry = self._users[hello.user]
        match entry.judge_claim(hello, now, GRACE_HEARTBEATS * self._heartbeat, self._nonces):
            case Claim.TAKEN:
                return self.refuse(hello, peer, f"another encoder is already user {entry.user}")
            case Claim.UNDECIDED:
                return self._welcome(entry)
            case Claim.FREE:
                if reason := self._changed_input(hello):
                    return self.refuse(hello, peer, reason)
                again = entry.token is not None
                self.counters["restarts"] += again
                self._observers.tell(Joined(entry.user, again))
                entry.give_to(hello, now)
                if self._transfer:
                    self._transfer.encoder_joined(entry.user, entry.probes, now)
        entry.peer, entry.heard = peer, now
        if not (self._transfer and self._transfer.awaits(entry.user)):
            entry.served = now
        self._welcome(entry)
        return self._begin_if_all_joined(now)

    def _mismatch(self, hello: Hello) -> str | None:
        """Return why this encoder cannot take part with our code and settings, or None."""
        name = self._code.name
        if hello.fingerprint != self._code.fingerprint:
            other = f"another version of {name}" if hello.code == name else f"the code {hello.code}"
            return f"it runs {other}, the channel runs {name}"
        if hello.user not in self._users:
            return f"{name} has users 1 to {self._code.users}, not {hello.user}"
        if hello.window < self._settings.window:
            return f"it takes {hello.window} batches at a time; give the channel that --window"
        for option, known in [("repair", hello.repairs), ("scramble", hello.scrambles)]:
            if getattr(self._settings, option) and not known:
                return f"it does not know --{option}; use a newer encoder, or leave that option out"
        return None

    def _changed_input(self, hello: Hello) -> str | None:
        """Return a reason to refuse an encoder whose message has changed mid-transfer, or None."""
        offers = self._sink.offers
        if offers is None or offers[hello.user - 1] == Offer(hello.bits, hello.digest):
            return None
        if self.state is not ChannelState.WAITING:
            return "its input has changed since this transfer began"
        if self._sink.may_start_over:
            return None
        remedy = f"{typed(force=True)} starts over"
        return f"its input has changed since the unfinished transfer began; {remedy}"

    def _begin_if_all_joined(self, now: float) -> None:
        offers = [entry.offer for entry in self._users.values() if entry.offer]
        if self.state is ChannelState.WAITING and len(offers) == len(self._users):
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
            for entry in self._users.values():
                self._transfer.encoder_joined(entry.user, entry.probes, now)
            self._transfer.advance(now)

    def _follow_transfer(self, now: float) -> None:
        """Copy the transfer's progress and deadline, and check the messages once complete."""
        transfer = self._transfer
        if transfer is None:
            return
        self.reached = transfer.reached
        self.deadline = self._heartbeat_at
        for recovery in transfer.recoveries.values():
            if recovery.deadline < self.deadline:
                self.deadline = recovery.deadline
        if transfer.complete:
            self._sink.check()
            self.state, self._transfer = ChannelState.CHECKED, None
            self._observers.tell(Checked(self._sink.intact))
            # The encoders hear first: a slow disk must not make them think that the channel died.
            self._send_finish()
            self.deadline, self._leave_at = now, now + self._timeout

    def _send_finish(self) -> None:
        delivered = all(self._sink.intact or ())
        for entry in self._users.values():
            if entry.token is not None and not entry.left:
                self._send((entry.user,), Finish(entry.token, delivered))

    def _welcome(self, entry: UserEntry) -> None:
        assert entry.token is not None
        self._send((entry.user,), Welcome(entry.token, entry.challenge))

    def _timeout_message(self, entry: UserEntry) -> str:
        problem = "did not join within" if entry.token is None else "has not answered for"
        refusal = f" (an encoder was refused: {entry.refusal})" if entry.refusal else ""
        dropped = f" (a message was dropped: {entry.dropped})" if entry.dropped else ""
        joins = f", although it has joined {entry.idle_joins} times" if entry.idle_joins > 2 else ""
        return f"user {entry.user} {problem} {self._timeout:g} s{joins}{refusal or dropped}"

    def _send(self, users: Sequence[int], message: Message) -> None:
        self.outbox.append(([self._users[user].peer for user in users], message))
