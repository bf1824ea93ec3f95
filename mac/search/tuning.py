"""Tunes a cooperative code's probabilities for the highest rate.

They are the *biases* (the chance of a 1 wherever a user reads a message bit) and the *weights* (how
often each result of a slot happens). It seeks the most message bits a slot at which the encoders'
shared stack does not grow. The rules are a Markov chain, so the gradient comes from the values of
its states, as a policy's does.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from mac.codes.cooperative.rate import CONVERGED, DAMPING, MAX_ITERATIONS, Chain, Floats
from mac.codes.cooperative.rules import CERTAIN, MAX_WEIGHT, PACE_BITS, Rule, Rules

STIFFNESS = 50  # of the penalty on the excess
PRICE_UPDATES = 5  # corrections of the price of the excess, as in an augmented Lagrangian method
FIRST_PRICE = 0.75
MAX_LOG_ODDS = 6  # the strongest bias that a fresh bit may get


def tuned(rules: Sequence[Rule]) -> Rules:
    """Return a cooperative code made of these rules, with its probabilities tuned for rate.

    It optimises the chances of sending 1, starting from the given ones. From those it derives how
    often each result of a slot occurs, and how many slots to schedule per message bit.
    """
    chain, price = Chain(rules), FIRST_PRICE
    chances = np.array([chance for rule in rules for chance in rule.chances]) / CERTAIN
    odds = np.log(chances / (1 - chances))
    # A rule that is seldom played changes little, so its bias must take longer steps.
    masses = chain.flow(chances).masses
    scales = np.sqrt(np.bincount(chain.reads.ravel() + 1, np.tile(masses, chain.users))[1:] + 1e-9)
    for _ in range(PRICE_UPDATES):
        bounds = [(-MAX_LOG_ODDS * scale, MAX_LOG_ODDS * scale) for scale in scales]
        found = minimize(
            _loss, odds * scales, (chain, scales, price), "L-BFGS-B", True, bounds=bounds, tol=1e-12
        )
        odds = found.x / scales
        played = chain.played(chain.flow(expit(odds)))
        price = max(price + 2 * STIFFNESS * float(played @ chain.costs(played, played)), 0)
    return _rounded(rules, chain, expit(odds))


def _loss(point: Floats, chain: Chain, scales: Floats, price: float) -> tuple[float, Floats]:
    """Return the loss that tuning a cooperative code minimises, and its gradient at `point`.

    The loss is minus the message bits per slot, plus a penalty if the encoders gather shared data
    faster than they can send it. `point / scales` has the log odds of sending 1, which are tuned.
    """
    # `price` is the Lagrange multiplier of the penalty.
    biases = expit(point / scales)
    flow = chain.flow(biases)
    played = chain.played(flow)
    costs = chain.costs(played, played)
    excess = max(float(played @ costs), -price / (2 * STIFFNESS))
    rewards = -np.log2(flow.chances) - (price + 2 * STIFFNESS * excess) * costs[chain.outcome]

    values = np.zeros(chain.candidates)
    for _ in range(MAX_ITERATIONS):
        ahead = np.bincount(
            chain.source, flow.chances * (rewards + values[chain.target]), chain.candidates
        )
        values, before = DAMPING * values + (1 - DAMPING) * (ahead - ahead[0]), values
        if np.abs(values - before).max() < 1e3 * CONVERGED:
            break
    deviations = chain.bits - np.append(biases, 0)[chain.reads]
    pulls = flow.masses * (rewards + values[chain.target]) * deviations
    gradient = np.bincount(chain.reads.ravel() + 1, pulls.ravel())[1:]
    return price * excess + STIFFNESS * excess**2 - flow.fresh_bits, -gradient / scales


def _rounded(rules: Sequence[Rule], chain: Chain, biases: Floats) -> Rules:
    """Return the cooperative code whose chances of sending 1 are `biases`, scaled to integers.

    `chain` is the `rules` as a Markov chain. It gives the code's other numbers: how often each
    result of a slot occurs, and how many slots to schedule per message bit.
    """
    whole = np.rint(biases * CERTAIN)
    flow = chain.flow(whole / CERTAIN)
    played = chain.played(flow)
    chances = iter(whole.astype(int).tolist())
    weights = iter(np.maximum(np.rint(played * (MAX_WEIGHT >> 8)), 1).astype(int).tolist())
    done = [
        rule._replace(
            chances=tuple(next(chances) for _ in rule.chances),
            outcomes=tuple(outcome._replace(weight=next(weights)) for outcome in rule.outcomes),
        )
        for rule in rules
    ]
    return Rules(
        chain.users, max(int(PACE_BITS * chain.users / flow.fresh_bits), PACE_BITS), tuple(done)
    )
