"""A user's strategy, which the tests give both to a release and to the checkout."""

from mac import StrategyCode


class Ties(StrategyCode):
    """Both users send their low bit, user 1 repeats it after a tie, and then they take turns.

    It is zero-error on a clean channel. Under noise it names messages that do not exist.
    """

    sizes = 3, 4

    def next_bit(self, user, message, sums):
        if not sums:
            return message & 1
        if sums == (1,):
            return message & 1 if user == 1 else 0
        return message >> 1 if len(sums) - (sums[0] == 1) == user else 0

    def messages(self, sums):
        if len(sums) < 3 + (sums[0] == 1):
            return None
        low = sums[1] if sums[0] == 1 else sums[0] // 2
        return low + 2 * sums[-2], sums[0] - low + 2 * sums[-1]
