"""The encoder's state machine. It only answers: the channel asks, and asks again."""

from collections import Counter
from enum import Enum, auto

import numpy as np

from mac.bits import Bits, Buffer, Lengths
from mac.channel import planes_for
from mac.codes.interface.base import Code
from mac.codes.interface.parties import MAX_SLOTS_PER_BIT, Encoder
from mac.codes.layout import Batch
from mac.errors import BadInput, Failure, MacError, PeerGaveUp, PeerSilent, VerdictUnknown
from mac.protocol import limits
from mac.protocol.events import Encoded, Observers
from mac.protocol.messages import (
    Abort,
    Alive,
    Bye,
    Feedback,
    Finish,
    Hello,
    Input,
    Lost,
    Message,
    Probe,
    Start,
    Welcome,
)
from mac.protocol.pieces import Pieces
from mac.protocol.ports import Source
from mac.protocol.state_machine import THE_CHANNEL, Peer, StateMachine
from mac.protocol.wire import MAX_TEXT, Malformed
from mac.remedies.arq import CHECK_BITS, with_check
from mac.remedies.repair.code import Repairing
from mac.remedies.scrambling import scrambled

GOODBYES, GOODBYE_INTERVAL = 16, 0.05


class EncoderState(Enum):
    KNOCKING = auto()
    SEATED = auto()
    LEAVING = auto()
    GONE = auto()


