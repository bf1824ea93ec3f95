"""A two-user feedback code with 2/3 of a bit per slot and user.

Try it:  mac verify examples/repeat_ties.py
"""

from mac import SlotCode


class RepeatTies(SlotCode):
    """Both send their bits. Wherever the sum was 1, user 1 then repeats its bit alone."""

    users = 2
    rate_per_user = 2 / 3

    def next_bit(self, user, message, sums):
        length, slot = len(message), len(sums)
        if slot < length:
            return message[slot]
        ties = [position for position in range(length) if sums[position] == 1]
        return message[ties[slot - length]] if user == 1 else 0

    def messages(self, length, sums):
        first = sums[:length]
        if len(sums) < length + first.count(1):
            return None
        repeats = iter(sums[length:])
        ones = [min(next(repeats), 1) if total == 1 else total // 2 for total in first]
        return ones, [total - bit for total, bit in zip(first, ones, strict=True)]
