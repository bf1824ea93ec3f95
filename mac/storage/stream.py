"""Provides the two ends of a stream: endless random bits, and a sink that only counts.

A stream has no digests to check. Its sink draws the users' bits again from the seed, after the
decoder is done with a batch, and counts the differences.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from mac.bits import Bits, Buffer
from mac.channel.hashing import hashed
from mac.codes.interface.base import Code
from mac.codes.interface.layout import ENDLESS, bits_in_block
from mac.protocol.batch_decoder import Tally
from mac.protocol.ports import Offer, Source
from mac.protocol.settings import Settings

STREAMS = 1 << 32  # Hashed with the seed, this gives a key that no noise generator uses.


class StreamSource(Source):
    """An endless message of random bits from a seed.

    Every bit is generated twice, to send it and to check it, so this uses a faster generator than
    `RandomSource`.
    """

    name, bits = "a stream", ENDLESS
    _digest = ""

    def __init__(self, seed: int, user: int) -> None:
        self._key = hashed(hashed(np.array([seed], np.uint64), STREAMS), user)[0]

    def read(self, start: int, size: int) -> Buffer:
        """Generate `size` bytes of the stream, from byte `start` on."""
        from mac.channel.compiled import fill

        words = np.empty((start % 8 + size) // 8 + 1, np.uint64)
        fill(self._key, start // 8, words)
        return words.view(np.uint8)[start % 8 :][:size].data


class StreamSink:
    """A `Sink` that stores nothing, but compares the decoded bits with those that were sent.

    It adds `payload_bits`, `good_bits`, `bit_errors` and `block_errors` to `counters`.
    """

    offers: Sequence[Offer] | None = None
    inputs: Sequence[Offer] = ()
    intact: Sequence[bool] | None = None
    may_start_over = False

    def __init__(
        self, code: Code, settings: Settings, tally: Tally, counters: Counter[str]
    ) -> None:
        self._code, self.block_bits = code, settings.block_bits
        self._sources = [StreamSource(settings.seed, user + 1) for user in range(code.users)]
        self.tally, self.counters = tally, counters

    def begin(self, offers: Sequence[Offer]) -> None:
        """Keep `offers`, the size and digest that each encoder announces. No file is opened."""
        self.offers = offers

    def commit(self, messages: Sequence[Bits], tally: Tally) -> None:
        """Count one decoded batch's bits and errors, and add its block and slot counts, `tally`."""
        wrong, payload = np.zeros((2, tally.blocks), np.int64)
        for user, (decoded, source) in enumerate(zip(messages, self._sources, strict=True), 1):
            offset = self.tally.blocks * bits_in_block(self._code, user, self.block_bits)
            sent = Bits.from_bytes(source.read(offset // 8, len(decoded.data)), decoded.lengths)
            wrong += (sent ^ decoded).count()
            payload += decoded.lengths
        self.tally += tally
        self.counters.update(
            payload_bits=int(payload.sum()),
            good_bits=int(payload[wrong == 0].sum()),
            bit_errors=int(wrong.sum()),
            block_errors=int(np.count_nonzero(wrong)),
        )

    def check(self) -> None:
        """Do nothing. A stream has no last block, so this is never called."""

    publish = check
