"""Decodes one block of a cooperative code, by undoing the encoders' steps from last to first.

It mirrors `forward.py`. Whatever the sums, it stays within its arrays, and gives up if it reaches a
state that no encoder can have been in.

Bits that a slot leaves ambiguous wait in a *pool* for a later slot. There an encoder knows only its
own bits, while the decoder, going backwards, knows those of all users.
"""

import numpy as np

from mac.bits.jit import bind, compiled, inlined
from mac.codes.cooperative.forward import LEVEL_DIGIT, Arrays, Digits, Moves, arrays_of
from mac.codes.cooperative.machine import ORDER_BITS, ORDER_MASK, Machine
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
    pop_choice,
    pop_uniform,
    push_bit,
    push_choice,
)
from mac.codes.table.format import START


class BlockDecoder:
    """The decoder of one block of a cooperative code, which undoes the rounds from last to first.

    It starts from the data that the encoders had left after the last round, as 32-bit words: `owns`
    has each user's own, and `common` what all of them share. `machine` has the code's look-up
    tables, and `schedule` the number and size of the rounds.
    """

    def __init__(
        self, machine: Machine, schedule: Schedule, owns: list[Ints], common: Ints
    ) -> None:
        self._schedule = schedule
        pools, options = new_pools(machine.shares, len(machine.role_of), schedule)
        self._levels = pools.levels
        self._moves = moves = np.empty((schedule.width, 4), np.uint16)
        most = len(pools.entries)  # the most pops that filling the pools can take
        room = 2 * schedule.stack_room + schedule.words + most
        self._stacks = [Stack.from_contents(contents, room) for contents in (common, *owns)]
        shared, *private = map(arrays_of, self._stacks)
        symbols = np.empty(len(owns), np.int64)
        self._gave_up = not _fill_pools(machine, pools, shared, tuple(private), symbols)

        tables = machine.role_of, machine.ones, machine.symbol_in
        self._undo_hear = bind(_undo_hear, machine, pools, shared, moves)
        self._has_room = bind(has_room, pools)
        self._push_fresh_bits = [
            bind(_push_fresh_bits, *tables, user, own, moves) for user, own in enumerate(private)
        ]
        self._plan = bind(plan, options, machine.shares)
        self._undo_choose = bind(_undo_choose, machine.role_of, options, pools, shared, moves)

    def undo(self, number: int, sums: Digits) -> None:
        """Undo the round with this number, which must be the last one not yet undone."""
        self._gave_up = self._gave_up or not self._undo(number, sums)

    def messages(self) -> list[Words]:
        """Return each user's message as 32-bit words, once every round has been undone."""
        return [stack.used_words()[-self._schedule.words :] for stack in self._stacks[1:]]

    def _undo(self, number: int, sums: Digits) -> bool:
        width = len(sums)
        fits = all(stack.make_room(width) for stack in self._stacks)
        if not (fits and self._undo_hear(sums) and self._has_room(width)):
            return False
        for push_fresh_bits in self._push_fresh_bits:
            push_fresh_bits()
        # The round was planned by the levels that the pools had when it began.
        levels = self._levels + np.bincount(self._moves[:, 0], minlength=len(self._levels))
        self._plan(levels, width, self._schedule.to_nearer_end(number))
        return bool(self._undo_choose())


@compiled
def _fill_pools(
    machine: Machine, pools: Pools, common: Arrays, owns: tuple[Arrays, ...], symbols: Ints
) -> bool:
    """Restore to `pools` the bits that were sent but still ambiguous when the block ended.

    They are read from the entropy coder states in which the encoders saved them: the shared
    `common`, and each user's in `owns`. Return False if that data is invalid.
    """
    # `symbols` is working space, with an entry for each user.
    for rule in range(len(pools.levels) - 1, START, -1):
        level = pop_uniform(*common, LEVEL_DIGIT) * LEVEL_DIGIT + pop_uniform(*common, LEVEL_DIGIT)
        if level + 2 >= pools.firsts[rule + 1] - pools.firsts[rule]:
            return False
        for _ in range(level):
            order = pop_uniform(*common, len(machine.role_of))
            for user in range(len(owns)):
                role = machine.role_of[order, user]
                symbols[role] = pop_uniform(*owns[user], machine.symbols[rule, role])
            candidate = 0
            while not _are_equal(machine.symbol_in[rule, candidate], symbols):
                candidate += 1
                if candidate == machine.symbol_in.shape[1]:
                    return False
            put(pools, rule, candidate << ORDER_BITS | order)
    return True


