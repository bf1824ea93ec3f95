"""Proves from a table alone that its code is zero-error for messages of every length.

A state lists *candidates*: the combinations of the users' undecoded bits that the sums so far leave
possible. The *settled* bits are as many message bits as every candidate has read, and a candidate's
*depth* is how many more it has read.

The claim, by induction over the slots: the tuples of bit strings that could have been read, given
the sums so far, are exactly the candidates of the current state, one tuple to a candidate, and each
has read the settled bits plus its depth. Once a single candidate is left, the sums have named a
single tuple. Nothing here is shared with the search. The proof of a cooperative code spells out
a slot in the same way, and so uses `ways_to_send` and `claimed_ways` too.
"""

from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from string import ascii_lowercase

from mac.codes.table.format import START, Branch, Table, TableAction, TableState
from mac.common.wording import at
from mac.errors import BadInput

# Outcomes are spelled as origins are: a symbol in upper case has just sent 1.
Outcomes = dict[str, int]


class Unproven(BadInput):
    """The error for a well-formed table or rule file that is not a zero-error code."""


def prove(table: Table) -> None:
    """Raise Unproven, naming the state and the sum at fault, unless the table is zero-error."""
    alphabets = []
    for number, state in enumerate(table.states):
        with at(f"state {number}"):
            alphabets.append(_alphabets(state))
    start = table.states[START]
    if len(start.candidates) > 1 or not start.run or start.end:
        raise Unproven(
            f'state {START} is the start, so it must have just one word in "candidates", a "run" '
            'key and no "end" key'
        )
    for number, state in enumerate(table.states):
        if number != START and not state.end:
            raise Unproven(f'state {number} has no "end", so a block could not end there')
        for name, action in (("run", state.run), ("end", state.end)):
            if action:
                with at(f"state {number}: {name}"):
                    _check_action(table, alphabets, number, action, running=name == "run")
    _check_endings(table)


def _alphabets(state: TableState) -> list[int]:
    """Return for each user how many different letters it has in the state's `candidates`.

    A letter stands for one possible value of the user's undecoded bits. Raise Unproven if the
    letters skip one of a, b, c, ..., or if no entry of `candidates` has the number 0.
    """
    if min(state.candidates.values()):
        raise Unproven('at least one word of "candidates" must end in the digit 0')
    in_use = [set(letters) for letters in zip(*state.candidates, strict=True)]
    for role, letters in enumerate(in_use, 1):
        if max(letters) != ascii_lowercase[len(letters) - 1]:
            raise Unproven(
                f'the letters at position {role} of the words in "candidates" must be a, b, c, ... '
                "without a gap"
            )
    return [len(letters) for letters in in_use]


def _check_action(
    table: Table, alphabets: list[list[int]], number: int, action: TableAction, running: bool
) -> None:
    if list(map(len, action.send)) != alphabets[number]:
        raise Unproven(
            f'the words of "send" must have the lengths {alphabets[number]}: each needs a 0, 1 or '
            'f for every letter that its user has in "candidates"'
        )
    by_sum = _play(table.states[number], action)
    for total, (outcomes, branch) in enumerate(zip(by_sum, action.branches, strict=True)):
        with at(f"sum {total}"):
            if not branch:
                if outcomes:
                    raise Unproven(
                        'the entry for this sum in "sums" is null, which marks the sum as '
                        f"impossible, but the combination {min(outcomes)} of the users' bits "
                        "(upper case sends 1) gives it"
                    )
                continue
            if running and not table.states[branch.state].run:
                raise Unproven(f'this sum leads to state {branch.state}, which has no "run" entry')
            _check_origins(branch, alphabets[branch.state])
            _check_branch(outcomes, branch, table.states[branch.state])
    # With two possible sums every slot makes the history less likely, which the bounded depths
    # cannot make up for. So no cycle of states settles nothing, and a block's bits get used up.
    if sum(map(bool, by_sum)) < 2:
        raise Unproven(
            'only one sum is possible with this "send", so the slot tells the decoder nothing and '
            "a block might never end"
        )


def _play(state: TableState, action: TableAction) -> list[Outcomes]:
    """Return for each sum the combinations of the users' bits that give it, in one slot.

    Each is a key such as "aBa", with a letter for each user's undecoded bits, in upper case if the
    user sends 1. Its value is how many message bits it has read that are not yet counted as sent.
    """
    by_sum: list[Outcomes] = [{} for _ in action.branches]
    for candidate, depth in state.candidates.items():
        ways = ways_to_send(candidate, action.send)
        fresh = len(ways).bit_length() - 1  # Each fresh bit of this slot doubles the ways.
        for way in ways:
            by_sum[sum(map(str.isupper, way))][way] = depth + fresh
    return by_sum


