"""Sends blocks by a code while every party decodes them, so that encoders learn their errors."""

import numpy as np

from mac.bits import Bits, Lengths
from mac.channel import Sums
from mac.codes.interface.base import Barrier, Code, Round
from mac.codes.interface.layout import Layout, widths_of
from mac.codes.interface.parties import Decoder, Encoder
from mac.remedies.repair.rounds import OwnBits, PartyRound, PartyRounds


def send_blocks(
    code: Code, lengths: Lengths, own: OwnBits | None, stage: str = ""
) -> PartyRounds[list[Bits]]:
    """Send blocks by the code, and return each user's blocks as the decoder receives them.

    `own` is this party's data, or None for the decoder. `stage` is a prefix for the rounds' labels.
    """
    parts = _Parts(code, lengths)
    decoder = Decoder(code, parts.lengths)
    encoder = own and Encoder(code, own.user, parts.split(own.user, own.bits))
    barriers = 0
    while True:
        for _ in range(barriers, barriers := decoder.barriers + (decoder.round is None)):
            yield Barrier()
        if decoder.round is None:
            return [parts.join(user, bits) for user, bits in enumerate(decoder.messages, 1)]
        slots = decoder.round.lengths
        by_block = Round(parts.totals(slots), stage + decoder.round.stage)
        bits = (
            Bits.from_bytes(encoder.exact_bits(slots).data, by_block.lengths) if encoder else None
        )
        heard = yield PartyRound(by_block, bits)
        sums = Sums.from_bytes((plane.data for plane in heard.planes), slots)
        decoder.hear(sums)
        if encoder:
            encoder.hear(sums)


class _Parts:
    """The division of long blocks into pieces no longer than the code's own block length.

    A block's pieces lie side by side in every round, so splitting and joining them only changes
    where the bits are cut.
    """

    def __init__(self, code: Code, lengths: Lengths) -> None:
        self._code, self._whole = code, lengths
        if lengths.max() <= code.block_bits:
            self.lengths, self._firsts = lengths, np.arange(len(lengths))
            return
        of_length = {length: self._cut(length) for length in set(lengths.tolist())}
        parts = [of_length[length] for length in lengths.tolist()]
        self.lengths, self._firsts = np.concatenate(parts), np.cumsum([0, *map(len, parts[:-1])])

    def totals(self, by_part: Lengths) -> Lengths:
        return np.add.reduceat(by_part, self._firsts)

    def split(self, user: int, blocks: Bits) -> Bits:
        widths = self._code.message_bits(user, self.lengths)
        return Bits.from_bytes(blocks.cut(self.totals(widths)).data, widths)

    def join(self, user: int, parts: Bits) -> Bits:
        blocks = Bits.from_bytes(parts.data, self.totals(parts.lengths))
        return blocks.cut(self._code.message_bits(user, self._whole))

    def _cut(self, length: int) -> Lengths:
        code = self._code
        if length <= code.block_bits:
            return np.array([length])
        layout = Layout(code, code.block_bits, widths_of(code, length))
        return layout.cut(0, layout.blocks).lengths()