@inlined
def _are_equal(one: Ints, other: Ints) -> bool:
    equal = True
    for index in range(len(one)):
        equal &= one[index] == other[index]
    return equal


@compiled
def _undo_hear(machine: Machine, pools: Pools, common: Arrays, moves: Moves, sums: Digits) -> bool:
    """Work out from a round's `sums` what the encoders did in each slot, and write it to `moves`.

    This takes back what the encoders stored on hearing the sums: their shared data in `common`, and
    the bits still ambiguous in `pools`. Return False if those do not fit the sums.
    """
    # A row of `moves` has the rule, whether the bits were inverted, the order of the users, and in
    # one number the candidate above the bits that were sent.
    (top, height), users = common[1], machine.role_of.shape[1]
    for slot in range(len(sums) - 1, -1, -1):
        heard = min(int(np.int64(sums[slot])), users)
        event, top, height = pop_choice(common[0], top, height, machine.event_law, heard)
        outcome = machine.meanings[event, 0]
        following = machine.next_rule[outcome]
        if pools.levels[following] + (following == START) == 0:
            return False
        entry = take(pools, following, machine.meanings[event, 1])
        moves[slot, 0], moves[slot, 1] = machine.rule_of[outcome], machine.meanings[event, 2]
        moves[slot, 2] = machine.order_before[outcome, entry & ORDER_MASK]
        moves[slot, 3] = machine.back[outcome, entry >> ORDER_BITS]
    common[1][0], common[1][1] = top, height
    return True


@compiled
def _push_fresh_bits(
    role_of: Ints, ones: Ints, symbol_in: Ints, user: int, own: Arrays, moves: Moves
) -> None:
    """Recover the message bits that `user` sent in a round, by pushing them on the stack `own`.

    That stack is an entropy coder's state, which ends up as the user's message. `moves` says what
    happened in each slot, and the other arrays are the code's look-up tables.
    """
    (top, height), users = own[1], role_of.shape[1]
    for slot in range(len(moves) - 1, -1, -1):
        rule, role, way = moves[slot, 0], role_of[moves[slot, 2], user], moves[slot, 3]
        span = ones[rule, role, symbol_in[rule, way >> users, role]]
        top, height = push_bit(own[0], top, height, span, way >> role & 1)
    own[1][0], own[1][1] = top, height


@compiled
def _undo_choose(
    role_of: Ints, options: SlotOptions, pools: Pools, common: Arrays, moves: Moves
) -> bool:
    """Recover the shared data by which the encoders chose each slot's kind in one round.

    `moves` lists the choices, and `options` their probabilities. The data goes back on the stack
    `common`, and the ambiguous bits that the slots worked on go back to `pools`. Return False if a
    choice was impossible.
    """
    (top, height), (orders, users) = common[1], role_of.shape
    lay_out(options, pools.levels)
    for slot in range(len(moves) - 1, -1, -1):
        rule, inverted, order, way = moves[slot, 0], moves[slot, 1], moves[slot, 2], moves[slot, 3]
        put(pools, rule, way >> users << ORDER_BITS | order)
        if pools.levels[rule] == 1:
            lay_out(options, pools.levels)
        choice = 2 * (order if rule == START else rule + orders - 1) + inverted
        if options.law.starts[choice] == options.law.starts[choice + 1]:
            return False
        top, height = push_choice(common[0], top, height, options.law, choice)
    common[1][0], common[1][1] = top, height
    return True
