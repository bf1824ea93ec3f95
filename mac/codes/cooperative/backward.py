"""The decoder's side of one block: every step of `forward`, undone in the opposite order.

It holds all users' stacks at once, and its pools have whole candidates. Whatever the sums, it stays
within its arrays, and gives up where the encoders cannot have been.
"""

import numpy as np

from mac.bits.jit import compiled
from mac.codes.cooperative.forward import LEVEL_DIGIT, Digits, Moves, Pile, pile_of
from mac.codes.cooperative.machine import CAST_BITS, CAST_MASK, Machine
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
    pop_below,
    pop_choice,
    push_bit,
    push_choice,
)


class BlockDecoder:
    """`owns` and `common` are the contents of the stacks as the encoders left them."""

    def __init__(
        self, machine: Machine, schedule: Schedule, owns: list[Ints], common: Ints
    ) -> None:
        self._machine, self._schedule = machine, schedule
        self._pools = pools = new_pools(machine.shares, schedule)
        self._menu = new_menu(len(machine.shares), len(machine.role_of))
        self._moves = np.empty((schedule.width, 4), np.uint16)
        most = len(pools.entries)  # steps that filling the pools can take
        room = 2 * schedule.stack_room + schedule.words + most
        self._stacks = [Stack.from_contents(contents, room) for contents in (common, *owns)]
        self._common, *self._owns = map(pile_of, self._stacks)
        self._gave_up = not _fill_pools(machine, pools, self._common, tuple(self._owns))

    def undo(self, number: int, sums: Digits) -> None:
        """The round with this number, which must be the last that is not yet undone."""
        self._gave_up = self._gave_up or not self._undo(number, sums)

    def messages(self) -> list[Words]:
        """Each user's words. Beneath them lies whatever filler it had popped."""
        return [stack.pile()[-self._schedule.words :] for stack in self._stacks[1:]]

    def _undo(self, number: int, sums: Digits) -> bool:
        machine, pools, moves, width = self._machine, self._pools, self._moves, len(sums)
        fits = all(stack.make_room(width) for stack in self._stacks)
        if not (
            fits and _unlearn(machine, pools, self._common, moves, sums) and has_room(pools, width)
        ):
            return False
        for user, own in enumerate(self._owns):
            _give_back(machine.role_of, machine.ones, machine.symbol_in, user, own, moves)
        # The round was planned by the levels that the pools had when it began.
        levels = pools.levels + np.bincount(moves[:, 0], minlength=len(pools.levels))
        plan(self._menu, machine.shares, levels, width, self._schedule.to_nearer_end(number))
        return _unchoose(machine.role_of, self._menu, pools, self._common, moves)


@compiled()
def _fill_pools(machine: Machine, pools: Pools, common: Pile, owns: tuple[Pile, ...]) -> bool:
    symbols = np.empty(len(owns), np.int64)
    for rule in range(len(pools.levels) - 1, START, -1):
        level = pop_below(*common, LEVEL_DIGIT) * LEVEL_DIGIT + pop_below(*common, LEVEL_DIGIT)
        if level + 2 >= pools.firsts[rule + 1] - pools.firsts[rule]:
            return False
        for _ in range(level):
            cast = pop_below(*common, len(machine.role_of))
            for user in range(len(owns)):
                role = machine.role_of[cast, user]
                symbols[role] = pop_below(*owns[user], machine.symbols[rule, role])
            candidate = 0
            while not np.array_equal(machine.symbol_in[rule, candidate], symbols):
                candidate += 1
                if candidate == machine.symbol_in.shape[1]:
                    return False
            put(pools, rule, candidate << CAST_BITS | cast)
    return True


@compiled(allocates=False)
def _unlearn(machine: Machine, pools: Pools, common: Pile, moves: Moves, sums: Digits) -> bool:
    """Each move is a rule, whether it was inverted, its cast, and its candidate above the bits."""
    (top, height), users = common[1], machine.role_of.shape[1]
    for slot in range(len(sums) - 1, -1, -1):
        heard = min(int(np.int64(sums[slot])), users)
        news, top, height = pop_choice(common[0], top, height, machine.news_law, heard)
        outcome = machine.meanings[news, 0]
        following = machine.next_rule[outcome]
        if pools.levels[following] + (following == START) == 0:
            return False
        entry = take(pools, following, machine.meanings[news, 1])
        moves[slot, 0], moves[slot, 1] = machine.rule_of[outcome], machine.meanings[news, 2]
        moves[slot, 2] = machine.cast_before[outcome, entry & CAST_MASK]
        moves[slot, 3] = machine.back[outcome, entry >> CAST_BITS]
    common[1][0], common[1][1] = top, height
    return True


@compiled(allocates=False)
def _give_back(
    role_of: Ints, ones: Ints, symbol_in: Ints, user: int, own: Pile, moves: Moves
) -> None:
    """Push one user's fresh bits."""
    (top, height), users = own[1], role_of.shape[1]
    for slot in range(len(moves) - 1, -1, -1):
        rule, role, way = moves[slot, 0], role_of[moves[slot, 2], user], moves[slot, 3]
        span = ones[rule, role, symbol_in[rule, way >> users, role]]
        top, height = push_bit(own[0], top, height, span, way >> role & 1)
    own[1][0], own[1][1] = top, height


@compiled(allocates=False)
def _unchoose(role_of: Ints, menu: Menu, pools: Pools, common: Pile, moves: Moves) -> bool:
    """Put back the entries, and push the choices."""
    (top, height), (casts, users) = common[1], role_of.shape
    lay_out(menu, pools.levels)
    for slot in range(len(moves) - 1, -1, -1):
        rule, inverted, cast, way = moves[slot, 0], moves[slot, 1], moves[slot, 2], moves[slot, 3]
        put(pools, rule, way >> users << CAST_BITS | cast)
        if pools.levels[rule] == 1:
            lay_out(menu, pools.levels)
        choice = 2 * (cast if rule == START else rule + casts - 1) + inverted
        if menu.law.starts[choice] == menu.law.starts[choice + 1]:
            return False
        top, height = push_choice(common[0], top, height, menu.law, choice)
    common[1][0], common[1][1] = top, height
    return True
