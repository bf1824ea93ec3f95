"""Holds an encoder's state machine, which answers the channel's questions.

An encoder begins in JOINING, and sends `hello` until the channel answers `welcome`. It is then
JOINED. From there on it repeats `hello` only when the channel is silent, which serves as a
heartbeat and lets a restarted channel learn of it.

The channel leads the transfer. A `start` opens a job, which is one attempt at one batch: the
encoder reads those blocks from its source, and answers with the first piece of the first round.
Each `feedback` brings the sums of the last piece and asks for the next one. When the sums of a
round are complete, the code's encoder hears them and makes the next round. Several jobs may be open
at once, and questions are answered in any state, since `welcome` may have been lost.

An encoder never resends an answer of its own accord. Each job keeps its last piece, so a repeated
question gets the same answer, and an older question is ignored. Nothing is stored on disk. A
restarted encoder therefore answers `lost` when asked about a job that it does not know, and the
channel starts that batch again.

`finish` says whether the messages were delivered. The encoder is then LEAVING, and repeats `bye`
until the channel sends it back or `MAX_BYES` have gone out; then it has LEFT. In any state, an
`abort` ends it with an error, and so does a channel that is silent for the timeout before `finish`.
"""

from collections import Counter
from enum import Enum, auto

import numpy as np

from mac.bits import Bits, Buffer, Lengths
from mac.channel import planes_for
from mac.codes.interface.base import Code
from mac.codes.interface.layout import Batch
from mac.codes.interface.parties import MAX_SLOTS_PER_BIT, Encoder
from mac.codes.interface.traits import traits_of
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

MAX_BYES, BYE_INTERVAL = 16, 0.05


class EncoderState(Enum):
    """The states of an encoder, in the order in which it passes through them."""

    JOINING = auto()
    JOINED = auto()
    LEAVING = auto()
    LEFT = auto()


