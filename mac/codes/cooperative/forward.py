"""Encodes one block of a cooperative code for one user.

Each encoder has two stacks, which are entropy coder states: its own, with its message, and a copy
of the common one, with what all encoders know and the decoder does not. Bits that a slot leaves
ambiguous wait in `pools.py`'s stores for a later slot, and those are equally full at all encoders.
"""

import numpy as np
from numpy.typing import NDArray

from mac.bits.jit import bind, compiled
from mac.codes.cooperative.ending import Leftovers
from mac.codes.cooperative.machine import (
    IMPOSSIBLE,
    ORDER_BITS,
    ORDER_MASK,
    SYMBOL_BITS,
    SYMBOL_MASK,
    Machine,
)
from mac.codes.cooperative.pools import (
    Pools,
    SlotOptions,
    has_room,
    lay_out,
    new_pools,
    plan,
    put,
    take,
)
from mac.codes.cooperative.schedule import Schedule
from mac.codes.cooperative.stack import (
    Ints,
    Stack,
    Words,
    pop_bit,
    pop_choice,
    push_choice,
    push_uniform,
)
from mac.codes.table.format import START

Digits = NDArray[np.uint8]
Moves = NDArray[np.uint16]
Arrays = tuple[Words, Ints]  # a stack's words and registers

LEVEL_DIGIT = 1 << 12  # a pool's level is pushed as two such digits


class BlockEncoder:
    """One user's encoder for one block of a cooperative code, whose message is the 32-bit `words`.

    It gives up if its buffers overflow or it hears an impossible sum, and from then on sends zeros.
    """

    def __init__(self, machine: Machine, user: int, schedule: Schedule, words: Ints) -> None:
        self._machine, self._user, self._schedule = machine, user - 1, schedule
        self._own, self._common = (Stack(each, schedule.stack_room) for each in (words, words[:0]))
        self._arrays = common, own = arrays_of(self._common), arrays_of(self._own)
        pools, options = new_pools(machine.shares, len(machine.role_of), schedule)
        self._pools = pools
        moves = np.empty((schedule.width, 4), np.uint16)
        self._plan = bind(plan, options, machine.shares, pools.levels, schedule.width)
        self._choose = bind(
            _choose, machine.role_of, machine.ones, self._user, options, pools, common, own, moves
        )
        self._has_room = bind(has_room, pools)
        self._hear = bind(_hear, machine, self._user, pools, common, moves)
        self._gave_up = False

    def send(self, number: int) -> Digits:
        """Return the bits to send in the round with this number."""
        bits = np.zeros(self._schedule.width, np.uint8)
        if self._make_room(len(bits)):
            self._plan(self._schedule.to_nearer_end(number))
            self._choose(bits)
        return bits

    def hear(self, sums: Digits) -> None:
        """Take the sums of the round just sent, and record what each slot has left unresolved.

        The encoder gives up if a sum is impossible or its storage is full.
        """
        fits = self._make_room(len(sums)) and self._has_room(len(sums))
        self._gave_up = not (fits and self._hear(sums))

    def leftovers(self) -> Leftovers | None:
        """Return the data that the decoder still lacks after the last round of the block.

        It has two parts: what only this encoder knows, and what all encoders know. Return None if
        the encoder gave up, after an impossible sum or a full buffer.
        """
        levels = self._pools.levels
        if not self._make_room(int(levels.sum()) + 2 * len(levels)):
            return None
        _empty_pools(self._machine, self._user, self._pools, *self._arrays)
        return Leftovers(self._own.contents(), self._common.contents())

    def _make_room(self, operations: int) -> bool:
        """Prepare the encoder's two data stacks for so many pops or pushes, and return success.

        If they do not fit, the encoder gives up on this block, and the result is False from then
        on.
        """
        self._gave_up |= not (
            self._own.make_room(operations) and self._common.make_room(operations)
        )
        return not self._gave_up


