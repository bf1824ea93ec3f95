"""Decides whether a code is zero-error by trying every tuple of messages."""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import prod

import numpy as np
from numpy.typing import NDArray

from mac.bits import Bits
from mac.codes.base import Code
from mac.codes.codebook import CodebookCode
from mac.codes.explain import Explanation, every_message, explain, sums_by_block
from mac.codes.table.code import TableCode
from mac.codes.table.proof import prove
from mac.codes.table.rate import exact_sum_rate
from mac.codes.transmit import Transcript, transmit
from mac.errors import BadInput

MAX_TOTAL_BITS = 18  # of all users together
DEFAULT_BITS = 4


@dataclass(frozen=True)
class Counterexample:
    problem: str
    cases: list[Explanation]


@dataclass(frozen=True)
class Verdict:
    checked: str
    counterexample: Counterexample | None = None
    mean_slots: Fraction | None = None
    max_slots: int | None = None
    sum_rate: float | None = None
    exact_sum_rate: Fraction | None = None
    """Of a table, on long blocks."""


def verify(code: Code, bits: int | None = None) -> Verdict:
    """Check all blocks of up to `bits` bits, or without `bits` a whole codebook or table."""
    if isinstance(code, TableCode):
        return _verify_table(code, bits)
    if isinstance(code, CodebookCode):
        verdict = _verify_codebook(code)
        if verdict.counterexample or bits is None:
            return verdict
    if bits is None:
        bits = max((n for n in range(1, DEFAULT_BITS + 1) if _fits(code, n)), default=1)
    return verify_blocks(code, bits)


def verify_blocks(code: Code, bits: int) -> Verdict:
    """Go from short blocks to long ones, so that a counterexample is a smallest one."""
    if bits < 1 or not _fits(code, bits):
        raise BadInput(
            f"blocks of {bits} bits cannot be enumerated: "
            f"all {code.users} users together may have 1 to {MAX_TOTAL_BITS} bits"
        )
    for length in range(1, bits + 1):
        trial = _Trial(code, length)
        checked = f"all {len(trial.slots)} tuples of messages at block length {length}"
        if counterexample := trial.broken_rule() or trial.wrong_decoding():
            return Verdict(checked, counterexample)
    mean = Fraction(int(trial.slots.sum()), len(trial.slots))
    rate = float(sum(_widths(code, bits)) / mean)
    return Verdict(f"{checked}, and all shorter ones", None, mean, int(trial.slots.max()), rate)


def _verify_table(code: TableCode, bits: int | None) -> Verdict:
    blocks = None if bits is None else verify_blocks(code, bits)
    prove(code.table)
    rate = exact_sum_rate(code.table)
    if blocks:
        return replace(blocks, exact_sum_rate=rate)
    checked = f"all {len(code.table.states)} states of the table"
    return Verdict(checked, sum_rate=float(rate), exact_sum_rate=rate)


def _verify_codebook(code: CodebookCode) -> Verdict:
    checked = f"all {prod(code.sizes)} tuples of words"
    pair = code.collision()
    if not pair:
        return Verdict(checked, None, Fraction(code.word_slots), code.word_slots, code.sum_rate)
    sums = [column.count("1") for column in zip(*pair[0], strict=True)]
    blank = [""] * len(sums)
    cases = [
        Explanation(code.name, words, words, sums, blank, blank, pair[0], blank) for words in pair
    ]
    return Verdict(checked, Counterexample("two tuples of words give the same sums", cases))


def _widths(code: Code, length: int) -> list[int]:
    lengths = np.array([length])
    return [int(code.message_bits(user, lengths)[0]) for user in range(1, code.users + 1)]


def _fits(code: Code, length: int) -> bool:
    return length <= MAX_TOTAL_BITS and sum(_widths(code, length)) <= MAX_TOTAL_BITS


class _Trial:
    """Every tuple of messages of one block length, sent as one batch."""

    def __init__(self, code: Code, length: int) -> None:
        widths = _widths(code, length)
        tuples = every_message(widths)
        self._code = code
        self._rows = np.split(tuples, np.cumsum(widths)[:-1], axis=1)
        self._sent = [
            Bits.from_array(rows, np.full(len(rows), rows.shape[1])) for rows in self._rows
        ]
        self._transcript = transmit(code, np.full(len(tuples), length), self._sent)
        self.slots = self._transcript.slots

    def broken_rule(self) -> Counterexample | None:
        """Judge the inputs and sums alone, without a look at what the decoder made of them."""
        sums = sums_by_block(self._transcript)
        inputs = [_inputs_by_block(self._transcript, index) for index in range(self._code.users)]
        numbers = [rows @ (1 << np.arange(rows.shape[1])) for rows in self._rows]
        history = np.zeros(len(sums), np.int64)  # equal for tuples with equal sums so far
        for slot in range(sums.shape[1]):
            if pair := _disagreement(history, self.slots > slot):
                return self._example("the sums do not tell where the block ends", pair)
            for user, (number, sent) in enumerate(zip(numbers, inputs, strict=True), 1):
                if pair := _disagreement(history << MAX_TOTAL_BITS | number, sent[:, slot]):
                    return self._example(
                        f"in slot {slot + 1}, the input of user {user} depends on more than "
                        "its own message and the earlier sums",
                        pair,
                    )
            extended = history * (self._code.users + 1) + sums[:, slot]
            history = np.unique(extended, return_inverse=True)[1]
        if pair := _disagreement(history, np.arange(len(sums))):
            return self._example("two tuples of messages give the same sums", pair)
        return None

    def wrong_decoding(self) -> Counterexample | None:
        pairs = zip(self._sent, self._transcript.decoded, strict=True)
        wrong = np.flatnonzero(np.sum([(sent ^ got).count() for sent, got in pairs], axis=0))
        return self._example("the decoder is wrong", [int(wrong[0])]) if len(wrong) else None

    def _example(self, problem: str, tuples: list[int]) -> Counterexample:
        cases = [["".join(map(str, rows[index])) for rows in self._rows] for index in tuples]
        return Counterexample(problem, [explain(self._code, messages) for messages in cases])


def _inputs_by_block(transcript: Transcript, index: int) -> NDArray[np.uint8]:
    width = int(transcript.slots.max())
    if not width:
        return np.zeros((len(transcript.slots), 0), np.uint8)
    sent = Bits.join([played.inputs[index] for played in transcript.rounds])
    return sent.cut(width).to_array().reshape(-1, width)


def _disagreement(keys: NDArray[np.int64], values: NDArray[np.generic]) -> list[int]:
    """Two places with the same key and different values, or none."""
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    differing = np.flatnonzero(values != values[firsts[groups]])
    return [int(firsts[groups[differing[0]]]), int(differing[0])] if len(differing) else []
