"""Decodes one batch from its sums, through as many attempts as ARQ needs."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from mac.bits import Bits, Lengths
from mac.codes.interface.base import Code
from mac.codes.interface.layout import Batch
from mac.codes.interface.parties import Decoder
from mac.protocol.settings import Settings
from mac.remedies.arq import split_check
from mac.remedies.scrambling import scrambled


@dataclass(frozen=True, slots=True)
class Tally:
    """Counts of the decoded blocks and of their slots, errors and repeats. `+` adds two up."""

    blocks: int = 0
    slots: int = 0
    slots_squared: int = 0
    """The sum over blocks of the square of their slots, for computing a variance."""
    noticed_errors: int = 0
    """The blocks that were accepted although the decoder or ARQ's check found them faulty."""
    repeats: int = 0
    """How many times ARQ sent a block again."""

    def __add__(self, other: Tally) -> Tally:
        return Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


class BatchDecoder:
    """The decoder of one batch, including any blocks that are sent again after a bad checksum.

    Feed sums to the attribute `decoder` until it needs no more, and then call `next_attempt`.
    `pending` holds the indices of the blocks that are being sent.
    """

    def __init__(self, code: Code, batch: Batch, settings: Settings) -> None:
        self._code, self._batch, self._settings = settings.on_wire(code), batch, settings
        self._lengths = batch.lengths()
        self._slots = np.zeros_like(self._lengths)
        self._accepted: list[list[Bits]] = [[] for _ in range(code.users)]
        self._repeats = 0
        self.attempt = 0
        self.pending = np.arange(batch.blocks)
        self.messages: list[Bits] = []
        self.tally = Tally()
        self.decoder = self._new_decoder()

    def next_attempt(self) -> bool:
        """Check the blocks just decoded, and return whether any of them must be sent again.

        If so, `decoder` is a new one for the blocks to repeat. If not, `messages` and `tally` hold
        the batch's result.
        """
        self._slots[self.pending] += self.decoder.slots
        if not self._settings.arq:
            self._close(self.decoder.messages, int(self.decoder.suspect.sum()))
            return False

        lengths = self._lengths[self.pending]
        checked = [
            split_check(received, self._code.message_bits(user, lengths))
            for user, received in enumerate(self.decoder.messages, 1)
        ]
        failed = ~np.all([holds for _, holds in checked], axis=0)
        self.attempt += 1
        again = failed & (self.attempt < self._settings.arq_limit)
        for accepted, (message, _) in zip(self._accepted, checked, strict=True):
            kept = message.select(np.flatnonzero(~again))
            in_batch = np.zeros_like(self._lengths)
            in_batch[self.pending[~again]] = kept.lengths
            accepted[:] = [Bits.join([*accepted, Bits.from_bytes(kept.data, in_batch)])]
        self.pending = self.pending[again]
        if not len(self.pending):
            self._close([accepted for (accepted,) in self._accepted], int(failed.sum()))
            return False
        self._repeats += len(self.pending)
        self.decoder = self._new_decoder()
        return True

    def _new_decoder(self) -> Decoder:
        return Decoder(self._code, self._lengths[self.pending] + self._settings.check_bits)

    def _close(self, messages: list[Bits], noticed: int) -> None:
        """Store the batch's decoded `messages`, and its totals of blocks and slots in `tally`.

        `noticed` counts the blocks that are known to be faulty.
        """
        self.messages = [
            scrambled(bits, user, self._batch.offset(self._code, user))
            if self._settings.scramble
            else bits
            for user, bits in enumerate(messages, 1)
        ]
        self.tally = Tally(
            blocks=len(self._slots),
            slots=int(self._slots.sum()),
            slots_squared=_sum_of_squares(self._slots),
            noticed_errors=noticed,
            repeats=self._repeats,
        )


def _sum_of_squares(counts: Lengths) -> int:
    """Return the exact sum of the squares of `counts`, even if it does not fit in 64 bits."""
    if int(counts.max()) ** 2 * len(counts) < 1 << 63:
        return int(counts @ counts)
    return sum(count**2 for count in counts.tolist())