def arrays_of(stack: Stack) -> Arrays:
    """Return the stack as the pair of arrays that compiled loops take: `words` and `registers`."""
    return stack.words, stack.registers


@compiled
def _choose(
    role_of: Ints,
    ones: Ints,
    user: int,
    options: SlotOptions,
    pools: Pools,
    common: Arrays,
    own: Arrays,
    moves: Moves,
    bits: Digits,
) -> None:
    """Decide what `user` (from 0) sends in each slot of a round, and write it to `bits`.

    The data that all encoders share, in `common`, picks the kind of each slot. Message bits come
    from `own`. What was decided is recorded in `moves`, for use when the sums arrive.
    """
    # The slot's rule is drawn by the chances in `options`. It starts a transmission or continues
    # one from `pools`. A row of `moves` gets the rule, whether the bit is inverted, the order of
    # the users, and this user's symbol and bit.
    (top, height), (own_top, own_height), orders = common[1], own[1], len(role_of)
    lay_out(options, pools.levels)
    for slot in range(len(bits)):
        choice, top, height = pop_choice(common[0], top, height, options.law, 0)
        rule, inverted = max((choice >> 1) - orders + 1, START), choice & 1
        entry = take(pools, rule, choice >> 1)
        if pools.levels[rule] + (rule == START) == 0:
            lay_out(options, pools.levels)
        order, symbol = entry & ORDER_MASK, entry >> ORDER_BITS
        bit, own_top, own_height = pop_bit(
            own[0], own_top, own_height, ones[rule, role_of[order, user], symbol]
        )
        bits[slot] = bit ^ inverted
        moves[slot, 0], moves[slot, 1], moves[slot, 2], moves[slot, 3] = (
            rule,
            inverted,
            order,
            2 * symbol + bit,
        )
    common[1][0], common[1][1], own[1][0], own[1][1] = top, height, own_top, own_height


@compiled
def _hear(
    machine: Machine, user: int, pools: Pools, common: Arrays, moves: Moves, sums: Digits
) -> bool:
    """Update one encoder from a round's `sums`. Return False if a sum is impossible.

    `moves` says what the encoder did in each slot. What all encoders learn is added to their shared
    data in `common`, and bits that are still ambiguous are put in `pools` to await a later slot.
    """
    (top, height), users = common[1], machine.role_of.shape[1]
    for slot in range(len(sums)):
        rule, inverted, order, letter = (
            moves[slot, 0],
            moves[slot, 1],
            moves[slot, 2],
            moves[slot, 3],
        )
        heard = np.int64(sums[slot])
        if heard > users:
            return False
        total = heard + inverted * (users - 2 * heard)
        found = machine.ahead[rule, machine.role_of[order, user], letter, total]
        if found == IMPOSSIBLE:
            return False
        outcome = found >> SYMBOL_BITS
        order = machine.next_order[outcome, order]
        put(pools, machine.next_rule[outcome], (found & SYMBOL_MASK) << ORDER_BITS | order)
        top, height = push_choice(
            common[0], top, height, machine.event_law, machine.event[outcome, order, inverted]
        )
    common[1][0], common[1][1] = top, height
    return True


@compiled
def _empty_pools(machine: Machine, user: int, pools: Pools, common: Arrays, own: Arrays) -> None:
    """Turn the bits still ambiguous at a block's end, held in `pools`, into plain data to send.

    What only this user knows of them is pushed on the stack `own`, and what all encoders know on
    the stack `common`.
    """
    for rule in range(1, len(pools.levels)):
        level = pools.levels[rule]
        for _ in range(level):
            entry = take(pools, rule, 0)
            order = entry & ORDER_MASK
            push_uniform(
                *own, machine.symbols[rule, machine.role_of[order, user]], entry >> ORDER_BITS
            )
            push_uniform(*common, len(machine.role_of), order)
        push_uniform(*common, LEVEL_DIGIT, level % LEVEL_DIGIT)
        push_uniform(*common, LEVEL_DIGIT, level // LEVEL_DIGIT)
