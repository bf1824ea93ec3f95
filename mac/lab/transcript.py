"""Records the slots of a run with texts, and decodes the texts as far as the sums allow."""

from collections.abc import Sequence
from itertools import chain, groupby, islice, repeat

from mac.analysis.positions import BlockReader, Deduction, Positions
from mac.analysis.slots import MAX_SHOWN, Slot
from mac.codes.interface.base import Code
from mac.codes.layout import Layout
from mac.common.texts import as_bit_string
from mac.protocol.events import Added
from mac.protocol.settings import Settings

UNKNOWN = "?"

Span = tuple[str, str]  # some text, and whether it is "right", "wrong" or "unknown"


class Transcript:
    """A record of a run's slots so far, and of the message bits that their sums have revealed.

    `sent` holds the users' texts. `slots` keeps only as many slots as the web page shows, and
    `count` is the number of all.
    """

    def __init__(self, code: Code, settings: Settings, sent: Sequence[bytes]) -> None:
        self._sent, self._block_bits = sent, settings.block_bits
        self._check = settings.check_bits
        layout = Layout(code, settings.block_bits, [8 * len(message) for message in sent])
        self._lengths = layout.cut(0, layout.blocks).lengths().tolist() if layout.blocks else []
        self._positions = Positions(code)
        self._start_attempt()  # This runs the code, which is too slow to do at the first slot.
        self._bits = [[UNKNOWN] * (8 * len(message)) for message in sent]
        self._latest = 0, 0, 0
        self._piece: Added | None = None
        self.slots: list[Slot] = []
        self.count = 0

    def add(self, piece: Added) -> None:
        """Record the bits and sums of the slots in this event, unless they are recorded already."""
        place = piece.attempt, piece.round, piece.offset
        if place <= self._latest:  # The piece is being repeated for a node that was killed.
            return
        if piece.attempt > self._latest[0]:
            self._start_attempt()
        self._latest = place
        piece = self._piece = piece.after(self._piece or piece)
        owners = chain.from_iterable(
            repeat(owner, owner[1])
            for owner in zip(piece.blocks.tolist(), piece.slots.tolist(), strict=True)
        )
        columns = zip(islice(owners, piece.offset, None), piece.sums, *piece.inputs, strict=False)
        for (block, slots), total, *inputs in columns:
            self.count += 1
            if deduction := self._readers[block].hear(piece.round, slots, total):
                self._learn(block, deduction)
            if self.count <= MAX_SHOWN:
                seen = "".join(inputs), block, piece.attempt
                self.slots.append(Slot(self.count, piece.stage, total, deduction, *seen))

    def close(self, decoded: Sequence[bytes]) -> None:
        """Replace the bits deduced along the way by the messages that the channel decoded."""
        self._bits = [list(as_bit_string(message)) for message in decoded]

    def received(self) -> list[list[Span]]:
        """Return each user's text as received so far, in spans that are right, wrong or unknown."""
        return list(map(_spans, self._bits, self._sent))

    def _start_attempt(self) -> None:
        lengths = (length + self._check for length in self._lengths)
        self._readers: list[BlockReader] = list(map(self._positions.reader, lengths))

    def _learn(self, block: int, deduction: Deduction) -> None:
        at = block * self._block_bits + deduction.position
        for user, bits in enumerate(self._bits):
            if deduction.position < self._lengths[block] and at < len(bits):
                values = {candidate[user] for candidate in deduction.candidates}
                bits[at] = values.pop() if len(values) == 1 else UNKNOWN


def _spans(bits: list[str], sent: bytes) -> list[Span]:
    """Decode bits as UTF-8, and group the characters by how they compare with those `sent`."""
    octets = ["".join(bits[start : start + 8]) for start in range(0, len(bits), 8)]
    characters: list[Span] = []
    at = 0
    for unknown, group in groupby(octets, lambda octet: UNKNOWN in octet):
        data = bytes(0 if unknown else int(octet, 2) for octet in group)
        for character in data.decode(errors="surrogateescape"):
            its_bytes = character.encode(errors="surrogateescape")
            right = sent.startswith(its_bytes, at)
            stray = "\udc80" <= character <= "\udcff"
            if unknown or (stray and right and UNKNOWN in bits):  # or its other bytes are unknown
                characters.append(("·", "unknown"))
            elif right and not stray:
                characters.append((character, "right"))
            else:
                characters.append((character if character.isprintable() else "\ufffd", "wrong"))
            at += len(its_bytes)
    runs = groupby(characters, lambda character: character[1])
    return [("".join(text for text, _ in run), kind) for kind, run in runs]
