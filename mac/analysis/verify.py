"""Decides whether a code is zero-error by trying every tuple of messages.

The tuples of each length are first sent in order, which gives the code's whole table of inputs and
sums. That table is held to the model. Then tuples are sent alone and in mixed batches, where each
must be decoded again and take the very same slots.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from math import prod

import numpy as np
from numpy.typing import NDArray

from mac import defaults
from mac.analysis.explain import Explanation, explain_sent
from mac.analysis.tuples import batch_blocks, send, send_all, stacked, widths_of
from mac.bits import Lengths
from mac.codes.codebook import CodebookCode
from mac.codes.interface.base import Code
from mac.codes.plugins.apart import ApartCode, naming_causes, with_cause
from mac.codes.table.code import TableCode
from mac.codes.table.proof import prove
from mac.codes.table.rate import exact_sum_rate
from mac.errors import BadInput

MAX_TOTAL_BITS = 18  # of all users together
SAMPLE = 256  # tuples of each length that are sent in mixed batches, and half as many alone
MAX_ROUNDS_ALONE = (
    1 << 14
)  # up to here and the default length, a user's code gets every tuple alone
WAITS = (
    "a block's rounds depend on the other blocks of its batch, so under feedback-noise one "
    "misheard block can spoil them all; play every round, also with no slots"
)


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
    warning: str | None = None


def verify(code: Code, bits: int | None = None) -> Verdict:
    """Check all blocks of up to `bits` bits, or without `bits` a whole codebook or table."""
    if isinstance(code, TableCode):
        return _verify_table(code, bits)
    if isinstance(code, CodebookCode):
        verdict = _verify_codebook(code)
        if verdict.counterexample or bits is None:
            return verdict
    if bits is None:
        bits = max((n for n in range(1, defaults.VERIFY_BITS + 1) if _fits(code, n)), default=1)
    return verify_blocks(code, bits)


def verify_blocks(code: Code, bits: int) -> Verdict:
    """Go from short blocks to long ones, so that a counterexample is a smallest one."""
    if bits < 1 or not _fits(code, bits):
        raise BadInput(
            f"blocks of {bits} bits cannot be enumerated: "
            f"all {code.users} users together may have 1 to {MAX_TOTAL_BITS} bits"
        )
    census: dict[int, _Census] = {}
    for length in range(1, bits + 1):
        with naming_causes(code, length):
            every = census[length] = _Census(code, length)
            faults = _faults(code, census, length)
            checked = f"all {len(every.slots)} tuples of messages at block length {length}"
            if found := next(faults, None):
                problem = with_cause(found.problem, code, length)
                return Verdict(checked, replace(found, problem=problem))
    mean = Fraction(int(every.slots.sum()), len(every.slots))
    rate = float(sum(widths_of(code, bits)) / mean)
    verdict = Verdict(f"{checked}, and all shorter ones", None, mean, int(every.slots.max()), rate)
    return replace(verdict, warning=WAITS) if every.blocks_wait_for_others() else verdict


def _verify_table(code: TableCode, bits: int | None) -> Verdict:
    blocks = None if bits is None else verify_blocks(code, bits)
    prove(code.table)
    verdict = blocks or Verdict(f"all {len(code.table.states)} states of the table")
    try:
        rate = exact_sum_rate(code.table)
    except BadInput as no_rate:
        return replace(verdict, checked=f"{verdict.checked}; {no_rate}")
    return replace(verdict, sum_rate=verdict.sum_rate or float(rate), exact_sum_rate=rate)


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


def _fits(code: Code, length: int) -> bool:
    return length <= MAX_TOTAL_BITS and sum(widths_of(code, length)) <= MAX_TOTAL_BITS


class _Census:
    """What every tuple of one block length does. Arrays have a row for each."""

    def __init__(self, code: Code, length: int) -> None:
        self._code, self._widths = code, widths_of(code, length)
        self.batches = list(send_all(code, length))
        self.slots = np.concatenate([sent.slots for sent in self.batches])
        self.sums = stacked([sent.sums for sent in self.batches])

    def broken_rules(self) -> Iterator[Counterexample]:
        """Judge the inputs and sums alone, without a look at what the decoder made of them."""
        users, numbers = range(1, self._code.users + 1), np.arange(len(self.slots))
        inputs = [stacked([sent.inputs(user) for sent in self.batches]) for user in users]
        messages = np.unravel_index(numbers, [1 << width for width in self._widths])
        history = np.zeros_like(numbers)  # equal for tuples with equal sums so far
        for slot in range(self.sums.shape[1]):
            if pair := _disagreement(history, self.slots > slot):
                yield self._example("the sums do not tell where the block ends", pair)
            for user, message, sent in zip(users, messages, inputs, strict=True):
                if pair := _disagreement(history << MAX_TOTAL_BITS | message, sent[:, slot]):
                    yield self._example(
                        f"in slot {slot + 1}, the input of user {user} depends on more than "
                        "its own message and the earlier sums",
                        pair,
                    )
            extended = history * (self._code.users + 1) + self.sums[:, slot]
            history = np.unique(extended, return_inverse=True)[1]
        if pair := _disagreement(history, numbers):
            yield self._example("two tuples of messages give the same sums", pair)

    def blocks_wait_for_others(self) -> bool:
        """Whether a block sits out rounds in its batch that it does without when alone."""
        if isinstance(self._code, TableCode):  # its barrier makes up for that
            return False
        sent = self.batches[0]
        rounds = np.transpose([played.sums.lengths for played in sent.transcript.rounds])
        for block in np.unique(rounds > 0, axis=0, return_index=True)[1][:, None]:
            alone = send(self._code, sent.lengths[block], sent.numbers[block]).transcript.rounds
            slots = [played.sums.lengths[0] for played in alone]
            if not np.array_equal(np.trim_zeros(slots, "b"), np.trim_zeros(rounds[block[0]], "b")):
                return True
        return False

    def case(self, number: int) -> Explanation:
        batch, block = divmod(number, len(self.batches[0].slots))
        return explain_sent(self._code, self.batches[batch], block)

    def _example(self, problem: str, numbers: list[int]) -> Counterexample:
        return Counterexample(problem, list(map(self.case, numbers)))


def _faults(code: Code, census: dict[int, _Census], length: int) -> Iterator[Counterexample]:
    yield from census[length].broken_rules()
    for sent in census[length].batches:
        for block in sent.wrong_blocks():
            yield Counterexample("the decoder is wrong", [explain_sent(code, sent, block)])
    counts = np.array([0, *(len(every.slots) for every in census.values())])
    rounds = counts[length] * len(census[length].batches[0].transcript.rounds)
    all_alone = (
        isinstance(code, ApartCode)
        and length <= defaults.VERIFY_BITS
        and rounds <= MAX_ROUNDS_ALONE
    )
    for lengths, numbers in _rearranged(counts, batch_blocks(code, length), all_alone):
        sent = send(code, lengths, numbers)
        for block in sent.wrong_blocks():
            problem = f"the decoder is wrong when the block is {_company(lengths, block)}"
            yield Counterexample(problem, [explain_sent(code, sent, block)])
        for block, (own, number) in enumerate(zip(lengths.tolist(), numbers.tolist(), strict=True)):
            usual = census[own].sums[number, : census[own].slots[number]]
            if not np.array_equal(sent.sums[block, : sent.slots[block]], usual):
                yield Counterexample(
                    f"a block gives other sums when it is {_company(lengths, block)}",
                    [census[own].case(number), explain_sent(code, sent, block)],
                )


def _rearranged(
    counts: Lengths, most_blocks: int, all_alone: bool
) -> Iterator[tuple[Lengths, Lengths]]:
    """Batches, as lengths and tuples. `counts` has the tuples of each length up to the newest."""
    length = len(counts) - 1
    random = np.random.default_rng(length)
    alone = np.arange(counts[length])
    if not all_alone:
        alone = np.unique([0, alone[-1], *random.permutation(alone)[: SAMPLE // 2]])
    for number in alone:
        yield np.array([length]), np.array([number])
    size, left = 1, SAMPLE
    while left > 0:
        size = size + 1 if size < most_blocks else 2
        lengths = np.where(
            random.random(size) < 0.5, length, random.integers(length, size=size) + 1
        )
        yield lengths, random.integers(counts[lengths])
        left -= size


def _company(lengths: Lengths, block: int) -> str:
    if len(lengths) == 1:
        return "sent alone"
    return f"number {block} of a batch whose lengths are {', '.join(map(str, lengths))}"


def _disagreement(keys: NDArray[np.int64], values: NDArray[np.generic]) -> list[int]:
    """Two places with the same key and different values, or none."""
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    differing = np.flatnonzero(values != values[firsts[groups]])
    return [int(firsts[groups[differing[0]]]), int(differing[0])] if len(differing) else []
