"""Turns what the search found into a table code or into cooperative rules."""

from itertools import groupby
from string import ascii_lowercase

from mac.codes.cooperative.rules import CERTAIN, Outcome, Rule, Rules
from mac.codes.table import format as tables
from mac.codes.table.format import FRESH
from mac.search.column_generation import Found
from mac.search.columns import Successor, column, outcomes
from mac.search.goal import Goal
from mac.search.pricing import shrinking_action
from mac.search.states import EMPTY, Action, State, depth_of, move_of, symbol_of
from mac.search.tuning import tuned
from mac.search.values import ValueModel


def to_table(found: Found, users: int) -> tables.Table:
    """Turn a search result into a table code, which sends what was found best in each state.

    Each state but the start also gets a way back to the start, which is used to finish a block.
    """
    goal = Goal(users)
    runs = _reachable(found.program.best_actions(), goal)
    endings = _Endings(goal, found.gain)
    for _, states in groupby(sorted(runs, key=len), key=len):
        endings.add(list(states))
    numbers = {state: number for number, state in enumerate(runs | endings.actions)}

    def spelled(state: State, action: Action | None) -> tables.TableAction | None:
        if not action:
            return None
        by_sum = {to.total: _branch(to, users, numbers) for to in outcomes(state, action, goal)}
        branches = tuple(map(by_sum.get, range(users + 1)))
        return tables.TableAction(_send(state, action, users), branches)

    return tables.Table(
        users,
        tuple(
            tables.TableState(
                _candidates(state, users),
                spelled(state, runs.get(state)),
                spelled(state, endings.actions.get(state)),
            )
            for state in numbers
        ),
    )


def to_rules(found: Found, goal: Goal) -> Rules:
    """Return the cooperative code that plays the best action found for each state.

    The chances with which its users send 1 are then tuned for the highest rate.
    """
    actions = _reachable(found.program.best_actions(), goal)
    numbers = {state: number for number, state in enumerate(actions)}
    rules = []
    for state, action in actions.items():
        send = _send(state, action, goal.users)
        chance = int(CERTAIN * (goal.start_bias if state == EMPTY else 0.5))
        branches = (
            (each.total, _branch(each, goal.users, numbers))
            for each in outcomes(state, action, goal)
        )
        ends = sorted(Outcome(total, 1, to.state, to.roles, to.origins) for total, to in branches)
        fresh = "".join(send).count(FRESH)
        rules.append(
            Rule(tuple(_candidates(state, goal.users)), send, (chance,) * fresh, tuple(ends))
        )
    return tuned(rules)


class _Endings:
    """The choices of what to send to finish a block, which lead from each state back to the start.

    Each narrows down the users' undecoded bits, whatever the sum. They are chosen to lose little
    against `sum_rate`, the bits per slot that the code carries in mid-block.
    """

    def __init__(self, goal: Goal, sum_rate: float) -> None:
        self._goal, self._sum_rate = goal, sum_rate
        self._values = {EMPTY: 0.0}
        self.actions: dict[State, Action] = {}

    def add(self, states: list[State]) -> None:
        model = ValueModel.of(self._values)
        for state in states:
            self._end(state, model)

    def _end(self, state: State, model: ValueModel) -> None:
        if state in self._values:
            return
        self.actions[state] = shrinking_action(state, model, self._goal)
        chosen = column(state, self.actions[state], self._goal)
        for successor in chosen.successors:
            self._end(successor, model)
        self._values[state] = chosen.worth(self._values) - self._sum_rate


def _reachable(actions: dict[State, Action], goal: Goal) -> dict[State, Action]:
    """Return the actions of only those states that can be reached from the start."""
    reached, queue = {EMPTY: actions[EMPTY]}, [EMPTY]
    for state in queue:
        for successor in column(state, actions[state], goal).successors:
            if successor not in reached:
                reached[successor] = actions[successor]
                queue.append(successor)
    return reached


def _candidates(state: State, users: int) -> dict[str, int]:
    return {
        "".join(ascii_lowercase[symbol_of(each, role)] for role in range(users)): depth_of(each)
        for each in state
    }


def _send(state: State, action: Action, users: int) -> tuple[str, ...]:
    counts = (1 + max(symbol_of(candidate, role) for candidate in state) for role in range(users))
    return tuple(
        "".join("01f"[move_of(word, symbol)] for symbol in range(count))
        for word, count in zip(action, counts, strict=False)
    )


def _branch(outcome: Successor, users: int, numbers: dict[State, int]) -> tables.Branch:
    roles = tuple(outcome.roles.argsort()[:users].tolist())
    letters = [case for letter in ascii_lowercase for case in (letter, letter.upper())]
    origins = []
    for role in roles:
        names = outcome.names[role].tolist()
        origins.append("".join(letters[names.index(name)] for name in range(max(names) + 1)))
    return tables.Branch(numbers[outcome.state], outcome.settled, roles, tuple(origins))
