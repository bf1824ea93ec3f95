"""An encoder's side of one block. All encoders keep the same common stack and pool levels."""

import numpy as np
from numpy.typing import NDArray

from mac.bits.jit import compiled
from mac.codes.cooperative.ending import Remains
from mac.codes.cooperative.machine import CAST_BITS, CAST_MASK, SYMBOL_BITS, SYMBOL_MASK, Machine
from mac.codes.cooperative.pools import (
    Choice,
    Pools,
    choice_for,
    lay_out,
    new_pools,
    put,
    room_for,
    take,
)
from mac.codes.cooperative.rules import START
from mac.codes.cooperative.schedule import WORD_BITS, Schedule
from mac.codes.cooperative.stack import (
    TOP,
    Ints,
    is_crowded,
    new_stack,
    pop_below,
    pop_bit,
    pop_choice,
    push_below,
    push_choice,
    words_of,
)

Digits = NDArray[np.uint8]

LEVEL_DIGIT = 1 << 12  # a pool's level is pushed as two such digits


class BlockEncoder:
    """It gives up if it runs out of room, or hears a sum that cannot be. Then it sends zeros."""

    def __init__(self, machine: Machine, user: int, schedule: Schedule, words: Ints) -> None:
        self._machine, self._user, self._schedule = machine, user - 1, schedule
        cells = room_for(machine.shares, schedule.width, schedule.slots)
        room = schedule.stack_room(cells)
        self._own, self._common = new_stack(words, room), new_stack(words[:0], room)
        self._pools, self._cells = new_pools(len(machine.shares), cells), cells
        self._moves = np.empty((schedule.width, 4), np.int64)
        self._gave_up = False

    def send(self, number: int) -> Digits:
        """The bits of the round with this number."""
        machine, width = self._machine, self._schedule.width
        bits = np.zeros(width, np.uint8)
        self._gave_up |= self._pools.levels[START] < width or self._is_crowded()
        if not self._gave_up:
            choice = choice_for(
                machine.shares, self._pools.levels, width, self._schedule.to_nearer_end(number)
            )
            _choose(
                machine, self._user, choice, self._common, self._own, self._pools, self._moves, bits
            )
        return bits

    def hear(self, sums: Digits) -> None:
        if not self._gave_up:
            self._gave_up = not _learn(
                self._machine, self._user, self._common, self._pools, self._moves, sums
            )

    def remains(self) -> Remains | None:
        """The two stacks, with the pools emptied onto them."""
        if self._gave_up or self._is_crowded():
            return None
        _empty_pools(self._machine, self._user, self._common, self._own, self._pools)
        own, common = (
            np.append(words_of(stack), divmod(stack[TOP], 1 << WORD_BITS))
            for stack in (self._own, self._common)
        )
        return Remains(own, common)

    def _is_crowded(self) -> bool:
        return any(is_crowded(stack, 2 * self._cells) for stack in (self._own, self._common))


@compiled(allocates=False)
def _choose(
    machine: Machine,
    user: int,
    choice: Choice,
    common: Ints,
    own: Ints,
    pools: Pools,
    moves: Ints,
    bits: Digits,
) -> None:
    lay_out(choice, pools.levels)
    for slot in range(len(bits)):
        rule = pop_choice(common, choice.starts, choice.guide)
        inverted = pop_below(common, 2)
        entry = pop_below(common, len(machine.role_of)) if rule == START else take(pools, rule)
        if not pools.levels[rule]:
            lay_out(choice, pools.levels)
        cast, symbol = entry & CAST_MASK, entry >> CAST_BITS
        bit = pop_bit(own, machine.ones[rule, machine.role_of[cast, user], symbol])
        bits[slot] = bit ^ inverted
        moves[slot, 0], moves[slot, 1], moves[slot, 2], moves[slot, 3] = (
            rule,
            inverted,
            cast,
            2 * symbol + bit,
        )


@compiled(allocates=False)
def _learn(
    machine: Machine, user: int, common: Ints, pools: Pools, moves: Ints, sums: Digits
) -> bool:
    """Return whether every sum was possible."""
    users = machine.role_of.shape[1]
    for slot in range(len(sums)):
        rule, inverted, cast, letter = (
            moves[slot, 0],
            moves[slot, 1],
            moves[slot, 2],
            moves[slot, 3],
        )
        heard = np.int64(sums[slot])
        if heard > users:
            return False
        found = machine.ahead[
            rule, machine.role_of[cast, user], letter, users - heard if inverted else heard
        ]
        if found < 0:
            return False
        outcome = found >> SYMBOL_BITS
        following, cast = machine.next_rule[outcome], machine.next_cast[outcome, cast]
        if following == START:
            push_below(common, len(machine.role_of), cast)
        else:
            put(pools, following, (found & SYMBOL_MASK) << CAST_BITS | cast)
        push_choice(common, machine.starts[heard], 2 * outcome + inverted)
    return True


@compiled(allocates=False)
def _empty_pools(machine: Machine, user: int, common: Ints, own: Ints, pools: Pools) -> None:
    for rule in range(1, len(pools.levels)):
        level = pools.levels[rule]
        for _ in range(level):
            entry = take(pools, rule)
            cast = entry & CAST_MASK
            push_below(own, machine.symbols[rule, machine.role_of[cast, user]], entry >> CAST_BITS)
            push_below(common, len(machine.role_of), cast)
        push_below(common, LEVEL_DIGIT, level % LEVEL_DIGIT)
        push_below(common, LEVEL_DIGIT, level // LEVEL_DIGIT)
