"""Solves the linear program: how often to play each action, with every state's flow in balance.

HiGHS solves it to choose the code. To steer the search, value iteration approaches its dual
prices, because that can start from the last ones.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from mac.errors import Failure
from mac.search.columns import Columns
from mac.search.states import Action, Floats, State

ITERATIONS = 80
DAMPING = 0.2  # makes the iterations converge on periodic chains too
DISCOUNT = 1 - 1e-4


class Prices(NamedTuple):
    """Estimates of how useful each state of a code is, which steer the search for better codes.

    `gain` is the mean reward per slot. For each state, `values` has its value relative to the
    start, `shares` the share of slots spent in it, and `merits` what dropping it would cost.
    """

    gain: float
    values: dict[State, float]
    shares: dict[State, float]
    merits: dict[State, float]


class Program:
    """The linear program that chooses how often to play each action in each state of a code.

    `columns` has, by state and action, the reward and the next states' chances. Actions that can
    lead out of the given states are ignored. The first state is the start.
    """

    def __init__(self, columns: Columns) -> None:
        self.columns = _closed(columns)
        number = {state: index for index, state in enumerate(self.columns)}
        listed = [column for offers in self.columns.values() for column in offers.values()]
        counts = [len(offers) for offers in self.columns.values()]
        self._owners = np.repeat(np.arange(len(counts)), counts)
        self._firsts = np.cumsum(counts, dtype=np.intp) - np.array(counts, np.intp)
        self._rewards = np.array([column.reward for column in listed])
        chances = [chance for column in listed for chance in column.successors.values()]
        targets = [number[state] for column in listed for state in column.successors]
        borders = np.cumsum([0] + [len(column.successors) for column in listed])
        self._flows = csr_array((chances, targets, borders), shape=(len(listed), len(counts)))

    def prices(self, earlier: Mapping[State, float], tolerance: float) -> Prices:
        """Estimate the code's reward per slot and each state's value, by value iteration.

        It starts from the `earlier` values. In estimating how often each state occurs, it counts
        not only the best action of a state, but also those within about `tolerance` of the best.
        """
        values = np.array([earlier.get(state, 0.0) for state in self.columns])
        for _ in range(ITERATIONS):
            worths = self._rewards + self._flows @ values
            best = np.maximum.reduceat(worths, self._firsts)
            values = DAMPING * values + (1 - DAMPING) * (best - best[0])

        play = np.exp((worths - best[self._owners]) / tolerance)
        play /= np.add.reduceat(play, self._firsts)[self._owners]
        policy = self._by_state(play)
        inflows = (policy @ self._flows).T
        shares = np.full(len(values), 1 / len(values))
        for _ in range(ITERATIONS):
            shares = DAMPING * shares + (1 - DAMPING) * (inflows @ shares)

        reliance = (policy @ self._flows.ceil()).tocoo()
        regrets = -np.log(np.maximum(1 - reliance.data, 1e-9))
        merits = np.bincount(reliance.col, shares[reliance.row] * regrets, len(values))
        merits[0] = np.inf
        by_state = (
            dict(zip(self.columns, v.tolist(), strict=True)) for v in (values, shares, merits)
        )
        return Prices(float(best[0]), *by_state)

    def best_actions(self) -> dict[State, Action]:
        """Solve the linear program, and return for each state the best choice of what to send."""
        # A trickle of flow into every state gives the rare ones their best action too.
        balance = self._by_state(np.ones(len(self._owners))) - DISCOUNT * self._flows.T
        trickle = np.ones(len(self.columns))
        solution = linprog(-self._rewards, A_eq=balance, b_eq=trickle, method="highs-ipm")
        if solution.x is None:
            raise Failure(
                "the search failed to solve the linear program that chooses the code: "
                f"{solution.message}"
            )
        plays = np.split(solution.x, self._firsts[1:])
        return {
            state: list(offers)[play.argmax()]
            for (state, offers), play in zip(self.columns.items(), plays, strict=True)
        }

    def _by_state(self, weights: Floats) -> "csr_array[np.float64]":
        return csr_array((weights, (self._owners, np.arange(len(weights)))))


def _closed(columns: Columns) -> Columns:
    """Return `columns` (each state's actions) without the actions that lead to unlisted states.

    States that are left with no action are dropped too, and this repeats until none is.
    """
    while True:
        inside = columns.keys()
        usable = {
            state: {a: column for a, column in offers.items() if column.successors.keys() <= inside}
            for state, offers in columns.items()
        }
        if all(usable.values()):
            return usable
        columns = {state: offers for state, offers in usable.items() if offers}
