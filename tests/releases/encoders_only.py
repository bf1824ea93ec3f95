"""A user's codes that have no decoder, which the tests give to a release and to the checkout."""

from mac import FRESH, CycleCode, StrategyCode


class Cycle(CycleCode):
    """Both users send a fresh bit, and after a tie role 1 repeats its bit alone."""

    users = 2

    def next_bit(self, role, sent, sums):
        if not sums:
            return FRESH
        return sent[0] if role == 1 else 0


class Derived(StrategyCode):
    """User 1 repeats its bit, and user 2 sends a 1 in the slot that its message names."""

    sizes = 2, 3

    def next_bit(self, user, message, sums):
        return message if user == 1 else int(message == len(sums) + 1)
