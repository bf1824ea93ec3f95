"""Plays a cycle's rule for every sequence of sums, and writes down what happens as a table.

The sequences form a tree. Its root is the empty one, and a leaf is one that leaves a single
candidate, so that the cycle ends. Every other sequence becomes a state of the table. In that state
a role's symbol stands for the bits that it has sent, and each leaf leads back to the root.
"""

from collections.abc import Sequence
from string import ascii_lowercase
from typing import NamedTuple

from mac.codes.cycle.candidates import FRESH, Candidate, NextBit, Rule
from mac.codes.cycle.faults import OpenSums, check_fits, diagnosed, explaining_faults
from mac.codes.interface.slotwise import Slots
from mac.codes.table.format import START, Branch, Table, TableAction, TableState
from mac.errors import CutOff


class Leaf(NamedTuple):
    """One way for a cycle to end: its `sums`, and the message bits that they decode to, by role."""

    sums: Slots
    bits: tuple[str, ...]


class Cycle(NamedTuple):
    """A rule's table, and all the ways in which its cycle can end, in the order of their sums."""

    table: Table
    leaves: list[Leaf]


def unroll(next_bit: NextBit, users: int, max_slots: int) -> Cycle:
    """Return the table of the rule `next_bit`, whose cycles may take `max_slots` slots.

    Raise `CodeError` if the rule is wrong, and its subclass `CutOff` if it only fits no table.
    """
    rule, states, leaves = Rule(next_bit, users, max_slots), [], []
    queue = [OpenSums((), [Candidate(((),) * users, ("",) * users)])]
    for number, (sums, candidates) in enumerate(queue):  # The queue grows meanwhile.
        with explaining_faults(sums, candidates):
            by_sum = rule.play(candidates, sums)
        try:
            check_fits(rule, queue[number], by_sum, len(queue))
        except CutOff as obstacle:
            raise diagnosed(obstacle, rule, queue[number:]) from None
        branches: list[Branch | None] = []
        for total, left in enumerate(by_sum):
            if len(left) == 1:
                leaves.append(Leaf((*sums, total), left[0].read))
            elif left:
                queue.append(OpenSums((*sums, total), left))
            state = START if len(left) == 1 else len(queue) - 1
            branches.append(_branch(state, candidates, left) if left else None)
        states.append(_state(rule, sums, candidates, branches))
    return Cycle(Table(users, tuple(states)), sorted(leaves))


def _state(
    rule: Rule, sums: Slots, candidates: Sequence[Candidate], branches: Sequence[Branch | None]
) -> TableState:
    letters, least = _letters(candidates), _least_read(candidates)
    depths = {
        "".join(own[sent] for own, sent in zip(letters, each.sent, strict=True)): (
            each.bits_read - least
        )
        for each in candidates
    }
    moves = ([rule.move(role, sent, sums) for sent in own] for role, own in enumerate(letters, 1))
    send = ("".join(FRESH.value if move is FRESH else str(move) for move in own) for own in moves)
    action = TableAction(tuple(send), tuple(branches))
    # A block ends by finishing the cycle that it is in, so the ending is the same action.
    return TableState(depths, run=action, end=action if sums else None)


def _branch(state: int, before: Sequence[Candidate], after: Sequence[Candidate]) -> Branch:
    """Return the transition to `state` of a sum that turns the candidates `before` into `after`."""
    origins = tuple(
        "".join(old[sent[:-1]].upper() if sent[-1] else old[sent[:-1]] for sent in new)
        for old, new in zip(_letters(before), _letters(after), strict=True)
    )
    settled = _least_read(after) - _least_read(before)
    return Branch(state, settled, tuple(range(len(origins))), origins)


def _letters(candidates: Sequence[Candidate]) -> list[dict[Slots, str]]:
    """Return for each role a table's letter for each sequence of bits that it can have sent."""
    by_role = zip(*(each.sent for each in candidates), strict=True)
    return [dict(zip(sorted(set(sent)), ascii_lowercase, strict=False)) for sent in by_role]


def _least_read(candidates: Sequence[Candidate]) -> int:
    return min(each.bits_read for each in candidates)
