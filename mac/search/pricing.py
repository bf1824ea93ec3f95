"""Finds good choices of what the users send in one state of a code, by simulated annealing.

Such a choice is an *action*, and scores its reward plus the mean value of the next state. For each
value of a user's undecoded bits, it says whether to send 0, 1 or a new bit. So 20 such values give
3^20 actions, too many to try.
"""

from collections.abc import Sequence
from math import log

import numpy as np

from mac.search.goal import Goal
from mac.search.jit import compiled
from mac.search.states import (
    MAX_DEPTH,
    ROLES,
    SEND_FRESH,
    SEND_ONE,
    SUMS,
    X_LOG_X,
    Action,
    Floats,
    Ints,
    State,
    depth_of,
    mix,
    move_of,
    part_space,
    regroup,
    scratch,
    split,
    symbol_of,
)
from mac.search.values import FORBIDDEN, KNOWN, PENALTY, ValueModel, estimate_value

Offers = dict[Action, float]

SPLIT_OFF: Action = (SEND_ONE, 0, 0)  # splits off one symbol, so it shrinks any state
TRIALS = 1500
TEMPERATURE = 0.02
LIKELY_GAIN = 0.02  # the most that one change is expected to add to the mean next value
NEW_STATE_FEES = (0.002, 0.03)  # chains take turns to seek new states and to avoid them
KEPT = 8
MEMO = 1 << 12
FIELD = 16


def _spread(moves: int) -> int:
    """Return the chances of the sums 0 to 3, in eighths, packed in 16 bits each, lowest first.

    `moves` has two bits for each user, which say whether it sends 0, 1 or a random bit.
    """
    eighths = 1 << ROLES
    for role in range(ROLES):
        move = moves >> 2 * role & 3
        eighths = (
            (eighths + (eighths << FIELD)) // 2 if move >= SEND_FRESH else eighths << FIELD * move
        )
    return eighths


_SPREADS = np.array([_spread(moves) for moves in range(1 << 2 * ROLES)])


def price(
    state: State, starts: Sequence[Action], model: ValueModel, goal: Goal, limit: int, seed: int
) -> tuple[Offers, Offers]:
    """Search for the best choices of what the users send in `state`, and return them with scores.

    Of the two dictionaries, the first has the choices that lead only to states that `model` knows,
    and the second those that need new states. No choice leaves the decoder more than `limit`
    possibilities for the users' bits.
    """
    # A score is the reward under `goal` plus the next state's mean value. Simulated annealing,
    # seeded by `seed`, runs once from each action in `starts`.
    scores, actions = np.full((2, KEPT), -np.inf), np.zeros((2, KEPT, ROLES), np.int64)
    _anneal(np.array(state), np.array(starts), model, goal, limit, seed, scores, actions)
    closed, opening = (
        {tuple(action): score for action, score in zip(*ranked, strict=True) if score > -np.inf}
        for ranked in zip(actions.tolist(), scores.tolist(), strict=True)
    )
    return closed, opening


def shrinking_action(state: State, model: ValueModel, goal: Goal) -> Action:
    """Return a good choice of what to send in `state`, whose every sum narrows down the bits.

    After the slot, the decoder has fewer possibilities for the users' bits than before. If it can,
    the choice leads only to states that `model` knows. `goal` says what counts as good.
    """
    closed, opening = price(state, [SPLIT_OFF] * 4, model, goal, len(state) - 1, seed=0)
    return next(iter(closed or opening))


@compiled
def _anneal(
    state: Ints,
    starts: Ints,
    model: ValueModel,
    goal: Goal,
    limit: int,
    seed: int,
    scores: Floats,
    actions: Ints,
) -> None:
    """Search by simulated annealing for what the users should send in `state`, once per start.

    The best choices are written to `actions`, and their scores to `scores`: in row 0 those that
    lead only to states that `model` knows, and in row 1 the others. No choice may leave the decoder
    more than `limit` possibilities for the users' bits.
    """
    parts, sizes, totals = part_space(state)
    work, by_symbol = scratch()
    memo_keys, memo_kinds = np.zeros(MEMO, np.int64), np.zeros(MEMO, np.int64)
    memo_values = np.empty(MEMO, np.float64)
    trial, masses = np.empty(ROLES, np.int64), np.empty(len(sizes), np.int64)
    for chain in range(len(starts)):
        current, fee = starts[chain], NEW_STATE_FEES[chain % 2]
        current_score, current_future = -np.inf, 0.0
        for number in range(TRIALS):
            seed = mix(seed + number)
            for role in range(ROLES):
                trial[role] = current[role]
            if number:
                _perturb(state, trial, goal.users, seed)
            reward, whole = _entropy(state, trial, masses)
            noise = log(((seed >> 40 & 0xFFFF) + 1) / 0x10000)
            bar = current_score + TEMPERATURE * (1.5 - number / TRIALS) * noise
            if not goal.cooperative and (not reward or reward + current_future + LIKELY_GAIN < bar):
                continue

            split(state, trial, parts, sizes)
            count = SUMS
            if goal.cooperative:
                bonus = goal.bonus * (masses[0] + masses[goal.users]) / whole
                count = regroup(parts, sizes, totals, goal.users)
                reward = _weigh(parts, sizes[:count], masses)
                if not reward:
                    continue
                reward += bonus
            future, novelty = 0.0, KNOWN
            for row in range(count):
                size = sizes[row]
                if size > limit:
                    future -= PENALTY * (size - limit)
                    novelty += FORBIDDEN
                elif size > 1:
                    key = 0
                    for i in range(size):
                        key += mix(parts[row, i])
                    at = key & MEMO - 1
                    if memo_keys[at] != key:
                        value, kind = estimate_value(model, parts[row, :size], work, by_symbol)
                        memo_keys[at], memo_values[at], memo_kinds[at] = key, value, kind
                    future += memo_values[at] * masses[row] / whole
                    novelty += memo_kinds[at]

            if novelty < FORBIDDEN:
                score, ranking = reward + future - NEW_STATE_FEES[0] * novelty, min(novelty, 1)
                if score > scores[ranking, -1]:
                    _rank(scores[ranking], actions[ranking], score, trial)
            if reward + future - fee * novelty > bar:
                current_score, current_future = reward + future - fee * novelty, future
                for role in range(ROLES):
                    current[role] = trial[role]


