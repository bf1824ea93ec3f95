"""Works out what an action (what the users send in a slot) earns, and where it leads.

Its exact reward and the chances of the next states make one column of the linear program.
"""

from collections.abc import Iterator, Mapping
from math import log2
from typing import NamedTuple

import numpy as np

from mac.search.goal import Goal
from mac.search.states import (
    DEPTH_SHIFT,
    EMPTY,
    ROLES,
    SEND_FRESH,
    SUMS,
    SYMBOLS,
    Action,
    Ints,
    State,
    part_space,
    regroup,
    split,
    standardise,
)


class Successor(NamedTuple):
    """One possible result of a slot: the sum `total`, and the `state` that the code goes to.

    `settled` is how many message bits the slot counts as sent. `roles` and `names` record how the
    users, and the labels for their undecoded bits, were renumbered in the new state.
    """

    # `settled` is by how much the least number of bits that a candidate has read has grown.

    total: int
    state: State
    settled: int
    roles: Ints
    names: Ints


class Column(NamedTuple):
    """The effect of one choice of what to send in a slot: its reward, and the next states' odds.

    `successors` has the probability of each next state. Together they make one column of the linear
    program by which the search chooses a code.
    """

    reward: float
    successors: dict[State, float]

    def worth(self, values: Mapping[State, float]) -> float:
        """Return the reward plus the expected value of the next state."""
        return self.reward + sum(chance * values[to] for to, chance in self.successors.items())


Columns = Mapping[State, Mapping[Action, Column]]


def outcomes(state: State, action: Action, goal: Goal) -> Iterator[Successor]:
    """Yield each sum and next state that can result if the users send `action` in `state`.

    If `goal` is cooperative, a sum is yielded several times when all encoders can tell more from it
    than the decoder: once for each thing that they can learn.
    """
    parts, sizes, totals = part_space(np.array(state))
    split(np.array(state), np.array(action), parts, sizes)
    count = regroup(parts, sizes, totals, goal.users) if goal.cooperative else SUMS
    for row, total, size in zip(parts, totals[:count].tolist(), sizes.tolist(), strict=False):
        if size:
            part = row[:size]
            settled = min(part.tolist()) >> DEPTH_SHIFT
            roles, names = np.empty(ROLES, np.int64), np.full((ROLES, SYMBOLS), -1)
            standardise(part, roles, names)
            yield Successor(total, tuple(part.tolist()), settled, roles, names)


def column(state: State, action: Action, goal: Goal) -> Column:
    """Return the reward of playing the action in this state, and the next states' chances."""
    reward, whole = 0.0, _weight(state)
    odds = 2 * goal.start_bias if (state, action) == (EMPTY, all_fresh(goal.users)) else 1
    successors: dict[State, float] = {}
    for outcome in outcomes(state, action, goal):
        chance = _weight(outcome.state) / whole / 2**outcome.settled
        chance *= odds**outcome.total * (2 - odds) ** (goal.users - outcome.total)
        reward += chance * (goal.bonus * (outcome.total % goal.users == 0) - log2(chance))
        successors[outcome.state] = successors.get(outcome.state, 0.0) + chance
    return Column(reward, successors)


def all_fresh(users: int) -> Action:
    """Return the action (plan for one slot) in which every user sends its next message bit."""
    return tuple(SEND_FRESH * (role < users) for role in range(ROLES))


def _weight(state: State) -> float:
    return sum(0.5 ** (candidate >> DEPTH_SHIFT) for candidate in state)
