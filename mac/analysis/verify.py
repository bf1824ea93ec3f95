"""Decides whether a code is zero-error by trying every tuple of messages.

The tuples of each length are first sent in order, which gives the code's whole table of inputs and
sums. That table is checked against the model. Then tuples are sent alone and in mixed batches,
where each must be decoded again and take the very same slots. Last, each party of a user's Python
code is asked the same questions again, because all this proves nothing if its answers can change.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from math import log2, prod

import numpy as np

from mac.analysis.comparison import compared
from mac.analysis.cycle_tree import CycleTree
from mac.analysis.enumeration import Counterexample, Enumeration
from mac.analysis.explain import explain_sent
from mac.analysis.notes import fallback_notes
from mac.analysis.tuples import MANY_USERS, batch_blocks, send
from mac.analysis.verdict import Verdict
from mac.bits import Lengths
from mac.codes.codebook import MAX_TUPLES, CodebookCode
from mac.codes.cooperative.code import CooperativeCode
from mac.codes.cooperative.proof import prove as prove_rules
from mac.codes.cycle.code import UnrolledCode
from mac.codes.greedy.code import Greedy
from mac.codes.interface.base import Code
from mac.codes.interface.layout import widths_of
from mac.codes.interface.parties import DECODER
from mac.codes.table.code import TableCode
from mac.codes.table.proof import prove
from mac.codes.table.rate import exact_sum_rate
from mac.common import defaults
from mac.common.notices import announce_step
from mac.errors import BadInput, Case, CodeError, CutOff, LimitPassed, PartyDied, Stalled
from mac.loading import (
    SingleWords,
    UserCode,
    checking_shared_state,
    is_product_code,
    with_shared_state,
)

MAX_TOTAL_BITS = 18  # of all users together
QUICK_TOTAL_BITS = 16  # the same for a built-in code, unless more are asked for
MAX_SENT_BITS = 10  # Of a longer block of greedy, only a sample goes through all parties.
SAMPLE = 256  # tuples of each length that are sent in mixed batches, and half as many alone
# A user's code is sent every tuple alone if that takes at most this many rounds, and the blocks are
# no longer than the default.
MAX_ROUNDS_ALONE = 1 << 14
BATCH_DEPENDENCE_WARNING = (
    "a block's rounds depend on the other blocks of its batch, so under feedback-noise one "
    "misheard block can spoil them all; play every round, also with no slots"
)


def verify(code: Code, bits: int | None = None) -> Verdict:
    """Return a verdict on whether the code decodes every combination of messages correctly.

    With `bits`, all blocks of up to that many bits are tried. Without it, a code from a JSON file
    or with a fixed set of messages is checked completely, as is a built-in one of those kinds. Any
    other is tried on short blocks.
    """
    verdict = _verify_by_form(code, bits)
    if not (rate := verdict.sum_rate):
        return verdict
    rates = verdict.rates_by_user or [rate / code.users] * code.users
    line = verdict.comparison or compared("this code", rate, code.users)
    line += " (others: equal shares)" if len(set(rates)) > 1 else ""
    return replace(verdict, rates_by_user=rates, comparison=line)


def _verify_by_form(code: Code, bits: int | None) -> Verdict:
    if isinstance(code, TableCode):
        return _verify_table(code, bits)
    if isinstance(code, CooperativeCode):
        return _verify_rules(code, bits)
    if isinstance(code, UserCode):
        return _verify_python(code, bits)
    if isinstance(code, Greedy):
        return _verify_lists(code, _default_bits(code) if bits is None else bits)
    return _verify_by_trying(code, bits)


def _verify_python(code: UserCode, bits: int | None) -> Verdict:
    """Verify a user's Python code: it must decode correctly, and be deterministic.

    `bits` is the longest block to try, or None for the default.
    """
    # An answer that changes is reported before any wrong decoding or broken rule, since those are
    # only its effects.
    try:
        with code.logging_answers():
            verdict = _verify_by_trying(code, bits)
    except (Stalled, PartyDied):  # The logs have ended with the processes.
        raise
    except CodeError:
        with suppress(CutOff):  # A stall now must not hide the fault that is already known.
            if changed := _changed_answer(code):
                return changed
        raise
    if not verdict.counterexample:
        return _changed_answer(code) or verdict
    with suppress(CutOff):
        return _changed_answer(code) or verdict
    return verdict


def _changed_answer(code: UserCode) -> Verdict | None:
    """Repeat the code's logged calls. Return a failing verdict if an answer differs, or None."""
    announce_step("the code's calls are repeated")
    changes = code.changed_answers()
    for party in [*range(1, code.users + 1), DECODER]:
        if change := changes[party]:
            title = "the decoder" if party == DECODER else f"encoder {party}"
            checked = "each party's answers to repeated questions"
            return Verdict(checked, Counterexample(change.as_problem(title), []))
    return None