class EncoderMachine(StateMachine):
    """One user's side of the protocol, which sends the message in `source`.

    `token` is a random number that distinguishes this process from any other, earlier or
    concurrent, that claims the same user number.
    """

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
        self._jobs: dict[int, _Job] = {}  # The most recently used job comes last.
        self._byes_sent = 0
        self._heard = now
        self._asked_for_last_bit = not source.bits
        self.state, self.delivered = EncoderState.JOINING, False

    def receive(self, message: Message, peer: Peer, now: float) -> None:
        """Handle a message from the channel. Raise `Malformed` if it must be dropped."""
        match message:
            case Feedback():
                self._receive_feedback(message)
            case Start():
                self._receive_start(message)
            case Probe():
                self._send(Alive(self._user, self._token, message.stamp))
            case Welcome(token=self._token):
                if self.state is EncoderState.JOINING:
                    self.state = EncoderState.JOINED
                if message.challenge != self._hello.echo:
                    self._hello = self._hello._replace(echo=message.challenge)
                    self._send(self._hello)
            case Finish(token=self._token):
                self.state, self.delivered = EncoderState.LEAVING, message.delivered
                self.deadline = now
            case Bye(token=self._token) if self.state is EncoderState.LEAVING:
                self.state, self.done = EncoderState.LEFT, True
            case Abort(token=self._token, refused=True):
                name = f"user {self._user} ({self._source.name})"
                super().give_up(BadInput(f"the channel refused {name}: {message.reason}"))
            case Abort(token=self._token):
                super().give_up(PeerGaveUp(f"the channel gave up: {message.reason}"))
            case _:
                raise Malformed("foreign")
        self._heard = now

    def tick(self, now: float) -> None:
        """Repeat `hello` or `bye` as needed, and raise if the channel has timed out."""
        if self.state is EncoderState.LEAVING:
            self._send(Bye(self._user, self._token))
            self._byes_sent += 1
            if self._byes_sent == MAX_BYES:
                self.state, self.done = EncoderState.LEFT, True
            self.deadline = now + BYE_INTERVAL
            return
        silence, joined = now - self._heard, self.state is EncoderState.JOINED
        if silence >= self._timeout:
            problem = "has been silent for" if joined else "did not answer within"
            silent = f"the channel {problem} {self._timeout:g} s"
            if joined and self._asked_for_last_bit:
                raise VerdictUnknown(f"{silent}, so its verdict is not known here")
            raise PeerSilent(silent)
        if not joined or silence >= self._heartbeat / 2:
            self._send(self._hello)
        self.deadline = now + (self._heartbeat / 2 if joined else self._heartbeat / 4)

    def give_up(self, error: MacError) -> None:
        """End with this error, and send `abort` to the channel."""
        super().give_up(error)
        self._send(Abort(self._user, self._token, str(error)[:MAX_TEXT]))

    def _receive_start(self, start: Start) -> None:
        if start.job not in self._jobs:
            window = min(max(start.window, limits.BASIC_WINDOW), limits.MAX_WINDOW)
            # A late copy of a `start` opens a job that never ends, so old jobs are evicted.
            while len(self._jobs) >= 2 * window:
                del self._jobs[next(iter(self._jobs))]
            code = Repairing(self._code) if start.repair else self._code
            encoder = Encoder(code, self._user, self._blocks_of(start))
            job = _Job(code, encoder, start, self._observers)
            if not job.open_round(start):
                return
            self._jobs[start.job] = job
            self.reached = max(self.reached, start.first_block + start.blocks)
        self._answer(start, 0)

    def _receive_feedback(self, feedback: Feedback) -> None:
        job = self._jobs.get(feedback.job)
        if job is None or feedback.step > job.step + 1:
            self._send(Lost(self._user, self._token, feedback.job, feedback.step))
        elif job.expects(feedback.step) and not job.hear(feedback):
            del self._jobs[feedback.job]
        else:
            self._answer(feedback, feedback.step)

    def _answer(self, question: Start | Feedback, step: int) -> None:
        """Send the channel the bits that its request `question` asks for.

        `step` is the request's sequence number. If a later request of the same sequence has already
        been handled, raise `Malformed`.
        """
        job = self._jobs[question.job] = self._jobs.pop(question.job)  # now the most recently used
        if step < job.step:
            raise Malformed("stale")
        self._send(Input(self._user, self._token, question.job, question.stamp, step, (job.piece,)))

    def _blocks_of(self, start: Start) -> Bits:
        """Read the blocks that `start` asks for, scrambled or with checksums if it says so."""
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
    """An encoder's attempt at one batch. It keeps the bits last sent, in case it is asked again."""

    def __init__(self, code: Code, encoder: Encoder, start: Start, observers: Observers) -> None:
        self._encoder, self._start, self._observers = encoder, start, observers
        self._planes = planes_for(code.users)
        spare_slots = traits_of(code).spare_slots
        self._most_slots = MAX_SLOTS_PER_BIT * (start.block_bits + CHECK_BITS) + spare_slots
        self.step = 0
        self.piece: Buffer = b""

    def expects(self, step: int) -> bool:
        """Return whether the channel's request number `step` follows the last one answered."""
        return step == self.step + 1

    def open_round(self, question: Start | Feedback) -> bool:
        """Encode the round that the channel's request `question` announces, and return True.

        Return False if the request announces no new round.
        """
        if question.round is None:
            return False
        if question.lengths is None:
            bits = self._encoder.bits(question.round)
        else:
            lengths = self._decoders_lengths(question.lengths)
            bits = self._encoder.fitted_bits(lengths, question.barriers)
        if self._observers.slots:
            self._observers.tell(Encoded(question.job, self._start.first_block, bits))
        self._lengths = bits.lengths
        self._pieces = Pieces(bits.size, self._start.piece)
        self._unsent = self._pieces.split(bits)
        self.piece = next(self._unsent)
        return True

    def hear(self, feedback: Feedback) -> bool:
        """Take the sums of the bits last sent, and return whether this batch has more to send.

        If it has, the next bits to send are left in the attribute `piece`.
        """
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
        """Unpack and check how many slots the decoder expects each block to use in this round."""
        if len(packed) == 4 * self._encoder.blocks:
            lengths = np.frombuffer(packed, ">u4").astype(np.int64)
            if lengths.max() <= self._most_slots:
                return lengths
        raise Failure(
            "the channel broke the protocol: `lengths` in its message must give each block of "
            "the batch a possible number of slots"
        )
