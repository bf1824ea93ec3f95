"""Keeps a window of batches in flight, repeats unanswered questions, and commits in order."""

from collections.abc import Callable, Iterator, Sequence
from math import inf, nextafter

from mac.codes.interface.base import Code
from mac.codes.layout import Batch, layout_for
from mac.errors import Failure
from mac.protocol.events import (
    Answered,
    Began,
    Committed,
    Observers,
    Polled,
    Redone,
    Resent,
    Summed,
)
from mac.protocol.exchange import Exchange, Polls
from mac.protocol.feasibility import check_faults_fit
from mac.protocol.messages import Input, Lost, Message, Probe
from mac.protocol.ports import Offer, Sink
from mac.protocol.recovery import Recovery
from mac.protocol.settings import Settings
from mac.protocol.wire import Malformed

MAX_RESTARTS_OF_BATCH = 100

Send = Callable[[Sequence[int], Message], None]


class Transfer:
    """A batch that has played `slot_limit` slots is held: nobody is asked, so nobody is late."""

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
        self._cuts = settings.forced_batch_starts(self._layout.unit)
        self._exchanges: list[Exchange] = []
        self._stamp = 0.0
        self.recoveries = {user: Recovery(settings.timeout) for user in self._users}

        sink.begin(offers)
        self.reached = sink.tally.blocks
        observers.tell(Began(offers, *self._progress()))

    @property
    def complete(self) -> bool:
        return self._sink.tally.blocks == self._layout.blocks

    @property
    def deadline(self) -> float:
        """When `recover` has work."""
        return min([recovery.deadline for recovery in self.recoveries.values()])

    def awaits(self, user: int) -> bool:
        asked = (ex for ex in self._exchanges if not (ex.finished or ex.held))
        return any(user not in exchange.inputs for exchange in asked)

    def allow(self, slot_limit: float, now: float) -> None:
        self._slot_limit = slot_limit
        for exchange in self._exchanges:
            if exchange.held:
                self._ask(exchange, now)

    def advance(self, now: float) -> None:
        """Commit the batches that are ready, and open new ones in their place."""
        exchanges = self._exchanges
        while True:
            if exchanges and exchanges[0].finished:
                self._commit(exchanges.pop(0))
            elif self._has_room() and self.reached < self._layout.blocks:
                batch = self._next_batch()
                self.reached = batch.end
                exchanges.append(self._open(batch, now))
            else:
                return

    def take(self, reply: Input, now: float) -> None:
        exchange = self._asking(reply)
        sizes, size = list(map(len, reply.planes)), -(-exchange.piece_slots // 8)
        if sizes != [size]:
            raise _wrong_planes(sizes, size, reply.user)
        exchange.inputs[reply.user] = reply.planes[0]
        self.recoveries[reply.user].answered(exchange.job, reply.stamp, now)
        if self._observers.detailed:
            self._observers.tell(Answered(reply.user, *_position(exchange)))
        if len(exchange.inputs) < len(self._users):
            return
        if last_feedback := exchange.add_inputs():
            self._poll(last_feedback, self._users, self._new_stamp(now))
        if exchange.finished:
            self.advance(now)
        else:
            self._ask(exchange, now)

    def start_again(self, lost: Lost, now: float) -> None:
        """An encoder's state is gone. The batch gives the same sums when it is played afresh."""
        old = self._asking(lost)
        if old.restarts == MAX_RESTARTS_OF_BATCH:
            raise Failure(f"user {lost.user} keeps losing its place in block {old.batch[0]}")
        self._observers.tell(Redone(lost.user, old.batch.first_block))
        for recovery in self.recoveries.values():
            recovery.forget(old.job)
        new = self._exchanges[self._exchanges.index(old)] = self._open(old.batch, now)
        new.restarts = old.restarts + 1

    def recover(self, now: float) -> None:
        for user, recovery in self.recoveries.items():
            for job, copies in recovery.overdue(now):
                (exchange,) = (each for each in self._exchanges if each.job == job)
                recovery.asked(job, stamp := self._new_stamp(now))
                for _ in range(copies):
                    self._poll(exchange.polls, (user,), stamp)
                    self._sink.counters["retransmissions"] += 1
                    self._observers.tell(Resent(user, *_position(exchange)))
            if recovery.probes_now(now):
                self._send((user,), Probe(recovery.last_stamp))

    def _has_room(self) -> bool:
        """A planned fault strikes when all blocks before its own are stored, and none after."""
        return len(self._exchanges) < (1 if self.reached in self._cuts else self._settings.window)

    def _next_batch(self) -> Batch:
        full = self.reached + self._settings.batch_blocks
        end = min(full, self._layout.blocks, *(cut for cut in self._cuts if cut > self.reached))
        return self._layout.cut(self.reached, end - self.reached)

    def _new_stamp(self, now: float) -> float:
        self._stamp = max(now, nextafter(self._stamp, inf))
        return self._stamp

    def _asking(self, reply: Input | Lost) -> Exchange:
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
        exchange.held = exchange.slots_played >= self._slot_limit and exchange.piece_slots > 0
        if exchange.held:
            return
        self._poll(exchange.polls, self._users, stamp := self._new_stamp(now))
        for recovery in self.recoveries.values():
            recovery.asked(exchange.job, stamp)
        if self._observers.detailed:
            self._observers.tell(Polled(exchange.piece_slots, *_position(exchange)))

    def _poll(self, polls: Polls, users: Sequence[int], stamp: float) -> None:
        if len(polls) == 1:
            self._send(users, polls[0]._replace(stamp=stamp))
        else:
            for user in users:
                self._send((user,), polls[user - 1]._replace(stamp=stamp))

    def _commit(self, exchange: Exchange) -> None:
        # The trace comes first: a replay can drop a batch that it has twice, not fill a gap.
        if self._observers.detailed:
            self._observers.tell(Summed(*exchange.batch, exchange.sums))
        self._sink.commit(exchange.batch_decoder.messages, exchange.batch_decoder.tally)
        self._observers.tell(self._progress())

    def _progress(self) -> Committed:
        return Committed(self._layout.blocks, self._sink.tally, dict(self._sink.counters))


def _position(exchange: Exchange) -> tuple[int, int]:
    return exchange.batch.first_block, exchange.step


def _wrong_planes(sizes: list[int], size: int, user: int) -> Malformed:
    if len(sizes) != 1:
        return Malformed(
            rule=f"`planes` of `input` must hold one plane, not {len(sizes)}", user=user
        )
    excess = sizes[0] - size
    return Malformed(
        rule="`planes` of `input` must have a byte for each 8 slots of the piece",
        user=user,
        detail=f"is {abs(excess)} byte(s) too {'long' if excess > 0 else 'short'}",
    )
