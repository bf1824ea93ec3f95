"""One block, slot by slot, with what each slot tells the decoder."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mac.analysis.explanation import Explanation
from mac.analysis.positions import Positions
from mac.analysis.tuples import Sent, every_message, send_all, stacked
from mac.bits import Bits
from mac.channel import Sums
from mac.channel.adder import Adder
from mac.codes.interface.base import Code
from mac.codes.interface.transmit import PlayedRound, Transcript, transmit
from mac.codes.notes import fallback_notes
from mac.codes.plugins.shared_state import checking_shared_state
from mac.errors import BadInput

MAX_BITS = 1 << 21
MAX_ENUMERATED_BITS = 15  # of all users together


def explain(
    code: Code, messages: Sequence[str], adder: Adder | None = None, with_clues: bool = False
) -> Explanation:
    """Send one block. Shorter messages are padded with zeros."""
    _check(code, messages)
    length = _block_length(code, messages)
    blocks = [Bits.from_strings([message]) for message in messages]
    with checking_shared_state(code, length):
        transcript = transmit(code, np.array([length]), blocks, adder)
        told = _told(code, length, messages, transcript)
        if not (with_clues and length and (reader := Positions(code).reader(length)).follows):
            return told
    rounds = enumerate((played.sums.to_array().tolist() for played in transcript.rounds), 1)
    return replace(told, clues=[reader.hear(n, len(sums), s) for n, sums in rounds for s in sums])


def explain_sent(code: Code, sent: Sent, block: int) -> Explanation:
    """One block of a batch, as it went there."""
    messages = [bits.to_strings()[block] for bits in sent.messages]
    return _told(code, int(sent.lengths[block]), messages, sent.transcript.of_block(block))


def _told(code: Code, length: int, messages: Sequence[str], transcript: Transcript) -> Explanation:
    rounds = transcript.rounds
    sums = [total for played in rounds for total in played.sums.to_array().tolist()]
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
        notes=list(map(str, fallback_notes(code, length))),
    )


def _check(code: Code, messages: Sequence[str]) -> None:
    if len(messages) != code.users:
        raise BadInput(f"{code.name} needs {code.users} messages, not {len(messages)}")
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
    right = Adder((), 0, np.arange(1)).add(played.inputs)[0].to_array()
    sums = played.sums.to_array()
    found: dict[int, list[str]] = defaultdict(list)
    for slot in np.flatnonzero(sums != right).tolist():
        found[slot].append(f"the sum should be {right[slot]}")
    for user, heard in enumerate(map(Sums.to_array, played.heard), 1):
        for slot in np.flatnonzero(heard != sums).tolist():
            found[slot].append(f"user {user} hears {heard[slot]}")
    faults = [""] * len(sums)
    for slot, phrases in found.items():
        faults[slot] = ", ".join(phrases)
    return faults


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
