"""Represents what the decoder does not yet know, and computes how one slot splits it.

Each user has a *role* (a numbered part) and a *symbol* (a number for its private state). A
*candidate* is one case that the decoder thinks possible, packed in an integer: a symbol for each
role and, above them, a depth, which gives it the weight 2^-depth. A *state* is a set of candidates
under standard names. An *action* has a word for each role, with two bits for the *move* of each
symbol: it sends 0, 1 or a new message bit. With two users, the third role has one symbol and sends
0. A *part* is the candidates that are left after one sum, before they get standard names.
"""

import numpy as np
from numpy.typing import NDArray

from mac.search.jit import compiled

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
State = tuple[int, ...]
Action = tuple[int, ...]

EMPTY: State = (0,)
ROLES, SUMS = 3, 4
SEND_ZERO, SEND_ONE, SEND_FRESH = range(3)
SYMBOL_BITS = 5
SYMBOLS = 1 << SYMBOL_BITS
DEPTH_SHIFT = ROLES * SYMBOL_BITS
MAX_CANDIDATES = SYMBOLS // 2  # a slot may double the symbols
MAX_DEPTH = 6

_MASSES = np.arange((MAX_CANDIDATES << MAX_DEPTH + ROLES) + 1)
X_LOG_X = _MASSES * np.log2(np.maximum(_MASSES, 1))


@compiled
def symbol_of(candidate: int, role: int) -> int:
    """Return the private state of user number `role`, from 0, out of the integer `candidate`.

    A candidate packs one possible combination of the users' private states.
    """
    return candidate >> SYMBOL_BITS * role & SYMBOLS - 1


@compiled
def depth_of(candidate: int) -> int:
    """Return the depth d that is packed in `candidate`, one case that the decoder thinks possible.

    The case's probability is in proportion to 2^-d.
    """
    return candidate >> DEPTH_SHIFT


@compiled
def move_of(word: int, symbol: int) -> int:
    """Return what a user sends in its private state `symbol`: SEND_ZERO, SEND_ONE or SEND_FRESH.

    `word` packs that choice in two bits for each private state. SEND_FRESH sends a new message bit.
    """
    return word >> 2 * symbol & 3


@compiled
def mix(value: int) -> int:
    """Scramble 64 bits. This is both the search's hash function and its random number generator."""
    value = (value ^ value >> 29 ^ 0x2545F4914F6CDD1D) * 0x5851F42D4C957F2D
    return value ^ value >> 32


@compiled
def split(state: Ints, action: Ints, parts: Ints, sizes: Ints) -> None:
    """Sort the cases in `state` by the sum that they give when `action` is played.

    Those with the sum s are written to `parts[s, :sizes[s]]`. A user that sends a new message bit
    makes two cases of one. In each, a user's private state x becomes 2x + b, where b is the bit
    sent.
    """
    for total in range(SUMS):
        sizes[total] = 0
    for candidate in state:
        x, y, z = symbol_of(candidate, 0), symbol_of(candidate, 1), symbol_of(candidate, 2)
        p, q, r = move_of(action[0], x), move_of(action[1], y), move_of(action[2], z)
        depth = depth_of(candidate) + (p == SEND_FRESH) + (q == SEND_FRESH) + (r == SEND_FRESH)
        base = depth << DEPTH_SHIFT | 2 * (x | y << SYMBOL_BITS | z << 2 * SYMBOL_BITS)
        for a in range(p & SEND_ONE, 1 + (p != SEND_ZERO)):
            for b in range(q & SEND_ONE, 1 + (q != SEND_ZERO)):
                for c in range(r & SEND_ONE, 1 + (r != SEND_ZERO)):
                    total = a + b + c
                    parts[total, sizes[total]] = base | a | b << SYMBOL_BITS | c << 2 * SYMBOL_BITS
                    sizes[total] += 1


@compiled
def part_space(state: Ints) -> tuple[Ints, Ints, Ints]:
    """Allocate the arrays `parts`, `sizes` and `totals` that `split` and `regroup` fill.

    They have a row for each possible result of a slot: its cases, their number, and its sum. Each
    case in `state` can send its bits in at most 8 ways, which bounds the number of rows.
    """
    rows = 8 * len(state)
    return np.empty((rows, ROLES * len(state)), np.int64), np.empty(rows, np.int64), np.arange(rows)


@compiled
def regroup(parts: Ints, sizes: Ints, totals: Ints, users: int) -> int:
    """Split each sum's cases into groups that every encoder can tell apart, in place.

    Row i has the cases `parts[i, :sizes[i]]` and the sum `totals[i]`. Cases in which some user has
    the same private state stay together, and other groups get new rows. Return the number of rows.
    """
    count, row = SUMS, 0
    while row < count:
        part, size = parts[row], sizes[row]
        linked, reached = min(size, 1), 0
        while reached < linked < size:
            for i in range(linked, size):
                if _share_a_symbol(part[reached], part[i], users):
                    part[linked], part[i] = part[i], part[linked]
                    linked += 1
            reached += 1
        if linked < size:
            for i in range(linked, size):
                parts[count, i - linked] = part[i]
            sizes[row], sizes[count], totals[count] = linked, size - linked, totals[row]
            count += 1
        row += 1
    return count


@compiled
def _share_a_symbol(one: int, other: int, users: int) -> bool:
    shared = False
    for role in range(users):
        shared |= symbol_of(one ^ other, role) == 0
    return shared


