"""Turns proven rules into arrays, for the compiled loops.

An *order* says which user has which role, by its number among all permutations of the users. An
*entry* of a pool is an order and what is pending: an encoder's own symbol, or for the decoder the
candidate. A *letter* is twice a symbol, plus the bit sent. An *event* is what a slot pushes on the
common stack: its outcome, whether it was inverted, and on a return to the start the next order. A
*span* is a probability as a whole number out of ONE. Outcomes are numbered across all rules.

`rules.py` defines rules, roles, symbols, candidates and outcomes, and `pools.py` the pools.
"""

from itertools import permutations, product
from string import ascii_lowercase
from typing import NamedTuple, cast

import numpy as np

from mac.codes.cooperative.rate import Chain
from mac.codes.cooperative.rules import CERTAIN, Outcome, Rules
from mac.codes.cooperative.stack import GUIDE_SHIFT, ONE, Ints, Law
from mac.codes.table.format import START

ORDER_BITS, SYMBOL_BITS = 3, 5
IMPOSSIBLE = (1 << 32) - 1
ORDER_MASK, SYMBOL_MASK = (1 << ORDER_BITS) - 1, (1 << SYMBOL_BITS) - 1


class Machine(NamedTuple):
    """The look-up tables of a cooperative code."""

    shares: Ints
    """The share of all slots that play each rule, out of ONE."""
    symbols: Ints
    """The number of symbols, indexed by [rule, role]."""
    ones: Ints
    """The chance of sending 1, out of ONE, indexed by [rule, role, symbol]."""
    role_of: Ints
    """The user's role, indexed by [order, user]."""
    ahead: Ints
    """The outcome above the next symbol, or IMPOSSIBLE, indexed by [rule, role, letter, sum]."""
    next_rule: Ints
    """The rule that follows each outcome."""
    next_order: Ints
    """The users' order in the next rule, indexed by [outcome, order]."""
    event: Ints
    """The number to push on the common stack, indexed by [outcome, next order, inverted]."""
    event_law: Law
    """The probabilities of the events, with one law for each sum that can be heard."""

    # These are for the decoder alone.
    meanings: Ints
    """For each event: its outcome, the next order if that is pushed, and whether it inverted."""
    rule_of: Ints
    """The rule that each outcome belongs to."""
    order_before: Ints
    """The users' order before the slot, indexed by [outcome, next order]."""
    back: Ints
    """The previous candidate above each role's bit, indexed by [outcome, next candidate]."""
    symbol_in: Ints
    """The role's symbol, indexed by [rule, candidate, role]."""


def machine_of(rules: Rules) -> Machine:
    """Build the look-up tables for rules that have been proven."""
    users, count = rules.users, len(rules.rules)
    outcomes = [outcome for rule in rules.rules for outcome in rule.outcomes]
    orders = list(permutations(range(users)))  # each has the user of each role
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

    next_order = np.array(
        [
            [orders.index(tuple(order[role] for role in each.roles)) for order in orders]
            for each in outcomes
        ]
    )
    event, event_law, meanings = _events(outcomes, len(orders), users)
    by_rule = [sum(outcome.weight for outcome in rule.outcomes) for rule in rules.rules]
    return Machine(
        shares=_spans(np.array(by_rule)),
        symbols=np.array([list(map(len, rule.send)) for rule in rules.rules]),
        ones=_narrow(ones),
        role_of=_narrow(np.argsort(orders, axis=1)),
        ahead=_narrow(ahead),
        next_rule=_narrow(next_rule),
        next_order=_narrow(next_order),
        event=_narrow(event),
        event_law=Law(event_law.starts, _narrow(event_law.guide)),
        meanings=_narrow(meanings),
        rule_of=_narrow(chain.rule_of),
        order_before=_narrow(np.argsort(next_order, axis=1)),
        back=_narrow(back),
        symbol_in=_narrow(symbol_in),
    )


def _narrow(table: Ints) -> Ints:
    """Return the table as uint32, so that Numba need not test indices from it for a sign."""
    return cast(Ints, np.ascontiguousarray(table, np.uint32))


def _events(outcomes: list[Outcome], orders: int, users: int) -> tuple[Ints, Law, Ints]:
    """Build the tables by which the encoders entropy-code what they all learn from a slot.

    `outcomes` lists a slot's possible results, and `orders` is the number of permutations of the
    users. Return three tables: one that numbers the events to be coded, their probabilities given
    each sum, and one that maps a number back to its event.
    """
    # An event is an outcome, whether the bits were inverted and, if the start rule comes next, an
    # order of the users. The numbers are indexed by [outcome, order, inverted].
    event = np.zeros((len(outcomes), orders, 2), np.int64)
    meanings: list[tuple[int, int, int]] = []
    spans: list[int] = []
    for heard in range(users + 1):
        weights = []
        for number, outcome in enumerate(outcomes):
            for inverted, order in product((0, 1), range(orders if outcome.rule == START else 1)):
                if heard == (users - outcome.sum if inverted else outcome.sum):
                    event[number, order:, inverted] = len(meanings)
                    meanings.append((number, order, inverted))
                    weights.append(outcome.weight * (1 if outcome.rule == START else orders))
        if not weights:  # only a fault gives this sum
            meanings.append((0, 0, 0))
        spans += _spans(np.array(weights or [1])).tolist()
    starts = np.cumsum([0, *spans])
    guide = np.searchsorted(starts, np.arange(0, starts[-1], 1 << GUIDE_SHIFT), "right") - 1
    return event, Law(starts, guide), np.array(meanings)


def _spans(weights: Ints) -> Ints:
    """Scale the weights to positive integers that add up to `ONE`, which stands for certainty."""
    sizes = weights * (ONE - len(weights)) // weights.sum() + 1
    sizes[np.argmax(sizes)] += ONE - sizes.sum()
    return np.asarray(sizes)
