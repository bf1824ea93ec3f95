"""Represents what the decoder does not yet know, and computes how one slot changes that.

A *symbol* is a number that labels one possible value of a user's undecoded bits. A *candidate* is
one guess at the bits of all users, packed in an integer: a symbol for each user and, above them, a
*depth* d, which gives the guess the weight 2^-d. A *state* is the set of candidates that the sums
so far leave possible, with users and symbols renumbered in a standard way. A user's number in a
state is its *role*. A *part* is the candidates that are left after one sum, not yet renumbered.

An *action* says what is sent in a slot. It has a word for each role, with two bits for the *move*
of each symbol: send 0, 1 or a new message bit. With two users, the third role has one symbol and
sends 0.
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
    """Return one user's field of `candidate`, an integer that packs a guess at all users' bits.

    `role` is the user's index, from 0. The field is a label for that user's undecoded bits.
    """
    return candidate >> SYMBOL_BITS * role & SYMBOLS - 1


@compiled
def depth_of(candidate: int) -> int:
    """Return the d for which a guess at the users' bits has a probability in proportion to 2^-d.

    `candidate` is the guess, packed in an integer together with d.
    """
    return candidate >> DEPTH_SHIFT


@compiled
def move_of(word: int, symbol: int) -> int:
    """Return what a user sends in a slot: SEND_ZERO, SEND_ONE, or SEND_FRESH for a message bit.

    `symbol` is a label for the user's undecoded bits, and `word` packs a two-bit choice per label.
    """
    return word >> 2 * symbol & 3


@compiled
def mix(value: int) -> int:
    """Scramble 64 bits. This is both the search's hash function and its random number generator."""
    value = (value ^ value >> 29 ^ 0x2545F4914F6CDD1D) * 0x5851F42D4C957F2D
    return value ^ value >> 32


@compiled
def split(state: Ints, action: Ints, parts: Ints, sizes: Ints) -> None:
    """Group the decoder's guesses at the users' bits by the sum that each gives in the next slot.

    `state` lists the guesses, and `action` says what the users send. Those with the sum s are
    written to `parts[s, :sizes[s]]`, extended by the bits sent.
    """
    # A user that sends a fresh bit makes two candidates of one. In each, a user's symbol x becomes
    # 2x + b, where b is the bit sent.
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
    """Allocate three arrays for grouping the guesses at the users' bits by the result of a slot.

    `state` lists the guesses before the slot. For each result, the arrays have room for its
    guesses, their count, and its sum. `split` and `regroup` fill them.
    """
    # Each candidate can send its bits in at most 8 ways, which bounds the number of rows.
    rows = 8 * len(state)
    return np.empty((rows, ROLES * len(state)), np.int64), np.empty(rows, np.int64), np.arange(rows)


@compiled
def regroup(parts: Ints, sizes: Ints, totals: Ints, users: int) -> int:
    """Split the guesses at the users' bits into groups that every encoder can tell apart.

    Row i has the guesses `parts[i, :sizes[i]]`, which give the sum `totals[i]`. Guesses that agree
    on some user's bits stay together, and other groups move to new rows. Return the number of rows.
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
    """Return the least and the greatest exponent d among guesses whose probabilities go as 2^-d.

    `part` lists the guesses at the users' bits, each packed in an integer together with its d.
    """
    low = high = depth_of(part[0])
    for candidate in part:
        low, high = min(low, depth_of(candidate)), max(high, depth_of(candidate))
    return low, high


@compiled
def _tally(part: Ints, amounts: Ints, by_symbol: Ints) -> None:
    """Total the `amounts` by user and by the value of that user's bits, into `by_symbol`.

    `part` lists guesses at all users' bits, and `amounts` has a number for each. `by_symbol[r, x]`
    gets the total over the guesses in which user r's bits have the label x.
    """
    for candidate in part:
        for role in range(ROLES):
            by_symbol[role, symbol_of(candidate, role)] = 0
    for i, candidate in enumerate(part):
        for role in range(ROLES):
            by_symbol[role, symbol_of(candidate, role)] += amounts[i]


@compiled
def _refine(part: Ints, colours: Ints, by_symbol: Ints) -> None:
    """Update `colours`, which has a hash for each of the guesses at the users' bits in `part`.

    Each hash is mixed with those of the guesses that agree with it on some user's bits, as in
    colour refinement of a graph. `by_symbol` is working space.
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
    """Return a hash of `part`, a set of guesses at the users' bits, that ignores their numbering.

    Renumbering the users, or the labels for their bits, does not change it. The hash is always an
    odd number, and rarely two different sets share one. `colours` and `by_symbol` are working
    space.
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
    """Return the sum of the entropies of each user's undecoded bits, and their joint entropy.

    `part` lists the possible combinations of those bits, each packed in an integer with its
    probability. `masses` and `by_symbol` are working space.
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
    """Rewrite `part`, a set of guesses at the users' bits, in a canonical form, in place.

    Sets that differ only in how the users and the labels for their bits are numbered become equal.
    `roles[r]` gets user r's new number, and `names[r, x]` the new number of its label x. `names`
    must arrive full of -1.
    """
    # Rarely two such sets stay different, which costs the search a state and nothing else.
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
