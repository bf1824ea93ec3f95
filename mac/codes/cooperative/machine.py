"""Proven rules as arrays, for the compiled loops.

A *cast* says which user has which role, by its number among all orders of the users. An *entry* of
a pool is a cast and what is pending: an encoder's own symbol, or for the decoder the candidate.
"""

from itertools import permutations, product
from string import ascii_lowercase
from typing import NamedTuple, cast as typed

import numpy as np

from mac.codes.cooperative.rate import Chain
from mac.codes.cooperative.rules import CERTAIN, START, Outcome, Rules
from mac.codes.cooperative.stack import GUIDE_SHIFT, ONE, Ints, Law

CAST_BITS, SYMBOL_BITS = 3, 5
IMPOSSIBLE = (1 << 32) - 1
CAST_MASK, SYMBOL_MASK = (1 << CAST_BITS) - 1, (1 << SYMBOL_BITS) - 1


class Machine(NamedTuple):
    """Outcomes are numbered across all rules. A *letter* is twice a symbol, plus the bit sent."""

    shares: Ints
    """[rule]: of all slots, out of ONE."""
    symbols: Ints
    """[rule, role]: how many it has."""
    ones: Ints
    """[rule, role, symbol]: the span of sending 1."""
    role_of: Ints
    """[cast, user]."""
    ahead: Ints
    """[rule, role, letter, sum]: the outcome, above the next symbol; or IMPOSSIBLE."""
    next_rule: Ints
    """[outcome]."""
    next_cast: Ints
    """[outcome, cast]."""
    news: Ints
    """[outcome, next cast, inverted]: what is pushed. Only the start has no pool to keep a cast."""
    news_law: Law
    """One for each sum heard."""

    # These are for the decoder alone.
    meanings: Ints
    """[news]: the outcome, the next cast if it is pushed, and whether it was inverted."""
    rule_of: Ints
    """[outcome]."""
    cast_before: Ints
    """[outcome, next cast]."""
    back: Ints
    """[outcome, next candidate]: the candidate before, above each role's bit."""
    symbol_in: Ints
    """[rule, candidate, role]."""


def machine_of(rules: Rules) -> Machine:
    users, count = rules.users, len(rules.rules)
    outcomes = [outcome for rule in rules.rules for outcome in rule.outcomes]
    casts = list(permutations(range(users)))  # each has the user of each role
    chain = Chain(rules.rules)
    most_symbols = max(len(word) for rule in rules.rules for word in rule.send)
    most_candidates = max(len(rule.candidates) for rule in rules.rules)

    ones = np.zeros((count, users, most_symbols), np.int64)
    symbol_in = np.zeros((count, most_candidates, users), np.int64)
    for number, rule in enumerate(rules.rules):
        for role, chances in enumerate(rule.chances_of_one()):
            ones[number, role, : len(chances)] = np.array(chances) * (ONE // CERTAIN)
        symbol_in[number, : len(rule.candidates)] = [
            list(map(ascii_lowercase.index, each)) for each in rule.candidates
        ]

    ahead = np.full((count, users, 2 * most_symbols, users + 1), IMPOSSIBLE)
    for number, (owner, outcome) in enumerate(zip(chain.rule_of, outcomes, strict=True)):
        for role, origins in zip(outcome.roles, outcome.origins, strict=True):
            for symbol, was in enumerate(origins):
                letter = 2 * ascii_lowercase.index(was.lower()) + was.isupper()
                ahead[owner, role, letter, outcome.sum] = number << SYMBOL_BITS | symbol

    next_rule = np.array([outcome.rule for outcome in outcomes])
    firsts = np.cumsum([0, *(len(rule.candidates) for rule in rules.rules)])
    back = np.zeros((len(outcomes), most_candidates), np.int64)
    before = chain.source - firsts[chain.rule_of[chain.outcome]]
    bits = (1 << np.arange(users)) @ chain.bits
    back[chain.outcome, chain.target - firsts[next_rule[chain.outcome]]] = before << users | bits

    next_cast = np.array(
        [
            [casts.index(tuple(cast[role] for role in each.roles)) for cast in casts]
            for each in outcomes
        ]
    )
    news, news_law, meanings = _news(outcomes, len(casts), users)
    by_rule = [sum(outcome.weight for outcome in rule.outcomes) for rule in rules.rules]
    return Machine(
        shares=_spans(np.array(by_rule)),
        symbols=np.array([list(map(len, rule.send)) for rule in rules.rules]),
        ones=_narrow(ones),
        role_of=_narrow(np.argsort(casts, axis=1)),
        ahead=_narrow(ahead),
        next_rule=_narrow(next_rule),
        next_cast=_narrow(next_cast),
        news=_narrow(news),
        news_law=Law(news_law.starts, _narrow(news_law.guide)),
        meanings=_narrow(meanings),
        rule_of=_narrow(chain.rule_of),
        cast_before=_narrow(np.argsort(next_cast, axis=1)),
        back=_narrow(back),
        symbol_in=_narrow(symbol_in),
    )


def _narrow(table: Ints) -> Ints:
    """Unsigned, which spares each index that comes from it Numba's test for a negative one."""
    return typed(Ints, np.ascontiguousarray(table, np.uint32))


def _news(outcomes: list[Outcome], casts: int, users: int) -> tuple[Ints, Law, Ints]:
    news = np.zeros((len(outcomes), casts, 2), np.int64)
    meanings: list[tuple[int, int, int]] = []
    spans: list[int] = []
    for heard in range(users + 1):
        weights = []
        for number, outcome in enumerate(outcomes):
            for inverted, cast in product((0, 1), range(casts if outcome.rule == START else 1)):
                if heard == (users - outcome.sum if inverted else outcome.sum):
                    news[number, cast:, inverted] = len(meanings)
                    meanings.append((number, cast, inverted))
                    weights.append(outcome.weight * (1 if outcome.rule == START else casts))
        if not weights:  # only a fault gives this sum
            meanings.append((0, 0, 0))
        spans += _spans(np.array(weights or [1])).tolist()
    starts = np.cumsum([0, *spans])
    guide = np.searchsorted(starts, np.arange(0, starts[-1], 1 << GUIDE_SHIFT), "right") - 1
    return news, Law(starts, guide), np.array(meanings)


def _spans(weights: Ints) -> Ints:
    """They are in proportion, none is empty, and they add up to ONE."""
    sizes = weights * (ONE - len(weights)) // weights.sum() + 1
    sizes[np.argmax(sizes)] += ONE - sizes.sum()
    return np.asarray(sizes)