class EncoderMachine(StateMachine):
    """`token` tells this life of the encoder from earlier ones and from rivals for its seat."""

    def __init__(
        self,
        code: Code,
        user: int,
        source: Source,
        token: int,
        timeout: float,
        observers: Observers,
        now: float,
    ) -> None:
        super().__init__(timeout, now, Counter())
        self._code, self._user, self._source, self._token = code, user, source, token
        self._observers = observers
        self._hello = Hello(
            user,
            token,
            code.name,
            code.fingerprint,
            *source.offer,
            window=limits.MAX_WINDOW,
            probes=True,
            repairs=True,
            scrambles=True,
        )
        self._jobs: dict[int, _Job] = {}  # the most recently used last
        self._goodbyes = 0
        self._heard = now
        self._asked_for_last_bit = not source.bits
        self.state, self.delivered = EncoderState.KNOCKING, False

    @property
    def done(self) -> bool:
        return self.state is EncoderState.GONE or self.error is not None

    def receive(self, message: Message, peer: Peer, now: float) -> None:
        match message:
            case Feedback():
                self._go_on(message)
            case Start():
                self._start(message)
            case Probe():
                self._send(Alive(self._user, self._token, message.stamp))
            case Welcome(token=self._token):
                if self.state is EncoderState.KNOCKING:
                    self.state = EncoderState.SEATED
                if message.challenge != self._hello.echo:
                    self._hello = self._hello._replace(echo=message.challenge)
                    self._send(self._hello)
            case Finish(token=self._token):
                self.state, self.delivered = EncoderState.LEAVING, message.delivered
                self.deadline = now
            case Bye(token=self._token) if self.state is EncoderState.LEAVING:
                self.state = EncoderState.GONE
            case Abort(token=self._token, refused=True):
                name = f"user {self._user} ({self._source.name})"
                super().give_up(BadInput(f"the channel refused {name}: {message.reason}"))
            case Abort(token=self._token):
                super().give_up(PeerGaveUp(f"the channel gave up: {message.reason}"))
            case _:
                raise Malformed("foreign")
        self._heard = now

    def tick(self, now: float) -> None:
        if self.state is EncoderState.LEAVING:
            self._send(Bye(self._user, self._token))
            self._goodbyes += 1
            if self._goodbyes == GOODBYES:
                self.state = EncoderState.GONE
            self.deadline = now + GOODBYE_INTERVAL
            return
        silence, seated = now - self._heard, self.state is EncoderState.SEATED
        if silence >= self._timeout:
            problem = "has been silent for" if seated else "did not answer within"
            silent = f"the channel {problem} {self._timeout:g} s"
            if seated and self._asked_for_last_bit:
                raise VerdictUnknown(f"{silent}, so its verdict is not known here")
            raise PeerSilent(silent)
        if not seated or silence >= self._heartbeat / 2:
            self._send(self._hello)
        self.deadline = now + (self._heartbeat / 2 if seated else self._heartbeat / 4)

    def give_up(self, error: MacError) -> None:
        super().give_up(error)
        self._send(Abort(self._user, self._token, str(error)[:MAX_TEXT]))

    def _start(self, start: Start) -> None:
        if start.job not in self._jobs:
            window = min(max(start.window, limits.BASIC_WINDOW), limits.MAX_WINDOW)
            while len(self._jobs) >= 2 * window:  # late copies of a start leave jobs without end
                del self._jobs[next(iter(self._jobs))]
            code = Repairing(self._code) if start.repair else self._code
            job = _Job(
                code, Encoder(code, self._user, self._blocks_of(start)), start, self._observers
            )
            if not job.open_round(start):
                return
            self._jobs[start.job] = job
            self.reached = max(self.reached, start.first_block + start.blocks)
        self._answer(start, 0)

    def _go_on(self, feedback: Feedback) -> None:
        job = self._jobs.get(feedback.job)
        if job is None or feedback.step > job.step + 1:
            self._send(Lost(self._user, self._token, feedback.job, feedback.step))
        elif job.expects(feedback.step) and not job.hear(feedback):
            del self._jobs[feedback.job]
        else:
            self._answer(feedback, feedback.step)

    def _answer(self, poll: Start | Feedback, step: int) -> None:
        job = self._jobs[poll.job] = self._jobs.pop(poll.job)
        if step < job.step:
            raise Malformed("stale")
        self._send(Input(self._user, self._token, poll.job, poll.stamp, step, (job.piece,)))

    def _blocks_of(self, start: Start) -> Bits:
        if not (
            1 <= start.blocks <= limits.MAX_BATCH_BLOCKS
            and 1 <= start.last_bits <= start.block_bits <= limits.MAX_BLOCK_BITS
            and start.blocks * start.block_bits <= limits.MAX_BATCH_BITS
            and 1 <= start.piece <= limits.MAX_PIECE_SLOTS
        ):
            raise Malformed
        batch = Batch(start.first_block, start.blocks, start.block_bits, start.last_bits)
        lengths = batch.lengths()
        mine = self._code.message_bits(self._user, lengths)
        offset, bits = batch.offset(self._code, self._user), int(mine.sum())
        self._asked_for_last_bit |= offset + bits >= self._source.bits
        data = self._source.read(offset // 8, -(-bits // 8))
        message = Bits.from_bytes(data, mine)
        if start.scramble:
            message = scrambled(message, self._user, offset)
        if start.repeat is not None:
            chosen = np.flatnonzero(Bits.from_bytes(start.repeat, [start.blocks]).to_array())
            if not len(chosen):
                raise Malformed
            message, lengths = message.select(chosen), lengths[chosen]
        if start.check:
            message = with_check(message, self._code.message_bits(self._user, lengths + CHECK_BITS))
        return message

    def _send(self, message: Message) -> None:
        self.outbox.append(((THE_CHANNEL,), message))


class _Job:
    """One attempt at one batch. It keeps its last piece, to answer a repeated question alike."""

    def __init__(self, code: Code, encoder: Encoder, start: Start, observers: Observers) -> None:
        self._encoder, self._start, self._observers = encoder, start, observers
        self._planes = planes_for(code.users)
        self._most_slots = MAX_SLOTS_PER_BIT * (start.block_bits + CHECK_BITS) + code.spare_slots
        self.step = 0
        self.piece: Buffer = b""

    def expects(self, step: int) -> bool:
        return step == self.step + 1

    def open_round(self, poll: Start | Feedback) -> bool:
        if poll.round is None:
            return False
        if poll.lengths is None:
            bits = self._encoder.bits(poll.round)
        else:
            bits = self._encoder.fitted_bits(self._decoders_lengths(poll.lengths), poll.barriers)
        if self._observers.slots:
            self._observers.tell(Encoded(poll.job, self._start.first_block, bits))
        self._lengths = bits.lengths
        self._pieces = Pieces(bits.size, self._start.piece)
        self._unsent = self._pieces.split(bits)
        self.piece = next(self._unsent)
        return True

    def hear(self, feedback: Feedback) -> bool:
        """Take the sums of the last piece, and make the next. Return False when the job is over."""
        if list(map(len, feedback.planes)) != [self._pieces.bytes] * self._planes:
            raise Malformed
        self.step += 1
        if not self._pieces.hear(feedback.planes):
            self.piece = next(self._unsent)
            return True
        if feedback.round is not None:  # nothing depends on the last round's sums
            self._encoder.hear(self._pieces.sums(self._lengths))
        return self.open_round(feedback)

    def _decoders_lengths(self, packed: bytes) -> Lengths:
        if len(packed) == 4 * self._encoder.blocks:
            lengths = np.frombuffer(packed, ">u4").astype(np.int64)
            if lengths.max() <= self._most_slots:
                return lengths
        raise Failure("the channel announced a round that does not fit its batch")
