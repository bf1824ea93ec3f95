"""The decoder's side of one block: every step of `forward`, undone in the opposite order.

It holds all users' stacks at once, and its pools have whole candidates. Whatever the sums, it stays
within its arrays, and gives up where the encoders cannot have been.
"""

import numpy as np

from mac.bits.jit import compiled
from mac.codes.cooperative.forward import LEVEL_DIGIT, Digits
from mac.codes.cooperative.machine import CAST_BITS, CAST_MASK, Machine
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
    LOWEST,
    Ints,
    is_crowded,
    new_stack,
    pop_below,
    pop_choice,
    push_below,
    push_bit,
    push_choice,
    words_of,
)


class BlockDecoder:
    """`owns` and `common` are the words of the stacks as the encoders left them."""

    def __init__(
        self, machine: Machine, schedule: Schedule, owns: list[Ints], common: Ints
    ) -> None:
        self._machine, self._schedule = machine, schedule
        self._cells = room_for(machine.shares, schedule.width, schedule.slots)
        room = schedule.stack_room(self._cells) + 2 * self._cells
        self._owns = tuple(_stack_of(words, schedule.words + room) for words in owns)
        self._common = _stack_of(common, room)
        self._pools = new_pools(len(machine.shares), self._cells)
        self._moves = np.empty((schedule.width, 4), np.int64)
        self._gave_up = not _fill_pools(machine, self._common, self._owns, self._pools)

    def undo(self, number: int, sums: Digits) -> None:
        """The round with this number, which must be the last that is not yet undone."""
        machine, pools, moves = self._machine, self._pools, self._moves
        self._gave_up |= any(is_crowded(s, 2 * len(sums)) for s in (self._common, *self._owns))
        if self._gave_up or not _unlearn(machine, self._common, pools, moves, sums):
            self._gave_up = True
            return
        # The round's law came from the levels that the pools had when it began.
        levels = pools.levels + np.bincount(moves[:, 0], minlength=len(pools.levels))
        choice = choice_for(machine.shares, levels, len(sums), self._schedule.to_nearer_end(number))
        self._gave_up = not _unchoose(machine, choice, self._common, self._owns, pools, moves)

    def messages(self) -> list[Ints]:
        """Each user's words. Beneath them lies whatever filler it has borrowed."""
        return [words_of(stack)[-self._schedule.words :] for stack in self._owns]


def _stack_of(words: Ints, room: int) -> Ints:
    high, low = np.append([0, 0], words)[-2:].tolist()
    return new_stack(words[:-2], room, max((high << WORD_BITS | low) % (1 << 63), LOWEST))


@compiled()
def _fill_pools(machine: Machine, common: Ints, owns: tuple[Ints, ...], pools: Pools) -> bool:
    symbols = np.empty(len(owns), np.int64)
    for rule in range(len(pools.levels) - 1, START, -1):
        level = pop_below(common, LEVEL_DIGIT) * LEVEL_DIGIT + pop_below(common, LEVEL_DIGIT)
        if level > pools.levels[START]:
            return False
        for _ in range(level):
            cast = pop_below(common, len(machine.role_of))
            for user in range(len(owns)):
                role = machine.role_of[cast, user]
                symbols[role] = pop_below(owns[user], machine.symbols[rule, role])
            candidate = 0
            while not np.array_equal(machine.symbol_in[rule, candidate], symbols):
                candidate += 1
                if candidate == machine.symbol_in.shape[1]:
                    return False
            put(pools, rule, candidate << CAST_BITS | cast)
    return True


@compiled(allocates=False)
def _unlearn(machine: Machine, common: Ints, pools: Pools, moves: Ints, sums: Digits) -> bool:
    """From each sum and the common stack, find the outcome, and from its pool the way to it."""
    for slot in range(len(sums) - 1, -1, -1):
        heard = min(np.int64(sums[slot]), np.int64(len(machine.starts) - 1))
        outcome, inverted = divmod(
            pop_choice(common, machine.starts[heard], machine.guides[heard]), 2
        )
        following = machine.next_rule[outcome]
        if following != START and not pools.levels[following]:
            return False
        entry = (
            pop_below(common, len(machine.role_of))
            if following == START
            else take(pools, following)
        )
        moves[slot, 0], moves[slot, 1] = machine.rule_of[outcome], inverted
        moves[slot, 2] = machine.cast_before[outcome, entry & CAST_MASK]
        moves[slot, 3] = machine.back[outcome, entry >> CAST_BITS]
    return True


@compiled(allocates=False)
def _unchoose(
    machine: Machine,
    choice: Choice,
    common: Ints,
    owns: tuple[Ints, ...],
    pools: Pools,
    moves: Ints,
) -> bool:
    """Give back the fresh bits, the entries and the choices."""
    lay_out(choice, pools.levels)
    for slot in range(len(moves) - 1, -1, -1):
        rule, inverted, cast, way = moves[slot, 0], moves[slot, 1], moves[slot, 2], moves[slot, 3]
        candidate = way >> len(owns)
        for user in range(len(owns)):
            role = machine.role_of[cast, user]
            ones = machine.ones[rule, role, machine.symbol_in[rule, candidate, role]]
            push_bit(owns[user], ones, way >> role & 1)
        if rule == START:
            push_below(common, len(machine.role_of), cast)
        else:
            if not (choice.wanted[rule] and pools.levels[START]):
                return False
            put(pools, rule, candidate << CAST_BITS | cast)
            if pools.levels[rule] == 1:
                lay_out(choice, pools.levels)
        push_below(common, 2, inverted)
        push_choice(common, choice.starts, rule)
    return True
