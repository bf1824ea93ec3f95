"""Finds out why a cycle's rule cannot be made into a table, and says so by its roles and sums.

A rule that never settles outgrows a table too, sooner or later. So whenever a limit is passed, two
candidates are looked for that give the same sums for as long as any cycle may last. If they can
be proven to go on so for ever, the rule is wrong. Otherwise it may be right, and is only refused.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import combinations, islice
from string import ascii_lowercase
from typing import NamedTuple

from mac.codes.cycle.candidates import FRESH, Candidate, Rule
from mac.codes.interface.slotwise import Slots
from mac.codes.table.format import MAX_DEPTH, MAX_STATES, MAX_WORDS
from mac.common.wording import shortened
from mac.errors import Case, CodeError, CutOff

MAX_SEARCHED_SLOTS = 20_000  # that are played in looking for two candidates that stay together
MAX_TRIED_PAIRS = 64
SHOWN_SLOTS = 8
_OTHER_FORM = "a table cannot be made to hold that, so write the code as a StrategyCode or SlotCode"


class OpenSums(NamedTuple):
    """The sums of a cycle that has not ended, and the candidates that give them."""

    sums: Slots
    candidates: Sequence[Candidate]


@contextmanager
def explaining_faults(sums: Slots, candidates: Sequence[Candidate]) -> Iterator[None]:
    """Add to an exception of the rule why it was asked about the slot after `sums`.

    Its author may have believed that the cycle ends there.
    """
    try:
        yield
    except Exception as error:
        if len(candidates) > 1:
            first, second = (_bits(each) for each in candidates[:2])
            error.add_note(
                f"the cycle goes on after the sums {sums}, because the message bits {first} and "
                f"{second} both give them"
            )
        raise


def check_fits(
    rule: Rule, before: OpenSums, by_sum: Sequence[Sequence[Candidate]], states: int
) -> None:
    """Raise `CutOff` unless a table can hold the slot that follows the sums `before`.

    `by_sum` has the candidates that give each sum in that slot. The table already has `states`.
    """
    possible = [total for total, left in enumerate(by_sum) if left]
    if len(possible) == 1:
        raise CutOff(
            f"the slot after the sums {before.sums} tells the decoder nothing, because its sum is "
            f"always {possible[0]}: {_what_is_sent(rule, before)}; {_OTHER_FORM}"
        )
    for total in possible:
        left = by_sum[total]
        states += len(left) > 1
        if len(left) > 1 and len(before.sums) + 1 >= rule.max_slots:
            raise _too_long(rule, (*before.sums, total), left[:2])
        if len(left) > 1 and (excess := _excess(left, states)):
            role, ways = _least_known_role(left)
            raise CutOff(
                f"it is too large for a table: after the sums {(*before.sums, total)}, {excess}; "
                f"role {role} alone can have sent {ways} different sequences of bits by then; "
                f"{_OTHER_FORM}"
            )


def diagnosed(obstacle: CutOff, rule: Rule, unexplored: Sequence[OpenSums]) -> CodeError:
    """Return the error that the rule never settles, if that can be shown, and else `obstacle`."""
    with suppress(Exception):  # The rule may fail further on, but `obstacle` comes first.
        for sums, pair in islice(_lasting_pairs(rule, unexplored), MAX_TRIED_PAIRS):
            if all(rule.can_repeat_for_ever(each, sums) for each in pair):
                return _never_settles(rule, sums, pair)
    return obstacle


def _excess(candidates: Sequence[Candidate], states: int) -> str | None:
    """Return a phrase that says how the rule has grown too large for a table, or None if it fits.

    `candidates` are those that some sums have left, and the table has so many `states`.
    """
    reads = [each.bits_read for each in candidates]
    if len(candidates) > MAX_WORDS:
        return f"{len(candidates)} candidates are left, and the limit is {MAX_WORDS}"
    if _least_known_role(candidates)[1] > len(ascii_lowercase):
        return f"a role's bits are open in more ways than the limit of {len(ascii_lowercase)}"
    if (spread := max(reads) - min(reads)) > MAX_DEPTH:
        return f"a candidate has read {spread} more bits than another, and the limit is {MAX_DEPTH}"
    if states > MAX_STATES:
        return f"more sequences of sums have left the cycle open than the limit of {MAX_STATES}"
    return None


def _least_known_role(candidates: Sequence[Candidate]) -> tuple[int, int]:
    """Return the role whose bits the decoder knows least, and how many sequences they may be."""
    ways = [len(set(sent)) for sent in zip(*(each.sent for each in candidates), strict=True)]
    return ways.index(max(ways)) + 1, max(ways)


def _what_is_sent(rule: Rule, before: OpenSums) -> str:
    phrases = []
    for role in range(1, rule.users + 1):
        moves = {rule.move(role, each.sent[role - 1], before.sums) for each in before.candidates}
        phrases.append(f"role {role} sends {' or '.join(sorted(map(repr, moves)))}")
    return ", ".join(phrases)


def _lasting_pairs(rule: Rule, unexplored: Sequence[OpenSums]) -> Iterator[OpenSums]:
    """Search depth first for pairs of candidates that give the same sums for `max_slots` slots."""
    pending = list(reversed(unexplored))
    for _ in range(MAX_SEARCHED_SLOTS):
        if not pending:
            break
        sums, candidates = pending.pop()
        if len(candidates) > 2:
            pending += [OpenSums(sums, pair) for pair in combinations(candidates, 2)][::-1]
        elif len(sums) >= rule.max_slots:
            yield OpenSums(sums, candidates)
        else:
            by_sum = enumerate(rule.play(candidates, sums))
            pending += [OpenSums((*sums, s), left) for s, left in by_sum if len(left) > 1][::-1]


def _too_long(rule: Rule, sums: Slots, pair: Sequence[Candidate]) -> CutOff:
    """Return the error for two candidates that give these `sums`, which reach `max_slots`."""
    first, second = map(_bits, pair)
    listed = ", ".join(map(str, sums[:SHOWN_SLOTS]))
    remedy = f"if they part later, raise `max_slots` in its class, up to {MAX_STATES}"
    return CutOff(
        f"its cycle has not ended after {rule.max_slots} slots, which is its `max_slots`: the "
        f"candidates {first} and {second} both give the sums ({listed}, ...); "
        f"{remedy if rule.max_slots < MAX_STATES else _OTHER_FORM}"
    )


def _never_settles(rule: Rule, sums: Slots, pair: Sequence[Candidate]) -> CodeError:
    """Return the error for two candidates that never part. It shows the first of their `sums`."""
    first, second = (list(zip(*each.sent, strict=True)) for each in pair)
    slot = next(at for at in range(len(sums)) if first[at] != second[at])
    role = next(at for at in range(rule.users) if first[slot][at] != second[slot][at])
    shown = [_beginning(rule, each, sums[: slot + SHOWN_SLOTS]) for each in pair]
    listed = ", ".join(map(str, sums[: slot + SHOWN_SLOTS]))
    error = CodeError(
        f"its cycle never settles: the two candidates {_bits(shown[0])} and {_bits(shown[1])} stay "
        f"together. Both give the sums ({listed}, ...) for ever, although role {role + 1} "
        f"sends another bit for each in slot {slot + 1}"
    )
    error.cases = [Case.of(each.read, each.sent) for each in shown]
    return error


def _beginning(rule: Rule, candidate: Candidate, sums: Slots) -> Candidate:
    """Return the candidate as it was earlier in its cycle, after just these `sums`."""
    sent = tuple(own[: len(sums)] for own in candidate.sent)
    read = (
        "".join(
            str(bit) for at, bit in enumerate(own) if rule.move(role, own[:at], sums[:at]) is FRESH
        )
        for role, own in enumerate(sent, 1)
    )
    return Candidate(sent, tuple(read))


def _bits(candidate: Candidate) -> str:
    """Return a candidate's message bits by role, like "(10, 0, -)"."""
    return f"({', '.join(shortened(bits, 16) or '-' for bits in candidate.read)})"
