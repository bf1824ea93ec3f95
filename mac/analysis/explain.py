"""One block, slot by slot, with what each slot tells the decoder."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mac import texts as utf8
from mac.analysis.tuples import Sent, every_message, send_all, stacked
from mac.bits import Bits, Sums
from mac.channel.adder import Adder
from mac.codes.interface.base import Code
from mac.codes.interface.transmit import PlayedRound, Transcript, transmit
from mac.codes.plugins.apart import naming_causes
from mac.errors import BadInput

MAX_BITS = 1 << 21
MAX_ENUMERATED_BITS = 15  # of all users together


@dataclass(frozen=True)
class Explanation:
    """`messages`, `inputs` and `decoded` hold a bit string per user; the rest an entry per slot."""

    code: str
    messages: list[str]
    inputs: list[str]
    sums: list[int]
    stages: list[str]
    known: list[str]
    decoded: list[str]
    faults: list[str]
    """What a faulty channel did in each slot; mostly nothing."""
    texts: list[str] | None = None
    """What was decoded, if texts were sent."""


def explain(code: Code, messages: Sequence[str], adder: Adder | None = None) -> Explanation:
    """Send one block. Shorter messages are padded with zeros."""
    _check(code, messages)
    length = _block_length(code, messages)
    blocks = [Bits.from_strings([message]) for message in messages]
    with naming_causes(code, length):
        return _told(code, length, messages, transmit(code, np.array([length]), blocks, adder))


def explain_texts(code: Code, texts: Sequence[str]) -> Explanation:
    if len(texts) != code.users:
        raise BadInput(f"{code.name} needs {code.users} texts, not {len(texts)}")
    told = explain(
        code, [utf8.as_bit_string(utf8.encoded(text, user)) for user, text in enumerate(texts, 1)]
    )
    return replace(told, texts=[utf8.decoded(utf8.from_bit_string(bits)) for bits in told.decoded])


def explain_sent(code: Code, sent: Sent, block: int) -> Explanation:
    """One block of a batch, as it went there."""
    messages = [bits.to_strings()[block] for bits in sent.messages]
    return _told(code, int(sent.lengths[block]), messages, sent.transcript.of_block(block))


def _told(code: Code, length: int, messages: Sequence[str], transcript: Transcript) -> Explanation:
    rounds = transcript.rounds
    sums = [int(total) for played in rounds for total in played.sums.to_array()]
    decoded = [bits.to_strings()[0] for bits in transcript.decoded]
    known = code.narrate(length, sums) or _known_bits(code, length, sums, decoded)
    return Explanation(
        code=code.name,
        messages=list(messages),
        inputs=[
            "".join(played.inputs[index].to_strings()[0] for played in rounds)
            for index in range(code.users)
        ],
        sums=sums,
        stages=[played.stage for played in rounds for _ in range(played.sums.lengths[0])],
        known=known,
        decoded=[bits[: len(message)] for bits, message in zip(decoded, messages, strict=True)],
        faults=[fault for played in rounds for fault in _faults(played)],
    )


def _check(code: Code, messages: Sequence[str]) -> None:
    if len(messages) != code.users:
        raise BadInput(f"{code.name} needs {code.users} bit strings, not {len(messages)}")
    for user, message in enumerate(messages, 1):
        if len(message) > MAX_BITS:
            raise BadInput(f"the message of user {user} is longer than {MAX_BITS} bits")
        if stray := message.lstrip("01"):
            raise BadInput(
                f"the message of user {user} holds {stray[0]!r}; use only 0 and 1, or --text"
            )


def _block_length(code: Code, messages: Sequence[str]) -> int:
    lengths = np.arange(max(map(len, messages)) + 1)
    return max(
        int(np.searchsorted(code.message_bits(user, lengths), len(message)))
        for user, message in enumerate(messages, 1)
    )


def _faults(played: PlayedRound) -> list[str]:
    right = np.sum([bits.to_array() for bits in played.inputs], axis=0)
    sums = played.sums.to_array()
    found: dict[int, list[str]] = defaultdict(list)
    for slot in np.flatnonzero(sums != right).tolist():
        found[slot].append(f"the sum should be {right[slot]}")
    for user, heard in enumerate(map(Sums.to_array, played.heard), 1):
        for slot in np.flatnonzero(heard != sums).tolist():
            found[slot].append(f"user {user} hears {heard[slot]}")
    return [", ".join(found.get(slot, ())) for slot in range(len(sums))]


def _known_bits(code: Code, length: int, sums: list[int], decoded: list[str]) -> list[str]:
    """After each slot, the bits on which all messages that give these sums agree."""
    widths = [len(bits) for bits in decoded]
    if not (sums and length) or sum(widths) > MAX_ENUMERATED_BITS:
        return [""] * len(sums)
    tuples, borders = every_message(widths), np.cumsum(widths)[:-1]
    batches = list(send_all(code, length))
    all_sums, alive = stacked([sent.sums for sent in batches]), np.arange(len(tuples))
    slots = np.concatenate([sent.slots for sent in batches])
    known = []
    for slot, total in enumerate(sums):
        alive = alive[slots[alive] > slot]
        if len(alive):
            alive = alive[all_sums[alive, slot] == total]
        if len(alive):
            low, high = tuples[alive].min(axis=0), tuples[alive].max(axis=0)
            marks = np.where(low == high, low.astype(str), "?")
            known.append(" ".join("".join(part) for part in np.split(marks, borders)))
        else:
            known.append("no messages give these sums")
    return known