def ways_to_send(candidate: str, send: Sequence[str]) -> list[str]:
    """Return the combinations of bits that a candidate such as "aba" can send in one slot.

    Each is spelled like "aBa", in upper case for a user who sends 1. `send` has a word for each
    role, with a 0, 1 or f for each of its letters.
    """
    ways = [""]
    for letter, moves in zip(candidate, send, strict=True):
        move = moves[ord(letter) - ord("a")]
        sent = letter * (move != "1") + letter.upper() * (move != "0")
        ways = [way + each for way in ways for each in sent]
    return ways


def claimed_ways(
    roles: Sequence[int], origins: Sequence[str], candidates: Iterable[str]
) -> list[str]:
    """Return the bits sent in a slot that, by the file's claim, lead to each of the `candidates`.

    `roles` and `origins` are those of the transition that leads to the candidates.
    """
    in_old_order = sorted(zip(roles, range(len(roles)), origins, strict=True))
    return [
        "".join([was[ord(candidate[role]) - ord("a")] for _, role, was in in_old_order])
        for candidate in candidates
    ]


def _check_origins(branch: Branch, alphabets: list[int]) -> None:
    """Raise Unproven unless every encoder can tell its next state after the transition `branch`.

    User i has `alphabets[i]` possible next states. Each must come from a different pair of an old
    state and a bit sent.
    """
    for role, origins, symbols in zip(branch.roles, branch.origins, alphabets, strict=True):
        if len(origins) != symbols:
            raise Unproven(
                f'in the entry for this sum in "sums", the word that begins with {role + 1} needs '
                f'{symbols} letter(s), one for each letter that this user has in the "candidates" '
                f"of state {branch.state}"
            )
        if len(set(origins)) != symbols:
            raise Unproven(
                f'in the entry for this sum in "sums", the word {role + 1}{origins} repeats a '
                "letter, so that user cannot tell which letter stands for its bits in the next "
                "state"
            )


def _check_branch(outcomes: Outcomes, branch: Branch, following: TableState) -> None:
    """Raise Unproven if the transition `branch` loses or invents a combination of the users' bits.

    `outcomes` has the combinations that give the transition's sum, each with its number of message
    bits read. The next state, `following`, must list exactly those, with numbers that agree.
    """
    ways = claimed_ways(branch.roles, branch.origins, following.candidates)
    depths = following.candidates.values()
    claimed = {way: depth + branch.settled for way, depth in zip(ways, depths, strict=True)}
    if claimed == outcomes:
        return
    if lost := outcomes.keys() - claimed.keys():
        raise Unproven(
            f"the combination {min(lost)} of the users' bits (upper case sends 1) gives this sum, "
            'but would be lost: the entry in "sums" maps it to none of the "candidates" of state '
            f"{branch.state}"
        )
    if extra := claimed.keys() - outcomes.keys():
        raise Unproven(
            f'the entry in "sums" derives one of the "candidates" of state {branch.state} from the '
            f"combination {min(extra)} of the users' bits (upper case sends 1), which cannot occur "
            "with this sum"
        )
    wrong = min(way for way in outcomes if outcomes[way] != claimed[way])
    raise Unproven(
        f"the message bits are miscounted for the combination {wrong} of the users' bits (upper "
        'case sends 1): its digit in "candidates" plus the bits read in this slot make '
        f'{outcomes[wrong]}, but the second number of the entry in "sums" plus its digit in state '
        f"{branch.state} make {claimed[wrong]}"
    )


def _check_endings(table: Table) -> None:
    """Raise Unproven if the table's steps for finishing a block can go round in a loop."""
    leads_to = {
        number: {branch.state: total for total, branch in enumerate(state.end.branches) if branch}
        for number, state in enumerate(table.states)
        if state.end
    }
    try:
        TopologicalSorter(leads_to).prepare()
    except CycleError as error:
        later, earlier, *_ = error.args[1]
        total = leads_to[earlier][later]
        raise Unproven(
            f'state {earlier}: end: sum {total}: following the "end" entries can lead back to this '
            "state, so a block might never finish"
        ) from None
