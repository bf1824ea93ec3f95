"""Runs the channel's side of a transfer, from the first batch to the last.

The users' messages are cut into blocks, and consecutive blocks form a batch. Each batch in flight
is an `Exchange`. It has one open question at a time, which asks every user for the next piece of a
round. When all have answered, the exchange adds their bits, and the sums go out as feedback that is
also the next question. One batch would leave the network idle for most of each round trip, so up to
`window` batches are in flight together.

Batches may finish in any order, but are committed to the sink strictly in order, and each commit
makes room for a new batch. So the sink always holds a prefix of the messages, and a new `Transfer`
on the same sink resumes at its end.

Only the channel repeats messages. For each user, a `Recovery` watches the open questions and says
which to send again. An answer that fits no open question is a duplicate or late, and is dropped. An
encoder that has been restarted answers `lost`, and its batch starts again as a new job. The sums
come out the same, since noise depends only on the seed and on a slot's place in the run.

Two things hold a transfer back on purpose. A batch that begins where a fault is planned waits until
all earlier ones are stored, so the fault always meets the same state. And the lab may set a limit
on slots, at which a batch pauses.
"""

from collections.abc import Callable, Iterator, Sequence
from math import inf, nextafter

from mac.codes.interface.base import Code
from mac.codes.interface.layout import Batch, layout_for
from mac.codes.interface.traits import traits_of
from mac.protocol.events import (
    Advanced,
    Answered,
    Began,
    Committed,
    Observers,
    Polled,
    Redone,
    Resent,
    Summed,
)
from mac.protocol.exchange import Exchange, Questions
from mac.protocol.feasibility import check_faults_fit
from mac.protocol.messages import Input, Lost, Message, Probe
from mac.protocol.ports import Offer, Sink
from mac.protocol.recovery import Recovery
from mac.protocol.settings import Settings
from mac.protocol.wire import Malformed

SLOTS_BETWEEN_ESTIMATES = 256

Send = Callable[[Sequence[int], Message], None]


