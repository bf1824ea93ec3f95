"""What an action is rewarded for."""

from typing import NamedTuple, Self

# Of sums that are 0 or the number of users, by that number. See `Goal`.
_BONUS = {2: 3.2, 3: 2.4}
_START_BIAS = {2: 0.24, 3: 0.22}


class Goal(NamedTuple):
    """For a table, the entropy of the sum. For cooperative rules, that of the sum and the group.

    All of that must still pass through the sums, whose own entropy grows with the share of the
    extreme ones. So these get a `bonus`, the multiplier of that constraint, and the first bits of
    all users are 1 only by the chance `start_bias`. `tuning` meets the constraint exactly.
    """

    users: int
    cooperative: bool = False
    bonus: float = 0.0
    start_bias: float = 0.5

    @classmethod
    def of(cls, users: int, cooperative: bool) -> Self:
        return cls(users, True, _BONUS[users], _START_BIAS[users]) if cooperative else cls(users)