@compiled
def depth_range(part: Ints) -> tuple[int, int]:
    """Return the least and the greatest depth in `part`, an array of packed cases.

    A case of depth d has a probability in proportion to 2^-d.
    """
    low = high = depth_of(part[0])
    for candidate in part:
        low, high = min(low, depth_of(candidate)), max(high, depth_of(candidate))
    return low, high


@compiled
def _tally(part: Ints, amounts: Ints, by_symbol: Ints) -> None:
    """Set `by_symbol[r, x]` to the total of `amounts` over the cases where user r is in state x.

    `part` has the cases, each a packed combination of private states, and `amounts` a number for
    each.
    """
    for candidate in part:
        for role in range(ROLES):
            by_symbol[role, symbol_of(candidate, role)] = 0
    for i, candidate in enumerate(part):
        for role in range(ROLES):
            by_symbol[role, symbol_of(candidate, role)] += amounts[i]


@compiled
def _refine(part: Ints, colours: Ints, by_symbol: Ints) -> None:
    """Do one step of colour refinement on `colours`, which has a hash for each case in `part`.

    Each hash is mixed with those of the cases in which some user has the same private state.
    `by_symbol` is working space.
    """
    _tally(part, colours, by_symbol)
    first = second = third = 0
    for candidate in part:
        first += mix(by_symbol[0, symbol_of(candidate, 0)])
        second += mix(by_symbol[1, symbol_of(candidate, 1)])
        third += mix(by_symbol[2, symbol_of(candidate, 2)])
    for i, candidate in enumerate(part):
        colours[i] = mix(
            colours[i]
            + mix(first + by_symbol[0, symbol_of(candidate, 0)])
            + mix(second + by_symbol[1, symbol_of(candidate, 1)])
            + mix(third + by_symbol[2, symbol_of(candidate, 2)])
        )


@compiled
def scratch() -> tuple[Ints, Ints]:
    """Allocate the two working arrays that `fingerprint` and `entropies` need."""
    return np.empty(MAX_CANDIDATES, np.int64), np.empty((ROLES, SYMBOLS), np.int64)


@compiled
def fingerprint(part: Ints, colours: Ints, by_symbol: Ints) -> int:
    """Return an odd hash of `part`, a set of cases that the decoder cannot tell apart.

    Renumbering the users or their private states does not change it. Rarely, two sets that really
    differ share one. `colours` and `by_symbol` are working arrays from `scratch`.
    """
    low = depth_range(part)[0]
    for i, candidate in enumerate(part):
        colours[i] = mix(depth_of(candidate) - low)
    for _ in range(1 + (len(part) > 3)):
        _refine(part, colours, by_symbol)
    total = 0
    for i in range(len(part)):
        total += colours[i]
    return total | 1


@compiled
def entropies(part: Ints, masses: Ints, by_symbol: Ints) -> tuple[float, float]:
    """Return the sum of the entropies of the users' private states, and their joint entropy.

    `part` lists the possible combinations of those states, with weights. `masses` and `by_symbol`
    are working arrays from `scratch`.
    """
    low = depth_range(part)[0]
    total, joint, separate = 0, 0.0, 0.0
    for i, candidate in enumerate(part):
        masses[i] = 1 << MAX_DEPTH + low - depth_of(candidate)
        total += masses[i]
        joint += X_LOG_X[masses[i]]
    _tally(part, masses, by_symbol)
    for candidate in part:
        for role in range(ROLES):
            separate += X_LOG_X[by_symbol[role, symbol_of(candidate, role)]]
            by_symbol[role, symbol_of(candidate, role)] = 0
    return (ROLES * X_LOG_X[total] - separate) / total, (X_LOG_X[total] - joint) / total


@compiled
def standardise(part: Ints, roles: Ints, names: Ints) -> None:
    """Rewrite `part`, a set of cases, in place in a form that does not depend on numbering.

    Sets that differ only in how users and their private states are numbered become equal.
    `roles[r]` gets user r's new number, and `names[r, x]`, which arrives full of -1, that of its
    private state x. Rarely two such sets stay different, which costs the search a state and nothing
    else.
    """
    colours, by_symbol = scratch()
    fingerprint(part, colours, by_symbol)
    counts, spellings = np.zeros(ROLES, np.int64), np.zeros(ROLES, np.int64)
    for place in range(len(part)):
        _refine(part, colours, by_symbol)
        for i in range(place + 1, len(part)):
            if (depth_of(part[i]), colours[i]) < (depth_of(part[place]), colours[place]):
                part[place], part[i] = part[i], part[place]
                colours[place], colours[i] = colours[i], colours[place]
        colours[place] = mix(colours[place] + place)  # breaks the ties that symmetry leaves
        for role in range(ROLES):
            symbol = symbol_of(part[place], role)
            if names[role, symbol] < 0:
                names[role, symbol] = counts[role]
                counts[role] += 1
            spellings[role] = mix(spellings[role] + names[role, symbol])
    for role in range(ROLES):  # most symbols first, so that a silent role stays last
        rank = (-counts[role], spellings[role], role)
        roles[role] = 0
        for other in range(ROLES):
            roles[role] += (-counts[other], spellings[other], other) < rank
    low = depth_of(part[0])
    for i, candidate in enumerate(part):
        part[i] = depth_of(candidate) - low << DEPTH_SHIFT
        for role in range(ROLES):
            part[i] |= names[role, symbol_of(candidate, role)] << SYMBOL_BITS * roles[role]
