"""An encoder's side of one block. All encoders keep the same common stack and pool levels."""

import numpy as np
from numpy.typing import NDArray

from mac.bits.jit import compiled
from mac.codes.cooperative.ending import Remains
from mac.codes.cooperative.machine import (
    CAST_BITS,
    CAST_MASK,
    IMPOSSIBLE,
    SYMBOL_BITS,
    SYMBOL_MASK,
    Machine,
)
from mac.codes.cooperative.pools import (
    Menu,
    Pools,
    has_room,
    lay_out,
    new_menu,
    new_pools,
    plan,
    put,
    take,
)
from mac.codes.cooperative.rules import START
from mac.codes.cooperative.schedule import Schedule
from mac.codes.cooperative.stack import (
    Ints,
    Stack,
    Words,
    pop_bit,
    pop_choice,
    push_below,
    push_choice,
)

Digits = NDArray[np.uint8]
Moves = NDArray[np.uint16]
Pile = tuple[Words, Ints]  # a stack's words and registers

LEVEL_DIGIT = 1 << 12  # a pool's level is pushed as two such digits


class BlockEncoder:
    """It gives up if it runs out of room, or hears a sum that cannot be. Then it sends zeros."""

    def __init__(self, machine: Machine, user: int, schedule: Schedule, words: Ints) -> None:
        self._machine, self._user, self._schedule = machine, user - 1, schedule
        self._own, self._common = (Stack(each, schedule.stack_room) for each in (words, words[:0]))
        self._piles = pile_of(self._common), pile_of(self._own)
        self._pools = new_pools(machine.shares, schedule)
        self._menu = new_menu(len(machine.shares), len(machine.role_of))
        self._moves = np.empty((schedule.width, 4), np.uint16)
        self._gave_up = False

    def send(self, number: int) -> Digits:
        """The bits of the round with this number."""
        machine, pools, width = self._machine, self._pools, self._schedule.width
        bits = np.zeros(width, np.uint8)
        if self._goes_on(width):
            plan(
                self._menu,
                machine.shares,
                pools.levels,
                width,
                self._schedule.to_nearer_end(number),
            )
            _choose(
                machine.role_of,
                machine.ones,
                self._user,
                self._menu,
                pools,
                *self._piles,
                self._moves,
                bits,
            )
        return bits

    def hear(self, sums: Digits) -> None:
        self._gave_up = not (
            self._goes_on(len(sums))
            and has_room(self._pools, len(sums))
            and _learn(self._machine, self._user, self._pools, self._piles[0], self._moves, sums)
        )

    def remains(self) -> Remains | None:
        """The two stacks, with the pools emptied onto them."""
        levels = self._pools.levels
        if not self._goes_on(int(levels.sum()) + 2 * len(levels)):
            return None
        _empty_pools(self._machine, self._user, self._pools, *self._piles)
        return Remains(self._own.contents(), self._common.contents())

    def _goes_on(self, steps: int) -> bool:
        self._gave_up |= not (self._own.make_room(steps) and self._common.make_room(steps))
        return not self._gave_up


def pile_of(stack: Stack) -> Pile:
    return stack.words, stack.registers


@compiled(allocates=False)
def _choose(
    role_of: Ints,
    ones: Ints,
    user: int,
    menu: Menu,
    pools: Pools,
    common: Pile,
    own: Pile,
    moves: Moves,
    bits: Digits,
) -> None:
    """Each move is a rule, whether it is inverted, its cast, and this user's letter."""
    (top, height), (own_top, own_height), casts = common[1], own[1], len(role_of)
    lay_out(menu, pools.levels)
    for slot in range(len(bits)):
        choice, top, height = pop_choice(common[0], top, height, menu.law, 0)
        rule, inverted = max((choice >> 1) - casts + 1, START), choice & 1
        entry = take(pools, rule, choice >> 1)
        if pools.levels[rule] + (rule == START) == 0:
            lay_out(menu, pools.levels)
        cast, symbol = entry & CAST_MASK, entry >> CAST_BITS
        bit, own_top, own_height = pop_bit(
            own[0], own_top, own_height, ones[rule, role_of[cast, user], symbol]
        )
        bits[slot] = bit ^ inverted
        moves[slot, 0], moves[slot, 1], moves[slot, 2], moves[slot, 3] = (
            rule,
            inverted,
            cast,
            2 * symbol + bit,
        )
    common[1][0], common[1][1], own[1][0], own[1][1] = top, height, own_top, own_height


@compiled(allocates=False)
def _learn(
    machine: Machine, user: int, pools: Pools, common: Pile, moves: Moves, sums: Digits
) -> bool:
    """Return whether every sum was possible."""
    (top, height), users = common[1], machine.role_of.shape[1]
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
        total = heard + inverted * (users - 2 * heard)
        found = machine.ahead[rule, machine.role_of[cast, user], letter, total]
        if found == IMPOSSIBLE:
            return False
        outcome = found >> SYMBOL_BITS
        cast = machine.next_cast[outcome, cast]
        put(pools, machine.next_rule[outcome], (found & SYMBOL_MASK) << CAST_BITS | cast)
        top, height = push_choice(
            common[0], top, height, machine.news_law, machine.news[outcome, cast, inverted]
        )
    common[1][0], common[1][1] = top, height
    return True


@compiled(allocates=False)
def _empty_pools(machine: Machine, user: int, pools: Pools, common: Pile, own: Pile) -> None:
    for rule in range(1, len(pools.levels)):
        level = pools.levels[rule]
        for _ in range(level):
            entry = take(pools, rule, 0)
            cast = entry & CAST_MASK
            push_below(*own, machine.symbols[rule, machine.role_of[cast, user]], entry >> CAST_BITS)
            push_below(*common, len(machine.role_of), cast)
        push_below(*common, LEVEL_DIGIT, level % LEVEL_DIGIT)
        push_below(*common, LEVEL_DIGIT, level // LEVEL_DIGIT)
