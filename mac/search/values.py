"""Looks up or estimates how much rate a code can still gain from each of its states."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from mac.search.jit import compiled
from mac.search.states import (
    MAX_CANDIDATES,
    MAX_DEPTH,
    Floats,
    Ints,
    State,
    depth_range,
    entropies,
    fingerprint,
    scratch,
)

KNOWN, NEW, FORBIDDEN = 0, 1, 3  # so that an action may add two new states, and no forbidden one
OPTIMISM = 0.01  # a new state gains once its own successors have been added
PENALTY = 0.1  # for a state past the limits: finite, so that annealing can pass through it
RIDGE = 1e-3


class ValueModel(NamedTuple):
    """The values (expected future rewards) of the search's states, known or estimated.

    Known ones are in a hash table, whose `keys` are hashes of the states. A linear model estimates
    the others from a state's entropies and its size.
    """

    keys: Ints
    values: Floats
    per_separate_bit: float
    per_joint_bit: float
    by_size: Floats

    @classmethod
    def of(cls, values: Mapping[State, float]) -> Self:
        """Build the hash table from these values, and fit the linear model to them."""
        prints, separate, joint = zip(*map(_traits, values), strict=True)
        known = np.array(list(values.values()))
        keys = np.zeros(4 << len(values).bit_length(), np.int64)
        table = np.zeros(len(keys))
        for key, value in zip(prints, known, strict=True):
            place = _place(keys, key)
            keys[place], table[place] = key, value

        # With a step for each size, a size never seen is guessed to be like the one below.
        steps = np.tri(MAX_CANDIDATES + 1)
        features = np.column_stack([separate, joint, steps[[len(state) for state in values]]])
        damping = RIDGE * np.eye(features.shape[1])
        weights = np.linalg.solve(features.T @ features + damping, features.T @ known).round(6)
        return cls(keys, table, weights[0], weights[1], steps @ weights[2:] + OPTIMISM)


@compiled
def estimate_value(model: ValueModel, part: Ints, work: Ints, by_symbol: Ints) -> tuple[float, int]:
    """Return the expected future reward of a state of the code, and a status for that value.

    `part` is the state: a list of the decoder's guesses at the users' bits. The status is KNOWN if
    `model` lists the state, NEW if the value is estimated, and FORBIDDEN if the guesses differ too
    much in probability for the search to use it. `work` and `by_symbol` are working space.
    """
    low, high = depth_range(part)
    if high - low > MAX_DEPTH:
        return -PENALTY, FORBIDDEN
    place = _place(model.keys, fingerprint(part, work, by_symbol))
    if model.keys[place]:
        return model.values[place], KNOWN
    separate, joint = entropies(part, work, by_symbol)
    guess = model.per_separate_bit * separate + model.per_joint_bit * joint
    return guess + model.by_size[len(part)], NEW


@compiled
def _place(keys: Ints, key: int) -> int:
    place = key >> 1 & len(keys) - 1
    while keys[place] and keys[place] != key:
        place = place + 1 & len(keys) - 1
    return place


@lru_cache(maxsize=1 << 14)
def _traits(state: State) -> tuple[int, float, float]:
    part, space = np.array(state), scratch()
    return fingerprint(part, *space), *entropies(part, *space)
