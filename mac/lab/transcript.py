"""Records the slots of a run with texts, and decodes the texts as far as the sums allow."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, groupby, islice, repeat

from mac.analysis.positions import BlockReader, Deduction, Positions
from mac.analysis.settled import UNKNOWN, settled_bits
from mac.analysis.slots import MAX_SHOWN, Slot
from mac.codes.greedy.following import candidates_of
from mac.codes.interface.base import Code
from mac.codes.interface.layout import Layout, widths_of
from mac.codes.interface.traits import sender_of, traits_of
from mac.common.texts import as_bit_string
from mac.lab.stage_rules import rule_of_stage
from mac.protocol.events import Added
from mac.protocol.settings import Settings

Span = tuple[str, str]  # some text, and whether it is "right", "wrong" or "unknown"


class Transcript:
    """A record of a run's slots so far, and of the message bits that their sums have revealed.

    `sent` holds the users' texts. `slots` keeps only as many slots as the web page shows, and
    `count` is the number of all. `rules` says for each stage so far why its bits are sent.
    """

    def __init__(self, code: Code, settings: Settings, sent: Sequence[bytes]) -> None:
        self._sent, self._block_bits = sent, settings.block_bits
        self._check, self._repair = settings.check_bits, settings.repair
        layout = Layout(code, settings.block_bits, [8 * len(message) for message in sent])
        self._lengths = layout.cut(0, layout.blocks).lengths().tolist() if layout.blocks else []
        self._positions = Positions(code)
        # The texts may be too short for the code itself, so that its fallback sends them.
        self._sender = sender_of(code, layout.bits)
        is_plain = layout.blocks == 1 and not (settings.arq or settings.repair)
        self._asks_decoder = is_plain and traits_of(self._sender).shows_settled_bits
        self._start_attempt()  # This runs the code, which is too slow to do at the first slot.
        self._learnt: list[tuple[int, int, Deduction]] = []  # a slot, a bit's index, and its clue
        # If the code keeps candidates: a slot, its block, and the bits that they then agree on.
        self._agreed: list[tuple[int, int, list[str]]] = []
        self._widths = widths_of(code, settings.block_bits)
        self._decoded: list[str] | None = None
        # Every update of every tab asks for the bits, mostly after the same slot as the last time.
        self._deduced_after = lru_cache(1)(self._deduce)
        self._latest = 0, 0, 0
        self._piece: Added | None = None
        self.slots: list[Slot] = []
        self.rules: dict[str, str] = {}
        self.count = self.end_of_round = 0

    def add(self, piece: Added) -> None:
        """Record the bits and sums of the slots in this event, unless they are recorded already."""
        place = piece.attempt, piece.round, piece.offset
        if place <= self._latest:  # The piece is being repeated for a node that was killed.
            return
        if piece.attempt > self._latest[0]:
            self._start_attempt()
        self._latest = place
        piece = self._piece = piece.after(self._piece or piece)
        self.end_of_round = self.count - piece.offset + int(piece.slots.sum())
        if piece.stage not in self.rules:
            self.rules[piece.stage] = rule_of_stage(self._sender, piece.stage, self._repair)
        owners = chain.from_iterable(
            repeat(owner, owner[1])
            for owner in zip(piece.blocks.tolist(), piece.slots.tolist(), strict=True)
        )
        columns = zip(islice(owners, piece.offset, None), piece.sums, *piece.inputs, strict=False)
        for (block, slots), total, *inputs in columns:
            self.count += 1
            deduction = self._readers[block].hear(piece.round, slots, total)
            in_checksum = bool(deduction and deduction.position >= self._lengths[block])
            if deduction and not in_checksum:
                at = block * self._block_bits + deduction.position
                self._learnt.append((self.count, at, deduction))
            if self.count <= MAX_SHOWN:
                seen = "".join(inputs), block, piece.attempt, self._narrate(block, total)
                self.slots.append(
                    Slot(self.count, piece.stage, total, deduction, *seen, in_checksum=in_checksum)
                )

    @property
    def settles_bit_by_bit(self) -> bool:
        """True if decoded bits can be shown during the run, and False if only at its end."""
        follows = any(self._candidates) or any(reader.follows for reader in self._readers)
        return self._asks_decoder or bool(self._learnt) or follows

    def close(self, decoded: Sequence[bytes]) -> None:
        """Replace the bits deduced along the way by the messages that the channel decoded."""
        self._decoded = list(map(as_bit_string, decoded))

    def bits_after(self, slots: int) -> list[str]:
        """Return each user's bits as known after so many slots, with `UNKNOWN` for open ones."""
        if self._decoded is not None and slots == self.count:
            return self._decoded
        return self._deduced_after(slots)

    def as_texts(self, bits: Sequence[str]) -> list[list[Span]]:
        """Turn each user's decoded `bits` into text, marked where it differs from what was sent.

        A text is a list of pieces, each labelled "right", "wrong" or "unknown".
        """
        return list(map(_spans, bits, self._sent))

    def _narrate(self, block: int, total: int) -> str:
        """Return what a sum leaves of its block's list of candidates, if the code keeps one."""
        if not ((candidates := self._candidates[block]) and candidates.is_running):
            return ""
        line = candidates.narrate(total)
        bits = list(map(candidates.known_bits, range(len(self._sent))))
        self._agreed.append((self.count, block, bits))
        return line

    def _deduce(self, slots: int) -> list[str]:
        if any(self._candidates):
            known = {block: bits for slot, block, bits in self._agreed if slot <= slots}
            blocks = [known.get(n, [""] * len(self._sent)) for n in range(len(self._lengths))]
            by_user = zip(zip(*blocks, strict=True), self._widths, self._sent, strict=True)
            return [
                "".join(bits[:width].ljust(width, UNKNOWN) for bits in own)[: 8 * len(sent)]
                for own, width, sent in by_user
            ]
        if self._asks_decoder:
            sums = [slot.sum for slot in self.slots[:slots]]
            padded = settled_bits(self._sender, self._lengths[0], sums)
            return [bits[: 8 * len(sent)] for bits, sent in zip(padded, self._sent, strict=True)]
        latest = {at: clue.candidates for slot, at, clue in self._learnt if slot <= slots}
        return [
            "".join(_agreed(latest.get(at, ()), user) for at in range(8 * len(message)))
            for user, message in enumerate(self._sent)
        ]

    def _start_attempt(self) -> None:
        lengths = [length + self._check for length in self._lengths]
        # Repair sends a long block in parts, which the events do not tell apart.
        is_whole = not self._repair or max(lengths, default=0) <= self._sender.block_bits
        self._candidates = [candidates_of(self._sender, n) if is_whole else None for n in lengths]
        self._readers: list[BlockReader] = list(map(self._positions.reader, lengths))


def _agreed(candidates: Sequence[str], user: int) -> str:
    """Return the bit that the user at this index has in all the candidates, or `UNKNOWN`."""
    values = {candidate[user] for candidate in candidates}
    return values.pop() if len(values) == 1 else UNKNOWN


def _spans(bits: str, sent: bytes) -> list[Span]:
    """Decode bits as UTF-8, and group the characters by how they compare with those `sent`."""
    octets = [bits[start : start + 8] for start in range(0, len(bits), 8)]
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