def _missing_messages(code: Code) -> Iterator[Counterexample]:
    if isinstance(code, UserCode) and (problem := code.missing_message()):
        yield Counterexample(problem, [])


def _verify_by_trying(code: Code, bits: int | None) -> Verdict:
    """Verify a code by sending all combinations of messages in blocks of up to `bits` bits.

    A code with a fixed set of messages for each user is first tried on all of those, which is
    enough if `bits` is None. For any other code, None stands for a small default.
    """
    verdict = None
    if isinstance(code, CodebookCode):
        verdict = _verify_codebook(code)
    elif isinstance(code, UserCode) and code.profile.sizes:
        with checking_shared_state(code, code.block_bits):
            verdict = _verify_strategy(code, code.profile.sizes)
    if verdict and (verdict.counterexample or bits is None):
        return verdict
    return verify_blocks(code, _default_bits(code) if bits is None else bits)


def _default_bits(code: Code) -> int:
    most = QUICK_TOTAL_BITS if is_product_code(code) else MAX_TOTAL_BITS
    return max(_longest_block(code, most, defaults.VERIFY_BITS), 1)


def verify_blocks(code: Code, bits: int) -> Verdict:
    """Check that every combination of messages decodes correctly, in blocks of 1 to `bits` bits.

    Shorter blocks come first, so a counterexample is as short as possible.
    """
    _check_fits(code, bits)
    by_length: dict[int, Enumeration] = {}
    for length in range(1, bits + 1):
        with checking_shared_state(code, length):
            tuples = by_length[length] = Enumeration(code, length)
            examples = _counterexamples(code, by_length)
            checked = f"all {len(tuples.slots)} tuples of messages at block length {length}"
            if found := next(examples, None):
                problem = with_shared_state(found.problem, code, length)
                return Verdict(checked, replace(found, problem=problem))
    mean = Fraction(int(tuples.slots.sum()), len(tuples.slots))
    waits = _sees_batches(code) and tuples.blocks_wait_for_others()
    warning = BATCH_DEPENDENCE_WARNING if waits else None
    verdict = _right_on_short_blocks(code, bits, mean, int(tuples.slots.max()))
    return replace(verdict, warning=warning, notes=tuple(map(str, fallback_notes(code, bits))))


def _verify_lists(code: Greedy, bits: int) -> Verdict:
    """Verify a code that keeps a list of candidates, on blocks of 1 to `bits` bits.

    Each party works long for every slot. So where the tuples are many, the list is followed through
    every sequence of sums, and only a sample is sent by the encoders and the decoder.
    """
    from mac.codes.greedy.tree import endings

    _check_fits(code, bits)
    if sent := _longest_block(code, MAX_SENT_BITS, bits):
        verdict = verify_blocks(code, sent)
        if verdict.counterexample or sent == bits:
            return verdict
    for length in range(sent + 1, bits + 1):
        count = 1 << sum(widths_of(code, length))
        announce_step(f"the sums of {count:,} tuples are followed at block length {length}")
        numbers = np.random.default_rng(length).choice(count, SAMPLE, replace=False)
        sample, ended = Enumeration(code, length, numbers), endings(code, length)
        found = next(chain(sample.broken_rules(), sample.wrong_decodings()), None)
        if ended.total() != count:
            found = found or Counterexample(f"the sums tell only {ended.total()} tuples apart", [])
        if found:
            return Verdict(f"all {count} tuples of messages at block length {length}", found)
    mean = Fraction(sum(slots * tuples for slots, tuples in ended.items()), count)
    verdict = _right_on_short_blocks(code, bits, mean, max(ended))
    note = (
        f"From block length {sent + 1} on, the list of candidates was followed for all tuples, "
        f"and {SAMPLE} were sent."
    )
    return replace(verdict, notes=(note,))


def _right_on_short_blocks(code: Code, bits: int, mean: Fraction, worst: int) -> Verdict:
    """Return the verdict that blocks of up to `bits` bits are right, with the longest's slots."""
    total = sum(widths := widths_of(code, bits))
    rate = float(total / mean)
    return Verdict(
        f"all {1 << total} tuples of messages at block length {bits}, and all shorter ones",
        mean_slots=mean,
        max_slots=worst,
        sum_rate=rate,
        rates_by_user=[float(width / mean) for width in widths],
        comparison=compared("this code on short blocks", rate, code.users),
    )


