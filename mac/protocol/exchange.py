"""Plays the channel's side of one batch: adds the users' bits and feeds the decoder."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mac.bits import Buffer, Lengths
from mac.channel import Sums
from mac.channel.adder import Adder, Planes
from mac.codes.interface.base import Code, Round
from mac.codes.interface.layout import Batch
from mac.protocol.batch_decoder import BatchDecoder
from mac.protocol.events import Added, Observers
from mac.protocol.limits import MAX_PIECE_SLOTS
from mac.protocol.messages import Feedback, Start
from mac.protocol.pieces import Pieces
from mac.protocol.restarts import Restarts
from mac.protocol.settings import Settings

Questions = list[Start] | list[Feedback]  # One for all users, or one for each user.


class _Announcement(NamedTuple):
    """The fields with which the channel announces a new round. All are None if none begins.

    `slots` is the round's size. The other two fields let an encoder that may have misheard its
    feedback get back in step with the decoder.
    """

    slots: int | None = None
    lengths: bytes | None = None
    """Each block's slots in the round, as the decoder sees them."""
    barriers: int | None = None
    """How many points the decoder has passed at which the code's blocks get back in step."""


_NO_NEW_ROUND = _Announcement()


class Exchange:
    """The channel's state for one batch, from its first request for bits until it is decoded.

    The caller sends the requests in `questions` to the encoders, stores each user's answer in
    `inputs`, and calls `add_inputs` once all have answered. `jobs` yields unused ids, of which one
    is taken whenever the batch's blocks are sent or sent again.
    """

    def __init__(
        self,
        code: Code,
        settings: Settings,
        batch: Batch,
        jobs: Iterator[int],
        observers: Observers,
    ) -> None:
        self._settings, self._jobs, self._observers = settings, jobs, observers
        self._piece = min(settings.slots_per_round or MAX_PIECE_SLOTS, MAX_PIECE_SLOTS)
        self._users = range(1, code.users + 1)
        self.batch = batch
        self.batch_decoder = BatchDecoder(code, batch, settings)
        self.sums: list[Sums] = []
        self.inputs: dict[int, Buffer] = {}
        self.questions: Questions = []
        self.asked_at = 0.0
        """The stamp with which `questions` were first sent."""
        self.wrong_stamps: set[int] = set()
        self.job = self.step = 0
        self.finished = self.held = False
        self.slots_played = 0
        self.estimate_at = 0
        """The number of slots played at which the progress of a slow code is next estimated."""
        self.rejoined: set[int] = set()
        """The users whose encoders have restarted during this batch, and so may answer `lost`."""
        self.restarts = Restarts()
        self._open_job()

    def add_inputs(self) -> list[Feedback] | None:
        """Add the users' bits in `inputs`, and put the requests for the next bits in `questions`.

        Return None while the blocks being sent need more slots. Otherwise return the feedback with
        their last sums, which the caller must send and the encoders do not answer.
        """
        inputs = [self.inputs[user] for user in self._users]
        self.inputs = {}
        sums, heard = self._adder.add_packed(inputs, self._share_of_blocks)
        if self._observers.slots:
            self._observers.tell(self._as_event(inputs, sums))
        self.step += 1
        self.slots_played += self.pieces.slots
        upcoming = _NO_NEW_ROUND
        if self.pieces.hear(sums):
            whole = self.pieces.sums(self._round.lengths)
            if self._observers.detailed:
                self.sums.append(whole)
            self.batch_decoder.decoder.hear(whole)
            upcoming = self._open_round()
        feedback = [Feedback(self.job, 0.0, self.step, planes, *upcoming) for planes in heard]
        if self.batch_decoder.decoder.round:
            self.questions = feedback
            return None
        self.finished = not self.batch_decoder.next_attempt()
        if not self.finished:
            self._open_job()
        return feedback

    def _open_job(self) -> None:
        """Prepare the `Start` message for the blocks left to send, or set `finished` if none."""
        batch_decoder = self.batch_decoder
        while not batch_decoder.decoder.round:  # a code may need no slot at all for these blocks
            if not batch_decoder.next_attempt():
                self.finished = True
                return
        self.job, self.step = next(self._jobs), 0
        self._blocks = self.batch.first_block + batch_decoder.pending
        self._adder = Adder(
            self._settings.faults, self._settings.seed, self._blocks, batch_decoder.attempt
        )
        repeat = None
        if batch_decoder.attempt:
            is_pending = np.isin(np.arange(self.batch.blocks), batch_decoder.pending)
            repeat = np.packbits(is_pending).tobytes()
        self.questions = [
            Start(
                self.job,
                0.0,
                *self.batch,
                self._piece,
                self._settings.arq,
                repeat,
                *self._open_round(),
                window=self._settings.window,
                repair=self._settings.repair,
                scramble=self._settings.scramble,
            )
        ]

    def _open_round(self) -> _Announcement:
        decoder = self.batch_decoder.decoder
        if decoder.round is None:
            return _NO_NEW_ROUND
        self._round: Round = decoder.round
        slots = int(self._round.lengths.sum())
        self.pieces = Pieces(slots, self._piece)
        if not self._adder.has_feedback_noise:
            return _Announcement(slots)
        return _Announcement(slots, self._round.lengths.astype(">u4").tobytes(), decoder.barriers)

    def _share_of_blocks(self) -> Lengths:
        return self.pieces.share_of_blocks(self._round.lengths)

    def _as_event(self, inputs: list[Buffer], sums: Planes) -> Added:
        # The event may be pickled, which a view of a buffer cannot be.
        questions = [
            each._replace(planes=list(map(bytes, each.planes)))
            if isinstance(each, Feedback)
            else each
            for each in self.questions
        ]
        listed = slice(0 if self.pieces.done else None)
        return Added(
            self.batch_decoder.attempt,
            self.batch_decoder.decoder.round_number,
            self._round.stage,
            self._blocks[listed],
            self._round.lengths[listed],
            self.pieces.done,
            self.pieces.slots,
            questions,
            list(map(bytes, inputs)),
            list(map(bytes, sums)),
            sorted(self.wrong_stamps),
        )
