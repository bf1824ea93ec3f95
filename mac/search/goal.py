"""Defines the reward that the search maximises."""

from typing import NamedTuple, Self

# The `bonus` and the `start_bias` of a cooperative `Goal`, by the number of users.
_BONUS = {2: 3.2, 3: 2.4}
_START_BIAS = {2: 0.24, 3: 0.22}


class Goal(NamedTuple):
    """The reward per slot that the search for a code maximises.

    Normally it is the entropy of the sum. If `cooperative`, it also counts what all encoders learn
    from the slot but the decoder does not, plus a `bonus` when all users send the same bit.
    """

    # What the encoders learn must still reach the decoder through later sums, whose entropy grows
    # with the share of sums that are 0 or the number of users. So these get the `bonus`, the
    # Lagrange multiplier of that constraint, and the users' first bits are 1 only with the chance
    # `start_bias`. `tuning` then meets the constraint exactly.

    users: int
    cooperative: bool = False
    bonus: float = 0.0
    start_bias: float = 0.5

    @classmethod
    def of(cls, users: int, cooperative: bool) -> Self:
        """Return the reward to maximise in a search for an ordinary or a `cooperative` code."""
        return cls(users, True, _BONUS[users], _START_BIAS[users]) if cooperative else cls(users)