def _verify_table(code: TableCode, bits: int | None) -> Verdict:
    blocks = None if bits is None else verify_blocks(code, bits)
    if isinstance(code, UnrolledCode):  # It was proven when it was made.
        return replace(
            blocks or _whole_cycle(code), exact_sum_rate=code.sum_rate, tree=CycleTree(code.leaves)
        )
    prove(code.table)
    verdict = blocks or Verdict(f"all {len(code.table.states)} states of the table")
    try:
        rate = exact_sum_rate(code.table)
    except BadInput as no_rate:
        return replace(verdict, checked=f"{verdict.checked}; {no_rate}")
    return replace(verdict, sum_rate=verdict.sum_rate or float(rate), exact_sum_rate=rate)


def _whole_cycle(code: UnrolledCode) -> Verdict:
    checked = (
        f"all {len(code.leaves)} ways for a cycle to end, in {len(code.table.states)} states, "
        "which covers messages of every length"
    )
    longest = max(len(leaf.sums) for leaf in code.leaves)
    return Verdict(checked, None, code.mean_slots, longest, float(code.sum_rate))


def _verify_rules(code: CooperativeCode, bits: int | None) -> Verdict:
    """Prove a cooperative code's rules correct, and with `bits` also try blocks up to that long.

    The code hands such short blocks to a simpler code, its fallback, so `bits` tests only that.
    """
    prove_rules(code.rules)
    if bits is not None:
        return verify_blocks(code, bits)
    checked = f"all {len(code.rules.rules)} rule(s), for every length; the rate is on long blocks"
    return Verdict(checked, sum_rate=code.users * code.rate_per_user)


def _verify_codebook(code: CodebookCode) -> Verdict:
    checked = f"all {prod(code.sizes)} tuples of words"
    pair = code.collision()
    if not pair:
        return _right_on_words(checked, code.sizes, Fraction(code.word_slots), code.word_slots)
    cases = [Case.of(words, [list(map(int, word)) for word in words]) for words in pair]
    problem = "two tuples of words give the same sums"
    return Verdict(checked, Counterexample.undecodable(problem, code.name, cases, pair[0]))


def _verify_strategy(code: UserCode, sizes: Sequence[int]) -> Verdict:
    if (count := prod(sizes)) > MAX_TUPLES:
        raise BadInput(
            f"the code has too many combinations of messages to try them all: {count}, and the "
            f"limit is {MAX_TUPLES}; verify it with smaller `sizes`"
        )
    words = SingleWords(code, sizes)
    fields = [1 << width for width in widths_of(words, 1)]
    tuples = Enumeration(words, 1, np.ravel_multi_index(tuple(np.indices(sizes)), fields).ravel())
    checked = f"all {count} tuples of messages"
    unended = _unended(code, words, tuples)
    broken, wrong = tuples.broken_rules(), tuples.wrong_decodings()
    if found := next(chain(unended, broken, _missing_messages(code), wrong), None):
        numbers = [str(tuple(int(bits, 2) for bits in case.messages)) for case in found.cases]
        problem = f"{found.problem}: {' and '.join(numbers)}" if numbers else found.problem
        problem = with_shared_state(problem, code, code.block_bits)
        return Verdict(checked, replace(found, problem=problem))
    mean = Fraction(int(tuples.slots.sum()), count)
    return _right_on_words(checked, sizes, mean, int(tuples.slots.max()))


def _right_on_words(checked: str, sizes: Sequence[int], mean: Fraction, worst: int) -> Verdict:
    """Return the verdict that a code with `sizes` messages for its users is right on all."""
    rates = [log2(size) / mean for size in sizes]
    return Verdict(checked, None, mean, worst, log2(prod(sizes)) / mean, rates_by_user=rates)


def _unended(code: UserCode, words: Code, tuples: Enumeration) -> Iterator[Counterexample]:
    """Yield each tuple of a strategy's messages that is not decoded within its `max_slots`.

    If the author has not set that limit, the code may be right, and `LimitPassed` is raised.
    """
    limit = code.profile.slot_limit
    assert limit
    for sent in tuples.batches:
        for block in np.flatnonzero(sent.transcript.suspect).tolist():
            case = explain_sent(words, sent, block)
            if not limit.is_authors:
                messages = tuple(int(bits, 2) for bits in case.messages)
                raise LimitPassed(limit.passed(f"decoding the messages {messages} has not ended"))
            yield Counterexample(f"decoding has not ended after `max_slots`, {limit.slots}", [case])


