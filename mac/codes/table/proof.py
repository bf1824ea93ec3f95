"""Proves from a table alone that its code is zero-error for messages of every length.

The claim, by induction over the slots: the tuples of bit strings that could have been read, given
the sums so far, are exactly the candidates of the current state, one tuple to a candidate, and
each has read the settled bits plus its depth. Once a single candidate is left, the sums have
named a single tuple. Nothing here is shared with the search.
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
    """Return the number of symbols of each role, after checking the state's candidates."""
    if min(state.candidates.values()):
        raise Unproven("no candidate has depth 0, but at least one must")
    in_use = [set(letters) for letters in zip(*state.candidates, strict=True)]
    for role, letters in enumerate(in_use, 1):
        if max(letters) != ascii_lowercase[len(letters) - 1]:
            raise Unproven(f"the symbols of role {role} must be a, b, c, ... without a gap")
    return [len(letters) for letters in in_use]


def _check_action(
    table: Table, alphabets: list[list[int]], number: int, action: TableAction, running: bool
) -> None:
    if list(map(len, action.send)) != alphabets[number]:
        raise Unproven(f'"send" needs a move for each symbol: words of lengths {alphabets[number]}')
    by_sum = _play(table.states[number], action)
    for total, (outcomes, branch) in enumerate(zip(by_sum, action.branches, strict=True)):
        with at(f"sum {total}"):
            if not branch:
                if outcomes:
                    raise Unproven(f"it is null, but {min(outcomes)} gives this sum")
                continue
            if running and not table.states[branch.state].run:
                raise Unproven(f'it leads to state {branch.state}, which has no "run"')
            _check_origins(branch, alphabets[branch.state])
            _check_branch(outcomes, branch, table.states[branch.state])
    # With two possible sums every slot makes the history less likely, which the bounded depths
    # cannot make up for. So no cycle of states settles nothing, and a block's bits get used up.
    if sum(map(bool, by_sum)) < 2:
        raise Unproven("only one sum is possible, so a block might never end")


def _play(state: TableState, action: TableAction) -> list[Outcomes]:
    """Return for each sum every way in which the action can give it, with that way's depth."""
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
    """Check that an encoder's symbol and the bit that it sent name exactly one next symbol."""
    for role, origins, symbols in zip(branch.roles, branch.origins, alphabets, strict=True):
        if len(origins) != symbols:
            raise Unproven(f"state {branch.state} needs {symbols} origins from role {role + 1}")
        if len(set(origins)) != symbols:
            raise Unproven(f"role {role + 1} cannot tell its next symbol: {origins} has a repeat")


def _check_branch(outcomes: Outcomes, branch: Branch, following: TableState) -> None:
    """Check that the next state's candidates are the outcomes, one for one and equally deep."""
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
        raise Unproven(f"{min(lost)} gives it, but becomes no candidate of state {branch.state}")
    if extra := claimed.keys() - outcomes.keys():
        raise Unproven(
            f"state {branch.state} has a candidate from {min(extra)}, which cannot occur"
        )
    wrong = min(way for way in outcomes if outcomes[way] != claimed[way])
    raise Unproven(
        f"{wrong} has depth {outcomes[wrong]}, but the settled bits and its depth in state "
        f"{branch.state} make {claimed[wrong]}"
    )


def _check_endings(table: Table) -> None:
    """Check that the endings have no cycle, so that each of them arrives at the start."""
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
            f"state {earlier}: end: sum {total}: the ending can come back to this state"
        ) from None