@compiled
def _perturb(state: Ints, action: Ints, users: int, draw: int) -> None:
    """Make a small random change, in place, to `action`: the plan of what users send in `state`.

    `draw` supplies the random bits.
    """
    # It changes the moves of one or two symbols, or swaps moves between two of the candidates.
    kind = draw & 7
    one, other = state[_pick(draw >> 3, len(state))], state[_pick(draw >> 11, len(state))]
    role, second_role = _pick(draw >> 19, users), _pick(draw >> 27, users)
    if kind < 2:
        for trader in range(users):
            if kind == 0 or trader == role:
                x, y = symbol_of(one, trader), symbol_of(other, trader)
                difference = move_of(action[trader], x) ^ move_of(action[trader], y)
                action[trader] ^= difference << 2 * x ^ difference << 2 * y
        return
    action[role] = _changed(action[role], symbol_of(one, role), draw >> 35 & 1)
    if kind < 6:
        symbol = symbol_of(other if kind < 4 else one, second_role)
        action[second_role] = _changed(action[second_role], symbol, draw >> 36 & 1)


@compiled
def _pick(draw: int, choices: int) -> int:
    return (draw & 0xFF) * choices >> 8


@compiled
def _changed(word: int, symbol: int, coin: int) -> int:
    move = move_of(word, symbol)
    return word ^ (move ^ (move + 1 + coin) % 3) << 2 * symbol


@compiled
def _entropy(state: Ints, action: Ints, masses: Ints) -> tuple[float, int]:
    """Write to `masses` the unnormalised probability of each sum if `action` is played in `state`.

    Return the sum's entropy in bits, and the total of the masses.
    """
    fields = 0
    for candidate in state:
        moves = 0
        for role in range(ROLES):
            moves |= move_of(action[role], symbol_of(candidate, role)) << 2 * role
        fields += _SPREADS[moves] << MAX_DEPTH - depth_of(candidate)
    for total in range(SUMS):
        masses[total] = fields >> FIELD * total & (1 << FIELD) - 1
    return _entropy_of(masses[:SUMS])


@compiled
def _weigh(parts: Ints, sizes: Ints, masses: Ints) -> float:
    """Return the entropy, in bits, of a slot's result, and write each result's weight to `masses`.

    `parts[i, :sizes[i]]` lists the combinations of the users' bits that give result i, each packed
    in an integer with its probability. The weights are probabilities, not normalised.
    """
    for row, size in enumerate(sizes):
        masses[row] = 0
        for i in range(size):
            masses[row] += 1 << MAX_DEPTH + ROLES - depth_of(parts[row, i])
    return _entropy_of(masses[: len(sizes)])[0]


@compiled
def _entropy_of(masses: Ints) -> tuple[float, int]:
    whole, scattered = 0, 0.0
    for mass in masses:
        whole += mass
        scattered += X_LOG_X[mass]
    return (X_LOG_X[whole] - scattered) / whole, whole


@compiled
def _rank(scores: Floats, actions: Ints, score: float, action: Ints) -> None:
    """Insert `action` and its `score` into `actions` and `scores`, which are sorted best first.

    The last entry drops out. Nothing is done if an equal score is listed already, as that is taken
    for a duplicate.
    """
    for listed in scores:
        if abs(listed - score) < 1e-11:
            return
    place = len(scores) - 1
    while place and scores[place - 1] < score:
        scores[place] = scores[place - 1]
        for role in range(ROLES):
            actions[place, role] = actions[place - 1, role]
        place -= 1
    scores[place] = score
    for role in range(ROLES):
        actions[place, role] = action[role]
