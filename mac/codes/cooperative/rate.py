"""Computes the rate that a proven cooperative code achieves on long blocks.

The code is treated as a Markov chain. Its states are the *candidates*, the possible combinations of
the users' undecoded bits, and its transitions the *ways*: a candidate with the bits sent in a slot.

The stationary distribution gives two entropies a slot: that of the newly read message bits, and the
*excess* by which the data that the encoders share grows. The rules are balanced where there is no
excess.
"""

from collections.abc import Sequence
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mac.codes.cooperative.rules import CERTAIN, PACE_BITS, Rule, Rules
from mac.codes.table.format import FRESH

Floats = NDArray[np.float64]

MAX_ITERATIONS, CONVERGED = 5000, 1e-13
DAMPING = 0.2  # makes periodic chains converge too


class Flow(NamedTuple):
    """The long-run statistics of a cooperative code, seen as a Markov chain with a step per slot.

    `chances` has each transition's probability, and `masses` its share of all slots. `fresh_bits`
    is the mean number of message bits that all users together read per slot.
    """

    chances: Floats
    """The probability of each way, given its candidate."""
    masses: Floats
    """The share of all slots in which each way happens."""
    fresh_bits: float


class Chain:
    """A cooperative code as a Markov chain, with a step per slot, from which its rate is computed.

    A state is one possible combination of the users' undecoded bits. For each transition, `source`
    and `target` have the states before and after, and `outcome` what the encoders observe.
    """

    # States, outcomes and the places where a message bit is read are numbered across all rules.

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
        """Return how often each transition happens in the long run, and the bits read per slot.

        `biases` has the chance of a 1 for each place in the rules where a user reads a message bit.
        """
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
        """Return for each outcome (a slot's result, as the encoders see it) its share of slots.

        `flow` is the long-run distribution that `flow()` returned.
        """
        return np.asarray(np.bincount(self.outcome, flow.masses), np.float64)

    def costs(self, weights: Floats, played: Floats) -> Floats:
        """Return for each result of a slot by how many bits it grows the encoders' shared data.

        That is the bits needed to record the result, less those used up in choosing the slot's
        kind. `weights` has the results' frequencies as the code assumes them, and `played` the true
        ones.
        """
        by_sum = np.bincount(self.sum_of, weights, self.users + 1)
        heard = (by_sum + by_sum[::-1])[self.sum_of]  # half of all slots are inverted
        shares = np.bincount(self.rule_of, played)[self.rule_of]
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(
                np.nan_to_num(np.log2(heard / weights * shares / 2), posinf=0, neginf=0)
            )


def long_run_sum_rate(rules: Rules, ending_sum_rate: float) -> float:
    """Return a cooperative code's rate on long blocks, in bits per slot of all users together.

    The rules get a fixed number of slots per message bit. The data that is then still unsent goes
    by a simpler code, which carries `ending_sum_rate` bits per slot.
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