class Transfer:
    """The channel's side of sending all messages, batch by batch, once every encoder has joined.

    `offers` has each message's size and digest. `jobs` yields unused ids for batch transmissions,
    and `send` sends a message to the given users. A batch pauses after `slot_limit` slots, and no
    user can time out on a paused batch.
    """

    def __init__(
        self,
        code: Code,
        settings: Settings,
        offers: Sequence[Offer],
        sink: Sink,
        observers: Observers,
        jobs: Iterator[int],
        send: Send,
        slot_limit: float,
    ) -> None:
        self._code, self._settings, self._sink, self._observers = code, settings, sink, observers
        self._jobs, self._send, self._slot_limit = jobs, send, slot_limit
        self._users = range(1, code.users + 1)
        self._layout = layout_for(code, settings.block_bits, [offer.bits for offer in offers])
        check_faults_fit(code, settings, self._layout)
        self._forced_starts = settings.forced_batch_starts(self._layout.unit)
        self._exchanges: list[Exchange] = []
        self._stamp = 0.0
        self._rough_slots = traits_of(code).rough_slots
        is_slow = self._rough_slots is not None
        self.recoveries = {user: Recovery(settings.timeout, is_slow) for user in self._users}

        sink.begin(offers)
        self.reached = sink.tally.blocks
        self.complete = False
        """True once `advance` has committed every block to the sink."""
        observers.tell(Began(offers, *self._progress()))

    def awaits(self, user: int) -> bool:
        """Return whether this user has yet to answer any request for its bits."""
        asked = (ex for ex in self._exchanges if not (ex.finished or ex.held))
        return any(user not in exchange.inputs for exchange in asked)

    def encoder_joined(self, user: int, probes: bool, now: float) -> None:
        """Note that a new encoder sends for this user. `probes` says whether it answers probes."""
        self.recoveries[user].encoder_joined(probes, now)
        for exchange in self._exchanges:
            exchange.rejoined.add(user)

    def set_slot_limit(self, slot_limit: float, now: float) -> None:
        """Make each batch pause after `slot_limit` slots, and resume any that are now below it."""
        self._slot_limit = slot_limit
        for exchange in self._exchanges:
            if exchange.held:
                self._ask(exchange, now)

    def advance(self, now: float) -> None:
        """Store the decoded batches that are next in order, and start new ones in their place."""
        exchanges = self._exchanges
        while True:
            if exchanges and exchanges[0].finished:
                self._commit(exchanges.pop(0))
            elif self._has_room() and self.reached < self._layout.blocks:
                batch = self._next_batch()
                self.reached = batch.end
                exchanges.append(self._open(batch, now))
            else:
                self.complete = self._sink.tally.blocks == self._layout.blocks
                return

    def receive_input(self, reply: Input, now: float) -> None:
        """Take a user's bits. Once all users have answered, add them and ask for the next bits."""
        exchange = self._exchange_awaiting(reply)
        sizes, size = list(map(len, reply.planes)), exchange.pieces.bytes
        if sizes != [size]:
            raise _wrong_planes(sizes, size, reply.user)
        exchange.inputs[reply.user] = reply.planes[0]
        if not exchange.asked_at <= reply.stamp <= self._stamp:
            exchange.wrong_stamps.add(reply.user)
        self.recoveries[reply.user].answered(exchange.job, reply.stamp, now)
        if self._observers.detailed:
            self._observers.tell(Answered(reply.user, *_position(exchange)))
        if len(exchange.inputs) < self._code.users:
            return
        if last_feedback := exchange.add_inputs():
            self._send_questions(last_feedback, self._users, self._new_stamp(now))
        if exchange.finished:
            self.advance(now)
        else:
            self._ask(exchange, now)
            if self._rough_slots and exchange.slots_played >= exchange.estimate_at:
                exchange.estimate_at += max(exchange.pieces.slots, SLOTS_BETWEEN_ESTIMATES)
                self._estimate_progress(self._rough_slots)

    def restart_batch(self, lost: Lost, now: float) -> None:
        """Start a batch again from its first slot, because an encoder has lost its state for it."""
        old = self._exchange_awaiting(lost)
        was_restarted, block = lost.user in old.rejoined, old.batch.first_block
        old.restarts.count(lost.user, was_restarted, block, now, self._settings.timeout)
        self._observers.tell(Redone(lost.user, block))
        for recovery in self.recoveries.values():
            recovery.forget(old.job)
        new = self._exchanges[self._exchanges.index(old)] = self._open(old.batch, now)
        new.restarts = old.restarts

    def recover(self, now: float) -> None:
        """Repeat the requests for bits that count as lost, and send the probes that are due.

        A probe is a small message whose answer shows whether earlier ones were lost.
        """
        for user, recovery in self.recoveries.items():
            for job, copies in recovery.overdue(now):
                (exchange,) = (each for each in self._exchanges if each.job == job)
                recovery.asked(job, stamp := self._new_stamp(now))
                for _ in range(copies):
                    self._send_questions(exchange.questions, (user,), stamp)
                    self._sink.counters["retransmissions"] += 1
                    self._observers.tell(Resent(user, *_position(exchange)))
            if recovery.take_due_probe(now):
                self._send((user,), Probe(recovery.last_stamp))

    def _has_room(self) -> bool:
        """Return whether another batch may be opened.

        A batch at which a fault is planned waits until all earlier ones are stored.
        """
        window = 1 if self.reached in self._forced_starts else self._settings.window
        return len(self._exchanges) < window

    def _next_batch(self) -> Batch:
        forced = (start for start in self._forced_starts if start > self.reached)
        end = min(self.reached + self._settings.batch_blocks, self._layout.blocks, *forced)
        return self._layout.cut(self.reached, end - self.reached)

    def _new_stamp(self, now: float) -> float:
        """Return a unique timestamp for a request: `now`, or just above the last one returned."""
        self._stamp = max(now, nextafter(self._stamp, inf))
        return self._stamp

    def _exchange_awaiting(self, reply: Input | Lost) -> Exchange:
        """Return the batch in flight that is waiting for this reply, or raise `Malformed`."""
        for exchange in self._exchanges:
            if exchange.job == reply.job and exchange.step == reply.step:
                if exchange.finished or exchange.held or reply.user in exchange.inputs:
                    break
                return exchange
        raise Malformed("stale", "`job` and `step` were not those of an open question", reply.user)

    def _open(self, batch: Batch, now: float) -> Exchange:
        exchange = Exchange(self._code, self._settings, batch, self._jobs, self._observers)
        if not exchange.finished:
            self._ask(exchange, now)
        return exchange

    def _ask(self, exchange: Exchange, now: float) -> None:
        exchange.held = exchange.slots_played >= self._slot_limit and exchange.pieces.slots > 0
        if exchange.held:
            return
        stamp = exchange.asked_at = self._new_stamp(now)
        self._send_questions(exchange.questions, self._users, stamp)
        for recovery in self.recoveries.values():
            recovery.asked(exchange.job, stamp)
        if self._observers.detailed:
            self._observers.tell(Polled(exchange.pieces.slots, *_position(exchange)))

    def _send_questions(self, questions: Questions, users: Sequence[int], stamp: float) -> None:
        if len(questions) == 1:
            self._send(users, questions[0]._replace(stamp=stamp))
        else:
            for user in users:
                self._send((user,), questions[user - 1]._replace(stamp=stamp))

    def _commit(self, exchange: Exchange) -> None:
        # The trace comes first: a replay can drop a batch that it has twice, not fill a gap.
        if self._observers.detailed:
            self._observers.tell(Summed(*exchange.batch, exchange.sums))
        self._sink.commit(exchange.batch_decoder.messages, exchange.batch_decoder.tally)
        self._observers.tell(self._progress())

    def _estimate_progress(self, rough_slots: float) -> None:
        """Tell how many blocks the slots so far amount to, by those that a stored block has taken.

        Before any is stored, a block is taken to need `rough_slots` for each bit of its length.
        """
        tally, settings = self._sink.tally, self._settings
        slots = rough_slots * (settings.block_bits + settings.check_bits)
        slots = tally.slots / tally.blocks if tally.slots else slots
        begun = sum(min(each.slots_played / slots, each.batch.blocks) for each in self._exchanges)
        total = self._layout.blocks
        self._observers.tell(Advanced(min(tally.blocks + int(begun), total - 1), total))

    def _progress(self) -> Committed:
        return Committed(self._layout.blocks, self._sink.tally, dict(self._sink.counters))


def _position(exchange: Exchange) -> tuple[int, int]:
    return exchange.batch.first_block, exchange.step


def _wrong_planes(sizes: list[int], size: int, user: int) -> Malformed:
    """Return the error for an `input` message that is not one byte string of `size` bytes.

    `sizes` are the lengths of the byte strings that `user` sent in its `planes` field.
    """
    if len(sizes) != 1:
        rule = f"`planes` of `input` must hold one plane, not {len(sizes)}"
        return Malformed(rule=rule, user=user)
    excess = sizes[0] - size
    return Malformed(
        rule="`planes` of `input` must have a byte for each 8 slots of the piece",
        user=user,
        detail=f"is {abs(excess)} byte(s) too {'long' if excess > 0 else 'short'}",
    )
