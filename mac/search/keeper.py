"""Keeps a proven code at hand during a search, for the moment when it is interrupted."""

import time
from fractions import Fraction
from typing import NamedTuple

from mac.codes.cooperative import proof as cooperative_proof
from mac.codes.cooperative.code import CooperativeCode
from mac.codes.cooperative.rules import rules_text
from mac.codes.table.format import table_text
from mac.codes.table.proof import prove
from mac.codes.table.rate import exact_sum_rate
from mac.search.column_generation import Found
from mac.search.export import to_rules, to_table
from mac.search.goal import Goal

FEW_STATES = 100  # whose code takes no time worth saving
SEARCH_PER_EXPORT = 5  # seconds of searching, at least, for each that the last code took


class Proven(NamedTuple):
    text: str
    states: int
    sum_rate: Fraction | float


class Keeper:
    def __init__(self, goal: Goal) -> None:
        self._goal, self._due = goal, 0.0
        self._kept: Found | None = None
        self.proven: Proven | None = None

    def offer(self, found: Found) -> None:
        if len(found.program.columns) <= FEW_STATES or time.monotonic() > self._due:
            self.keep(found)

    def keep(self, found: Found) -> None:
        """Of cooperative rules the best is kept, since tuning may favour an earlier pool."""
        if self._kept and self._kept.program is found.program:
            return
        began, earlier = time.monotonic(), self.proven
        proven = self._rules(found) if self._goal.cooperative else self._table(found)
        if not (self._goal.cooperative and earlier and earlier.sum_rate >= proven.sum_rate):
            self.proven = proven
        self._kept = found
        self._due = time.monotonic() + SEARCH_PER_EXPORT * (time.monotonic() - began)

    def _table(self, found: Found) -> Proven:
        table = to_table(found, self._goal.users)
        prove(table)
        return Proven(table_text(table), len(table.states), exact_sum_rate(table))

    def _rules(self, found: Found) -> Proven:
        rules = to_rules(found, self._goal)
        cooperative_proof.prove(rules)
        sum_rate = rules.users * CooperativeCode("", rules).rate_per_user
        return Proven(rules_text(rules), len(rules.rules), sum_rate)
