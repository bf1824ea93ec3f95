"""Flattens a proven table into arrays, in which following a sum is a single look-up.

A *row* is an action: first every state's `end`, then every state's `run`. Row 0, the ending of the
start, does not exist, and stands for a lane that has finished. All that a party knows of one lane
is a *key*, a number whose two lowest bits are left free for the coming sum. So a lane moves
by looking up `transitions[key + sum]`. These are the fields, high bits on the left:

    transition      | next key | bits that this sum settled: 4 |
    encoder's key   | place | bit to send: 1 | sum: 2 |
    decoder's key   | row | order: 3 | sum: 2 |

A *place* numbers one (row, role, symbol), from 1. Where the symbol sends a fresh bit, the key
comes with MUST_READ in the room for the sum; the encoder clears that and sets the bit that it read.
An *order* numbers a permutation, which gives each role's user. So with place 5 about to send a 1,
the key is 5 * 8 + 4 = 44, and after a sum of 2 the lane goes to `transitions[46] >> 4`.

The decoder learns the bits only on its way back from the end, a candidate at a time:

    backward entry  | impossible: 1 | candidate before: 9 | role 3: 2 | role 2: 2 | role 1: 2 |

Each role's pair says whether it read a bit in this slot (READ), and that bit (VALUE). With the
order, these six bits select two 64-bit masks, which have a field of 21 bits for each user.

A sum that the table calls impossible leads to the start and counts as one settled bit, so that a
noisy block ends too.

A *lane* is one running copy of the table's state machine. `format.py` defines roles, symbols and
candidates.
"""

from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mac.codes.table.format import FRESH, START, Branch, Table, TableAction

Keys = NDArray[np.uint16 | np.uint32]

SUMS = 4
SETTLED_BITS, LETTER_BITS = 4, 5
FINISHED = 0  # the key of a lane whose ending is complete

MUST_READ, SENDS_ONE = 1, SUMS
ORDERS = 8  # room for the 6 permutations of three users
READ, VALUE, READS_BITS = 1, 2, 6
FIELD_BITS = 21  # three fit in a word
IMPOSSIBLE = 1 << 15  # the backward entry of an impossible sum; as a byte, its candidate is 0


class LaneTables(NamedTuple):
    """The look-up tables by which an encoder, or the decoder, steps a table's state machine.

    They are indexed by a *key*: an integer that encodes what that encoder or decoder knows of the
    machine's state.
    """

    transitions: Keys
    """The next key above the number of settled bits, indexed by key + sum."""
    endings: Keys
    """The key that plays `end` in the same state, indexed by key // SUMS."""
    starts: Keys
    """A lane's first key, indexed by how far the roles are rotated."""


class BackTables(NamedTuple):
    """The look-up tables by which the decoder undoes a slot."""

    earlier: NDArray[np.uint16]
    """The previous candidate above what the roles read, indexed by row, sum and next candidate."""
    read_masks: NDArray[np.uint64]
    """A field for each user, all ones if that user read a bit, indexed by order and reads."""
    value_masks: NDArray[np.uint64]
    """The same as `read_masks`, but all ones only if the bit that was read is 1."""


