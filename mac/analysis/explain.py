"""Sends one block, and explains slot by slot what the decoder learns."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mac.analysis.explanation import Explanation
from mac.analysis.notes import fallback_notes
from mac.analysis.positions import Positions
from mac.analysis.tuples import SentBatch, every_message, send_all, stacked
from mac.bits import Bits
from mac.channel import Sums
from mac.channel.adder import Adder
from mac.codes.interface.base import Code
from mac.codes.interface.layout import shortest_block, widths_of
from mac.codes.interface.transmit import PlayedRound, Transcript, transmit
from mac.common.option_names import typed
from mac.errors import BadInput
from mac.loading import checking_shared_state, quietly

MAX_BITS = 1 << 21
MAX_ENUMERATED_BITS = 15  # of all users together


def explain(
    code: Code, messages: Sequence[str], adder: Adder | None = None, with_deductions: bool = False
) -> Explanation:
    """Send one block with a bit string from each user, and return what happened in each slot.

    Shorter messages are padded with zeros. The channel is clean unless an `adder` with faults is
    given. `with_deductions` also fills in the result's `clues`: for each sum, the bit position that
    it concerns and the users' bits that are still possible there.
    """
    _check(code, messages)
    length = max(shortest_block(code, user, len(bits)) for user, bits in enumerate(messages, 1))
    blocks = [Bits.from_strings([message]) for message in messages]
    with checking_shared_state(code, length):
        transcript = transmit(code, np.array([length]), blocks, adder)
        explanation = _describe(code, length, messages, transcript)
        with quietly():
            reader = Positions(code).reader(length) if with_deductions and length else None
    if not (reader and reader.follows):
        return explanation
    rounds = enumerate((played.sums.to_array().tolist() for played in transcript.rounds), 1)
    deductions = [reader.hear(n, len(sums), total) for n, sums in rounds for total in sums]
    return replace(explanation, clues=deductions)


def explain_sent(code: Code, sent: SentBatch, block: int) -> Explanation:
    """Return the slot-by-slot account of the block at index `block` of the batch `sent`."""
    messages = [bits.to_strings()[block] for bits in sent.messages]
    return _describe(code, int(sent.lengths[block]), messages, sent.transcript.of_block(block))


def _describe(code: Code, length: int, sent: Sequence[str], transcript: Transcript) -> Explanation:
    rounds = transcript.rounds
    sums = [total for played in rounds for total in played.sums.to_array().tolist()]
    decoded = [bits.to_strings()[0] for bits in transcript.decoded]
    return Explanation(
        code=code.name,
        messages=list(sent),
        inputs=[
            "".join(played.inputs[index].to_strings()[0] for played in rounds)
            for index in range(code.users)
        ],
        sums=sums,
        stages=[played.stage for played in rounds for _ in range(played.sums.lengths[0])],
        known=what_is_known(code, length, sums),
        decoded=[bits[: len(message)] for bits, message in zip(decoded, sent, strict=True)],
        faults=[fault for played in rounds for fault in _faults(played)],
        notes=list(map(str, fallback_notes(code, length))),
    )


def what_is_known(code: Code, length: int, sums: list[int]) -> list[str]:
    """Return for each of a block's sums what the decoder then knows, or empty text if too hard."""
    return code.narrate(length, sums) or _known_bits(code, length, sums)


def _check(code: Code, messages: Sequence[str]) -> None:
    if len(messages) != code.users:
        raise BadInput(
            f"the code {code.name} needs {code.users} messages, one for each user, not "
            f"{len(messages)}"
        )
    for user, message in enumerate(messages, 1):
        if len(message) > MAX_BITS:
            raise BadInput(f"the message of user {user} is longer than {MAX_BITS} bits")
        if stray := message.lstrip("01"):
            raise BadInput(
                f"the message of user {user} holds {stray[0]!r}; use only 0 and 1, "
                f"or {typed(text=True)}"
            )


def _faults(played: PlayedRound) -> list[str]:
    """Describe for each slot of a round how the channel falsified its sum or its feedback."""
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


def _known_bits(code: Code, length: int, sums: list[int]) -> list[str]:
    """Return for each slot the bits on which all messages that give the sums so far agree."""
    widths = widths_of(code, length)
    if not (sums and length) or sum(widths) > MAX_ENUMERATED_BITS:
        return [""] * len(sums)
    tuples, borders = every_message(widths), np.cumsum(widths)[:-1]
    with quietly():  # The author is looking at one block, and not at all these.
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
