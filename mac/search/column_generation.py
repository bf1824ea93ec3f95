"""Runs the search for a code, which it builds as a state machine.

It keeps a *pool*, a limited set of states, adding promising ones and dropping the least useful.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np

from mac.search.columns import Column, all_fresh, column
from mac.search.goal import Goal
from mac.search.pricing import SPLIT_OFF, price, shrinking_action
from mac.search.program import Program
from mac.search.states import EMPTY, SEND_FRESH, Action, State
from mac.search.values import ValueModel

FIRST_CAPACITY, GROWTH = 8, 1.3
OVERFILL = 1.5
TOLERANCE = 0.03  # divided by the root of the capacity: a large pool decides on finer differences
GUESS_MARGIN = 2.0  # divided by the capacity: a small pool guesses the values of new states badly
KEPT_WITHIN = 0.02  # an old column is kept if its worth is so near the best one's
MAX_STALE_ROUNDS = 8  # the search ends after so many search rounds without a gain
ALONE: Action = (SEND_FRESH, 0, 0)


@dataclass(frozen=True)
class Limits:
    """The settings of a search for a code in the form of a state machine.

    The machine may have `states` states, and in each the decoder may be left with `candidates`
    possibilities for the users' bits. The search makes at most `rounds` improvement steps. With
    `cooperative` it seeks a code whose encoders together send what they learn from the feedback.
    """

    users: int
    candidates: int
    states: int
    rounds: int
    seed: int
    cooperative: bool = False

    @property
    def goal(self) -> Goal:
        """The quantity that the search for a code maximises per slot, under these settings."""
        return Goal.of(self.users, self.cooperative)


class Found(NamedTuple):
    """The best code that a search has found after `rounds` improvement steps.

    `program` holds its states, and the choices of what to send in each. `gain` estimates what the
    search maximises, which for a code that is not cooperative is the sum rate.
    """

    rounds: int
    gain: float
    program: Program


def search(limits: Limits, must_stop: Callable[[], bool] = lambda: False) -> Iterator[Found]:
    """Search for a code, and yield the best result so far at the start and after every step.

    It ends after `limits.rounds` steps, after several without a gain, or when `must_stop()` is
    true. The same limits and seed give the same results.
    """
    pool = _Pool(limits, must_stop)
    best, stale = Found(0, pool.prices.gain, pool.program), 0
    yield best
    for number in range(1, limits.rounds + 1):
        pool.improve()
        stale += 1
        if pool.prices.gain > best.gain + 1e-9:
            best, stale = Found(number, pool.prices.gain, pool.program), 0
        yield best._replace(rounds=number)
        if stale == MAX_STALE_ROUNDS or must_stop():
            return


class _Pool:
    """The working set of a search for a code: states of its machine, and what to send in each."""

    def __init__(self, limits: Limits, must_stop: Callable[[], bool]) -> None:
        self._limits, self._goal, self._must_stop = limits, limits.goal, must_stop
        self._random = np.random.default_rng(limits.seed)
        self._capacity = FIRST_CAPACITY
        # With one user sending alone, the start has a usable action whichever states are dropped.
        openers = [ALONE]
        if limits.cooperative:  # annealing assumes fair bits, so it would miss this biased action
            openers.append(all_fresh(limits.users))
        self._openers = {action: column(EMPTY, action, self._goal) for action in openers}
        self._columns: dict[State, dict[Action, Column]] = {EMPTY: self._openers}
        self.program = Program(self._columns)
        self.prices = self.program.prices({}, self._tolerance)

    @property
    def _tolerance(self) -> float:
        return TOLERANCE / sqrt(self._capacity)

    def improve(self) -> None:
        """Do one step of the search for a code: improve what is sent, and add and drop states."""
        self._capacity = capacity = min(self._limits.states, int(GROWTH * self._capacity))
        votes = self._reprice(self.prices.shares)
        self._solve()
        room = int(OVERFILL * capacity) + FIRST_CAPACITY - len(self._columns)
        self._reprice({state: votes[state] for state in _best(votes, room)})
        self._solve()
        for spared in (0.5, 0.3, 0.0):  # gradually, since two states may stand in for each other
            if (excess := len(self._columns) - capacity) > 0:
                self._keep(_best(self.prices.merits, capacity + int(spared * excess)))
                self._solve()

    def _solve(self) -> None:
        self.program = Program(self._columns)
        self.prices = self.program.prices(self.prices.values, self._tolerance)
        self._keep(self.program.columns)

    def _keep(self, states: Iterable[State]) -> None:
        self._columns = {state: self._columns[state] for state in states}

    def _reprice(self, shares: Mapping[State, float]) -> dict[State, float]:
        """Look for better choices of what to send, in each of the code's states in `shares`.

        `shares` has the fraction of slots spent in each state. Return the new states that the
        choices would need, each with a score for how much adding it would help.
        """
        model = ValueModel.of(self.prices.values)
        votes: dict[State, float] = defaultdict(float)
        for state, share in shares.items():
            if self._must_stop():
                break
            for wanted, gain in self._renew(state, share, model).items():
                votes[wanted] += share * gain
        self._columns[EMPTY] = self._columns[EMPTY] | self._openers
        return votes

    def _renew(self, state: State, share: float, model: ValueModel) -> dict[State, float]:
        """Replace the choices of what to send in one state of the code by the best ones found.

        It tries harder if `share`, the fraction of slots spent in the state, is large. `model`
        estimates how good a next state is. Return the new states that the choices would need, each
        with a score for how much adding it would help.
        """
        values, old = self.prices.values, self._columns.get(state, {})
        chains = 2 + 2 * int(2 * sqrt(share * len(values))) if old else 4
        tried = list(old) or [SPLIT_OFF]
        starts = [tried[index] for index in self._random.integers(len(tried), size=chains)]
        seed = int(self._random.integers(1 << 62))
        closed, opening = price(state, starts, model, self._goal, self._limits.candidates, seed)

        worths = closed | {
            action: known.worth(values)
            for action, known in old.items()
            if known.successors.keys() <= values.keys()
        }
        best = max(worths.values(), default=0.0)
        bar = best - 2 * self._tolerance - GUESS_MARGIN / self._capacity
        hopeful = {action: worth for action, worth in opening.items() if worth > bar}
        kept = [a for a, worth in worths.items() if a in closed or worth > best - KEPT_WITHIN]
        columns = {
            action: old.get(action) or column(state, action, self._goal)
            for action in [*kept, *hopeful]
        }
        self._columns[state] = columns
        if not worths:
            self._connect(state, model)

        gains: dict[State, float] = defaultdict(float)
        for action, worth in hopeful.items():
            gain = float(np.logaddexp(0, (worth - best) / self._tolerance))
            missing = [to for to in columns[action].successors if to not in values]
            for wanted in missing:
                gains[wanted] = max(gains[wanted], gain / len(missing))
        return gains

    def _connect(self, state: State, model: ValueModel) -> None:
        """Give `state` a choice of what to send that leads back to states that the search has.

        Whatever the sum, the choice narrows down the users' bits. Any new state on the way is added
        and treated alike. `model` estimates how good a state is.
        """
        action = shrinking_action(state, model, self._goal)
        way = column(state, action, self._goal)
        self._columns[state] = self._columns.get(state, {}) | {action: way}
        for successor in way.successors:
            if successor not in self._columns:
                self._connect(successor, model)


def _best(scores: Mapping[State, float], count: int) -> list[State]:
    return sorted(scores, key=scores.__getitem__, reverse=True)[:count]
