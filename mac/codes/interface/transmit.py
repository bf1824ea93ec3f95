"""Runs a code over the adder directly, with no protocol between the parties."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits, Lengths
from mac.channel import Sums
from mac.channel.adder import Adder
from mac.codes.interface.base import Code
from mac.codes.interface.parties import Decoder, Encoder
from mac.errors import CodeError


@dataclass(frozen=True)
class PlayedRound:
    """The record of one round: each user's bits, the decoder's sums, and what each user heard."""

    stage: str
    inputs: list[Bits]
    sums: Sums
    heard: list[Sums]
    barriers: int
    """How many `Barrier` markers the decoder had passed before this round."""


@dataclass(frozen=True)
class Transcript:
    """The record of sending one batch: its rounds, the decoder's result, and each block's slots."""

    rounds: list[PlayedRound]
    decoded: list[Bits]
    suspect: NDArray[np.bool_]
    slots: Lengths

    def of_block(self, block: int) -> Transcript:
        """Return the transcript of the one block with this index."""
        only = np.array([block])
        rounds = [
            PlayedRound(
                played.stage,
                [bits.select(only) for bits in played.inputs],
                played.sums.select(only),
                [sums.select(only) for sums in played.heard],
                played.barriers,
            )
            for played in self.rounds
        ]
        decoded = [bits.select(only) for bits in self.decoded]
        return Transcript(rounds, decoded, self.suspect[only], self.slots[only])


def random_trial(code: Code, lengths: Lengths) -> Transcript | None:
    """Send random blocks on a clean channel. Return None if the code fails or decodes wrongly.

    The blocks are the same in every call.
    """
    random = np.random.default_rng(0)
    try:
        widths = [code.message_bits(user + 1, lengths) for user in range(code.users)]
        sent = [Bits.from_bytes(random.bytes(int(bits.sum()) // 8 + 1), bits) for bits in widths]
        transcript = transmit(code, lengths, sent)
    except CodeError:
        return None
    pairs = zip(sent, transcript.decoded, strict=True)
    return transcript if all(mine.data == theirs.data for mine, theirs in pairs) else None


def transmit(
    code: Code, lengths: Lengths, messages: Sequence[Bits], adder: Adder | None = None
) -> Transcript:
    """Send a batch of blocks through `adder`, by default a clean one, and return the transcript.

    Messages shorter than the blocks carry are padded with zeros.
    """
    adder = adder or Adder((), 0, np.arange(len(lengths)))
    encoders = [
        Encoder(code, user, message.cut(code.message_bits(user, lengths)))
        for user, message in enumerate(messages, 1)
    ]
    decoder = Decoder(code, lengths)
    rounds = []
    while decoder.round:
        slots = decoder.round.lengths
        inputs = [
            encoder.fitted_bits(slots, decoder.barriers)
            if adder.has_feedback_noise
            else encoder.exact_bits(slots)
            for encoder in encoders
        ]
        sums, heard = adder.add(inputs)
        rounds.append(PlayedRound(decoder.round.stage, inputs, sums, heard, decoder.barriers))
        for encoder, feedback in zip(encoders, heard, strict=True):
            encoder.hear(feedback)
        decoder.hear(sums)
    return Transcript(rounds, decoder.messages, decoder.suspect, decoder.slots)