def _sees_batches(code: Code) -> bool:
    """Return False for a `SlotCode` or `StrategyCode`, whose methods are given one block only."""
    return not (isinstance(code, UserCode) and code.profile.calls_only)


def _longest_block(code: Code, total_bits: int, most: int) -> int:
    """Return the greatest length up to `most` whose block holds at most `total_bits`, or 0."""
    lengths = range(1, min(most, total_bits) + 1)
    return max((n for n in lengths if sum(widths_of(code, n)) <= total_bits), default=0)


def _check_fits(code: Code, bits: int) -> None:
    """Raise `BadInput` unless a block of this length has few enough messages to try them all."""
    if not (longest := _longest_block(code, MAX_TOTAL_BITS, MAX_TOTAL_BITS)):
        raise BadInput(
            f"cannot try all messages of the code {code.name}: even its shortest block holds "
            f"{sum(widths_of(code, 1))} bits of all users together, and the limit is "
            f"{MAX_TOTAL_BITS}; `mac chaos` tests it on random messages"
        )
    if not 1 <= bits <= longest:
        raise BadInput(
            f"cannot try all messages in blocks of {bits} bits: a block must hold 1 to "
            f"{MAX_TOTAL_BITS} bits, counting all {code.users} users together, so the greatest "
            f"length is {longest}"
        )


def _counterexamples(code: Code, by_length: dict[int, Enumeration]) -> Iterator[Counterexample]:
    """Yield evidence that the code is wrong at the longest block length in `by_length`.

    `by_length` holds, for each length, the result of sending all combinations of messages. The
    longest is checked first. Then blocks are sent again, alone and in batches of mixed lengths,
    where they must decode correctly and give the same sums.
    """
    length = max(by_length)
    yield from by_length[length].broken_rules()
    yield from _missing_messages(code)
    yield from by_length[length].wrong_decodings()
    if not _sees_batches(code):
        return  # Its calls will be repeated in another order instead.
    counts = np.array([0, *(len(tuples.slots) for tuples in by_length.values())])
    rounds = counts[length] * len(by_length[length].batches[0].transcript.rounds)
    all_alone = (
        isinstance(code, UserCode) and length <= defaults.VERIFY_BITS and rounds <= MAX_ROUNDS_ALONE
    )
    announce_step(f"blocks of length {length} are sent alone and in mixed batches")
    singles = SAMPLE // (32 if code.users >= MANY_USERS else 2)
    most_blocks = batch_blocks(code, length)
    for lengths, numbers in _rearranged(counts, most_blocks, None if all_alone else singles):
        sent = send(code, lengths, numbers)
        for block in sent.wrong_blocks():
            problem = f"the decoder is wrong when the block is {_place_in_batch(lengths, block)}"
            yield Counterexample(problem, [explain_sent(code, sent, block)])
        for block, (own, number) in enumerate(zip(lengths.tolist(), numbers.tolist(), strict=True)):
            usual = by_length[own].sums[number, : by_length[own].slots[number]]
            if not np.array_equal(sent.sums[block, : sent.slots[block]], usual):
                yield Counterexample(
                    f"a block gives other sums when it is {_place_in_batch(lengths, block)}",
                    [by_length[own].case(number), explain_sent(code, sent, block)],
                )


def _rearranged(
    counts: Lengths, most_blocks: int, singles: int | None
) -> Iterator[tuple[Lengths, Lengths]]:
    """Yield batches that test whether a block is sent the same way alone as among others.

    Each is a pair of arrays: the blocks' lengths, and their messages packed into one integer per
    block. `counts[n]` is how many combinations of messages a block of length n has.
    """
    # The last index of `counts` is the length under test. Blocks of that length go alone first: a
    # sample of `singles`, or all if that is None. Then come batches of mixed lengths, which have at
    # most `most_blocks` blocks, if that is 2 or more.
    length = len(counts) - 1
    random = np.random.default_rng(length)
    alone = np.arange(counts[length])
    if singles:
        alone = np.unique([0, alone[-1], *random.permutation(alone)[:singles]])
    for number in alone:
        yield np.array([length]), np.array([number])
    size, left = 1, SAMPLE
    while left > 0:
        size = size + 1 if size < most_blocks else 2
        is_longest = random.random(size) < 0.5
        lengths = np.where(is_longest, length, random.integers(length, size=size) + 1)
        yield lengths, random.integers(counts[lengths])
        left -= size


def _place_in_batch(lengths: Lengths, block: int) -> str:
    if len(lengths) == 1:
        return "sent alone"
    return f"number {block} of a batch whose lengths are {', '.join(map(str, lengths))}"
