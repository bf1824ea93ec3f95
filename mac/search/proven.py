"""Keeps a proven code ready during a search, so that an interrupted search still has a result."""

import time
from fractions import Fraction
from typing import NamedTuple

from mac.codes.cooperative import proof as cooperative_proof
from mac.codes.cooperative.code import sum_rate_of
from mac.codes.cooperative.rules import rules_text
from mac.codes.table.format import table_text
from mac.codes.table.proof import prove
from mac.codes.table.rate import exact_sum_rate
from mac.search.column_generation import Found
from mac.search.export import to_rules, to_table
from mac.search.goal import Goal

FEW_STATES = 100  # a pool of up to so many states is proven after every search round
SEARCH_PER_EXPORT = 5  # a larger one waits so many times as long as the last proof took


class Proven(NamedTuple):
    """A code that has been proven zero-error: its JSON text, its number of states, and its rate."""

    text: str
    states: int
    sum_rate: Fraction | float


class LatestProven:
    """The holder of the search's latest proven code, which is in `proven`."""

    def __init__(self, goal: Goal) -> None:
        self._goal, self._due = goal, 0.0
        self._kept: Found | None = None
        self.proven: Proven | None = None

    def offer(self, found: Found) -> None:
        """Turn a search result into a code, prove it zero-error and keep it, as `keep` does.

        A result with many states is skipped if the last proof was recent, to leave time for
        searching.
        """
        if len(found.program.columns) <= FEW_STATES or time.monotonic() > self._due:
            self.keep(found)

    def keep(self, found: Found) -> None:
        """Turn a search result into a code, prove it zero-error, and store it in `proven`.

        A cooperative code replaces the stored one only if its rate is higher, since a later search
        result does not always give a better code.
        """
        if self._kept and self._kept.program is found.program:
            return
        began, earlier = time.monotonic(), self.proven
        proven = _proven(found, self._goal)
        if not (self._goal.cooperative and earlier and earlier.sum_rate >= proven.sum_rate):
            self.proven = proven
        self._kept = found
        self._due = time.monotonic() + SEARCH_PER_EXPORT * (time.monotonic() - began)


def _proven(found: Found, goal: Goal) -> Proven:
    if goal.cooperative:
        rules = to_rules(found, goal)
        cooperative_proof.prove(rules)
        return Proven(rules_text(rules), len(rules.rules), sum_rate_of(rules))
    table = to_table(found, goal.users)
    prove(table)
    return Proven(table_text(table), len(table.states), exact_sum_rate(table))