class TableMachine:
    """A table code's state machine, flattened into arrays for the compiled loops.

    `encoder` and `decoder` step it forwards, and `back` lets the decoder undo a slot.
    """

    # The private arrays are indexed by [row, sum, role, symbol], or by those of these that matter.

    def __init__(self, table: Table) -> None:
        users, states = table.users, table.states
        absent = TableAction(("",) * users, ())
        rows = [state.end or absent for state in states] + [state.run or absent for state in states]
        listed = [(*row.branches, *[None] * SUMS)[:SUMS] for row in rows]
        restart = Branch(START, 1, tuple(range(users)), ("",) * users)
        branches = [branch or restart for of_row in listed for branch in of_row]
        shape = (len(rows), SUMS)

        self._users, self._states = users, len(states)
        self._moves = _letters([word for row in rows for word in row.send], (len(rows), users))
        self._next_states = np.reshape([branch.state for branch in branches], shape)
        self._next_rows = self._next_states.copy()
        self._next_rows[len(states) :] += len(states)
        self._settled = np.reshape([branch.settled for branch in branches], shape)
        self._settled[START] = 0
        self._roles = np.reshape([branch.roles for branch in branches], (*shape, users))
        origins = _letters([was for branch in branches for was in branch.origins], (*shape, users))
        self._has_origin, self._old_symbols, self._sent = origins > 0, *_symbols_and_cases(origins)
        self._candidates = _letters(["".join(state.candidates) for state in states], (len(states),))
        self._orders = np.array(list(permutations(range(users))))

        self.encoder, self.decoder, self.back = self._encoder(), self._decoder(), self._back()

    def _encoder(self) -> LaneTables:
        """Build the arrays that map an encoder's state, its bit and the sum to its next state."""
        exists = self._moves > 0
        places = np.cumsum(exists).reshape(exists.shape) * exists
        moves = MUST_READ * (self._moves == ord(FRESH)) + SENDS_ONE * (self._moves == ord("1"))
        keys = 2 * SUMS * places + moves

        # After a wrong sum a symbol may have no successor. Any will do that keeps the state right.
        transitions = np.zeros((places.max() + 1, 2, SUMS), np.int64)
        row, role, _ = exists.nonzero()
        new_role = self._roles.argsort()[row, :, role]
        first_symbols = keys[self._next_rows[row], new_role, 0]
        transitions[1:] = (first_symbols << SETTLED_BITS | self._settled[row])[:, None]

        row, total, new_role, new_symbol = origin = self._has_origin.nonzero()
        place = places[row, self._roles[row, total, new_role], self._old_symbols[origin]]
        key = keys[self._next_rows[row, total], new_role, new_symbol]
        transitions[place, self._sent[origin], total] = (
            key << SETTLED_BITS | self._settled[row, total]
        )

        endings = np.zeros((len(transitions), 2), np.int64)
        running = exists[self._states :]
        endings[places[self._states :][running]] = keys[: self._states][running, None]
        return _tables(transitions, endings, keys[self._states + START, :, 0])

    def _decoder(self) -> LaneTables:
        """Build the arrays that map the decoder's state and the sum to its next state."""
        # That state is only what is public: the row being played, and which user has which role.
        numbers = np.zeros((self._users,) * self._users, np.int64)
        numbers[tuple(self._orders.T)] = np.arange(len(self._orders))
        keys = SUMS * np.arange(2 * self._states * ORDERS).reshape(-1, ORDERS)
        keys[START] = FINISHED
        transitions = np.zeros((*keys.shape, SUMS), np.int64)
        for number, order in enumerate(self._orders):
            reordered = numbers[tuple(np.moveaxis(order[self._roles], -1, 0))]
            transitions[:, number] = (
                keys[self._next_rows, reordered] << SETTLED_BITS | self._settled
            )
        rotations = [numbers[tuple(np.roll(self._orders[0], by))] for by in range(self._users)]
        endings = np.tile(keys[: self._states], (2, 1))
        return _tables(transitions, endings, keys[self._states + START, rotations])

    def _back(self) -> BackTables:
        """Build the arrays by which the decoder undoes a slot, and learns the bits sent in it."""
        # They map each candidate after the slot to the one before. Each is spelled in the old
        # symbols, and looked up among the old candidates. A *spelling* is a state's number above 5
        # bits for each user's symbol.
        letters = self._candidates.reshape(self._states, -1, self._users)
        exists, symbols = letters[..., 0] > 0, _symbols_and_cases(letters)[0]
        possible = self._has_origin[..., 0, 0]
        row, total, candidate = (exists[self._next_states] & possible[..., None]).nonzero()
        spelling, reads = row % self._states << LETTER_BITS * self._users, np.zeros_like(row)
        for new_role in range(self._users):
            role = self._roles[row, total, new_role]
            symbol = symbols[self._next_states[row, total], candidate, new_role]
            origin = row, total, new_role, symbol
            spelling |= self._old_symbols[origin] << LETTER_BITS * role
            fresh = self._moves[row, role, self._old_symbols[origin]] == ord(FRESH)
            reads |= fresh * (READ + VALUE * self._sent[origin]) << 2 * role

        state, number = exists.nonzero()
        spellings = state << LETTER_BITS * self._users | symbols[exists] @ (
            1 << LETTER_BITS * np.arange(self._users)
        )
        by_spelling = spellings.argsort()
        before = number[by_spelling[np.searchsorted(spellings, spelling, sorter=by_spelling)]]
        earlier = np.zeros((2 * self._states, SUMS, exists.shape[1]), np.uint16)
        earlier[~possible] = IMPOSSIBLE
        earlier[START] = 0  # a lane that has finished
        earlier[row, total, candidate] = before << READS_BITS | reads

        by_role = np.arange(1 << READS_BITS)[:, None] >> 2 * np.arange(self._users)
        fields = (1 << FIELD_BITS) - 1 << FIELD_BITS * self._orders
        masks = ((fields @ (by_role & flag > 0).T).astype(np.uint64) for flag in (READ, VALUE))
        return BackTables(earlier, *map(np.ravel, masks))


def _letters(words: list[str], shape: tuple[int, ...]) -> NDArray[np.uint8]:
    """Return the words' ASCII codes in this shape, plus a zero-padded axis for the letters."""
    return np.array(words, np.bytes_).view(np.uint8).reshape(*shape, -1)


def _symbols_and_cases(letters: NDArray[np.uint8]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return two arrays for these ASCII letters: their places in the alphabet, and 1 for capitals.

    Places count from 0, and a zero byte of padding gets -1.
    """
    return (letters & 31).astype(np.int64) - 1, (letters < ord("a")).astype(np.int64)


def _tables(*arrays: NDArray[np.int64]) -> LaneTables:
    # A small table gets narrow keys, since the lanes' speed depends on how much memory they take.
    kind: Any = np.uint16 if max(array.max() for array in arrays) < 1 << 16 else np.uint32
    return LaneTables(*(array.astype(kind).ravel() for array in arrays))
