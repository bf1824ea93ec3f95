"""Computes the rate that proven rules achieve on long blocks.

A pending tuple moves from candidate to candidate, by one *way* in each of its slots, until it is
back at the start. That is a Markov chain, and its stationary masses give two entropies a slot:
the fresh bits that the users put in, and the excess that is pushed on the common stack and not
popped again. The rules are balanced where there is no excess.
"""

from collections.abc import Sequence
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mac.codes.cooperative.rules import CERTAIN, FRESH, PACE_BITS, Rule, Rules

Floats = NDArray[np.float64]

MAX_ITERATIONS, CONVERGED = 5000, 1e-13
DAMPING = 0.2  # makes periodic chains converge too


class Flow(NamedTuple):
    """The stationary state of the Markov chain, and the fresh bits that it reads per slot."""

    chances: Floats
    """The probability of each way, given its candidate."""
    masses: Floats
    """The share of all slots in which each way happens."""
    fresh_bits: float


class Chain:
    """The rules as a Markov chain over their candidates.

    `source`, `target` and `outcome` have an entry for each way. Candidates, fresh bits and outcomes
    are numbered across all rules.
    """

    def __init__(self, rules: Sequence[Rule]) -> None:
        firsts = np.cumsum([0, *(len(rule.candidates) for rule in rules)])
        rows, fresh = [], 0
        outcomes = [(number, each) for number, rule in enumerate(rules) for each in rule.outcomes]
        places = []
        for rule in rules:
            moves = [
                (role, symbol)
                for role, word in enumerate(rule.send)
                for symbol, move in enumerate(word)
                if move == FRESH
            ]
            places.append({move: fresh + at for at, move in enumerate(moves)})
            fresh += len(moves)
        for index, (number, outcome) in enumerate(outcomes):
            for place, candidate in enumerate(rules[outcome.rule].candidates):
                letters = (
                    was[ord(now) - ord("a")]
                    for was, now in zip(outcome.origins, candidate, strict=True)
                )
                way = "".join(
                    letter for _, letter in sorted(zip(outcome.roles, letters, strict=True))
                )
                source = firsts[number] + rules[number].candidates.index(way.lower())
                symbols = enumerate(map(ascii_lowercase.index, way.lower()))
                reads = [places[number].get(move, -1) for move in symbols]
                rows.append(
                    [source, firsts[outcome.rule] + place, index, *reads, *map(str.isupper, way)]
                )
        self.users, self.candidates = len(rules[0].send), int(firsts[-1])
        self.source, self.target, self.outcome, *by_role = np.transpose(rows)
        self.reads, self.bits = np.array(by_role[: self.users]), np.array(by_role[self.users :])
        """The fresh bit that is read (or -1), and the bit that is sent, indexed by [role, way]."""
        self.rule_of, self.sum_of = np.transpose([(number, each.sum) for number, each in outcomes])

    def flow(self, biases: Floats) -> Flow:
        """Return the stationary flow if each fresh bit is 1 with its chance in `biases`."""
        of_one = np.append(biases, 0)[self.reads]
        chances = np.where(self.reads < 0, 1, np.where(self.bits, of_one, 1 - of_one)).prod(axis=0)
        held = np.eye(1, self.candidates)[0]
        for _ in range(MAX_ITERATIONS):
            arrived = np.bincount(self.target, held[self.source] * chances, self.candidates)
            held, before = DAMPING * held + (1 - DAMPING) * arrived, held
            if np.abs(held - before).max() < CONVERGED:
                break
        masses = held[self.source] * chances
        return Flow(chances, masses, -float(masses @ np.log2(chances)))

    def played(self, flow: Flow) -> Floats:
        """Return the share of all slots that end in each outcome."""
        return np.asarray(np.bincount(self.outcome, flow.masses), np.float64)

    def costs(self, weights: Floats, played: Floats) -> Floats:
        """Return for each outcome the bits that it pushes, less those that its slot has popped.

        The pushes go by the outcomes' `weights`, and the pops by how often they are `played`.
        """
        by_sum = np.bincount(self.sum_of, weights, self.users + 1)
        heard = (by_sum + by_sum[::-1])[self.sum_of]  # half of all slots are inverted
        shares = np.bincount(self.rule_of, played)[self.rule_of]
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(
                np.nan_to_num(np.log2(heard / weights * shares / 2), posinf=0, neginf=0)
            )


def long_run_sum_rate(rules: Rules, ending_sum_rate: float) -> float:
    """Return the bits of all users per slot on long blocks.

    What the rules leave over at their pace is sent by the fallback, at `ending_sum_rate`.
    """
    chain = Chain(rules.rules)
    flow = chain.flow(
        np.array([chance for rule in rules.rules for chance in rule.chances]) / CERTAIN
    )
    played = chain.played(flow)
    weights = np.array([each.weight for rule in rules.rules for each in rule.outcomes], float)
    excess, slots = float(played @ chain.costs(weights, played)), rules.pace / PACE_BITS
    left_over = max(rules.users - slots * flow.fresh_bits, 0) + slots * max(excess, 0)
    return rules.users / (slots + left_over / ending_sum_rate)
