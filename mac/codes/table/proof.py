"""Proves from a table alone that its code is zero-error for messages of every length.

The claim, by induction over the slots: the tuples of bit strings that could have been read, given
the sums so far, are exactly the candidates of the current state, one tuple to a candidate, and
each has read the settled bits plus its depth. Once a single candidate is left, the sums have
named a single tuple. Nothing here is shared with the search.

A *candidate* is one possible combination of the users' private states. The *settled* bits are as
many as every candidate has read, and a candidate's *depth* is how many more it has read.
"""

from graphlib import CycleError, TopologicalSorter
from itertools import product
from string import ascii_lowercase

from mac.codes.table.format import FRESH, START, Branch, Table, TableAction, TableState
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
        raise Unproven(f'state {START} is the start: it needs one candidate, "run" and no "end"')
    for number, state in enumerate(table.states):
        if number != START and not state.end:
            raise Unproven(f'state {number} has no "end", so a block could not end there')
        for name, action in (("run", state.run), ("end", state.end)):
            if action:
                with at(f"state {number}: {name}"):
                    _check_action(table, alphabets, number, action, running=name == "run")
    _check_endings(table)


def _alphabets(state: TableState) -> list[int]:
    """Return how many symbols (letters for a private state) each user's role has in this state.

    Raise Unproven if a role skips a letter, or if no combination of symbols has the depth 0.
    """
    if min(state.candidates.values()):
        raise Unproven('at least one word of "candidates" must end in the depth 0')
    in_use = [set(letters) for letters in zip(*state.candidates, strict=True)]
    for role, letters in enumerate(in_use, 1):
        if max(letters) != ascii_lowercase[len(letters) - 1]:
            raise Unproven(f"the symbols of role {role} must be a, b, c, ... without a gap")
    return [len(letters) for letters in in_use]


def _check_action(
    table: Table, alphabets: list[list[int]], number: int, action: TableAction, running: bool
) -> None:
    if list(map(len, action.send)) != alphabets[number]:
        raise Unproven(
            '"send" needs a move for each symbol (0, 1 or f for each letter in "candidates"), '
            f"so its words must have the lengths {alphabets[number]}"
        )
    by_sum = _play(table.states[number], action)
    for total, (outcomes, branch) in enumerate(zip(by_sum, action.branches, strict=True)):
        with at(f"sum {total}"):
            if not branch:
                if outcomes:
                    raise Unproven(
                        f'its entry in "sums" is null, but the case {min(outcomes)} '
                        "(upper case sends 1) gives this sum"
                    )
                continue
            if running and not table.states[branch.state].run:
                raise Unproven(f'this sum leads to state {branch.state}, which has no "run" entry')
            _check_origins(branch, alphabets[branch.state])
            _check_branch(outcomes, branch, table.states[branch.state])
    # With two possible sums every slot makes the history less likely, which the bounded depths
    # cannot make up for. So no cycle of states settles nothing, and a block's bits get used up.
    if sum(map(bool, by_sum)) < 2:
        raise Unproven("only one sum is possible, so a block might never end")


def _play(state: TableState, action: TableAction) -> list[Outcomes]:
    """Return for each sum the cases in which the action gives it, as a dictionary.

    A key such as "aBa" has each user's private state, in upper case if it sent 1. Its value is the
    case's depth: the message bits read, this slot's included, beyond those already accounted for.
    """
    moves = [dict(zip(ascii_lowercase, word, strict=False)) for word in action.send]
    ways = [{letter: _ways(letter, move) for letter, move in each.items()} for each in moves]
    by_sum: list[Outcomes] = [{} for _ in action.branches]
    for symbols, depth in state.candidates.items():
        choices = [of_role[letter] for of_role, letter in zip(ways, symbols, strict=True)]
        fresh = sum(map(len, choices)) - len(choices)
        for letters in product(*choices):
            by_sum[sum(map(str.isupper, letters))]["".join(letters)] = depth + fresh
    return by_sum


def _ways(letter: str, move: str) -> str:
    return {"0": letter, "1": letter.upper(), FRESH: letter + letter.upper()}[move]


def _check_origins(branch: Branch, alphabets: list[int]) -> None:
    """Raise Unproven unless the branch gives each next private state an origin of its own.

    An origin is a user's old private state and the bit that it sent. `alphabets` has each user's
    number of private states after the branch.
    """
    for role, origins, symbols in zip(branch.roles, branch.origins, alphabets, strict=True):
        if len(origins) != symbols:
            raise Unproven(
                f"the origins need {symbols} letters after the role number {role + 1}, "
                f"one for each symbol that this user has in state {branch.state}"
            )
        if len(set(origins)) != symbols:
            raise Unproven(
                f"role {role + 1} cannot tell its next symbol, "
                f"because its origins {origins} repeat a letter"
            )


def _check_branch(outcomes: Outcomes, branch: Branch, following: TableState) -> None:
    """Raise Unproven unless the state `following` lists exactly the cases that give this sum.

    `outcomes` maps each case (the users' private states and bits) to its count of message bits
    read. Traced back through `branch`, the next state must have the same cases with the same
    counts.
    """
    in_old_order = sorted(zip(branch.roles, range(len(branch.roles)), branch.origins, strict=True))
    claimed = {
        "".join([origins[ord(symbols[role]) - ord("a")] for _, role, origins in in_old_order]): (
            depth + branch.settled
        )
        for symbols, depth in following.candidates.items()
    }
    if claimed == outcomes:
        return
    if lost := outcomes.keys() - claimed.keys():
        raise Unproven(
            f"the case {min(lost)} (upper case sends 1) gives this sum, "
            f"but becomes no candidate of state {branch.state}"
        )
    if extra := claimed.keys() - outcomes.keys():
        raise Unproven(
            f"a candidate of state {branch.state} comes from the case {min(extra)} "
            "(upper case sends 1), which cannot occur with this sum"
        )
    wrong = min(way for way in outcomes if outcomes[way] != claimed[way])
    raise Unproven(
        f"the case {wrong} has depth {outcomes[wrong]} (message bits read and not yet settled), "
        "but this sum's settled bits plus the case's depth in state "
        f"{branch.state} make {claimed[wrong]}"
    )


def _check_endings(table: Table) -> None:
    """Raise Unproven if the "end" actions, which finish a block, can loop and miss the start."""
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
            f"state {earlier}: end: sum {total}: the ending can come back to this state, "
            "so a block might never finish"
        ) from None
