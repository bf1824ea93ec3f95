"""Defines the reward that the search maximises."""

from typing import NamedTuple, Self

# The `bonus` and the `start_bias` of a cooperative `Goal`, by the number of users.
_BONUS = {2: 3.2, 3: 2.4}
_START_BIAS = {2: 0.24, 3: 0.22}


class Goal(NamedTuple):
    """What the search maximises per slot: the entropy of the sum, or more if `cooperative`.

    A cooperative reward also counts the group: what the encoders all learn from the slot, but the
    decoder does not.

    The group must still reach the decoder through later sums, whose entropy grows with the share
    of sums that are 0 or the number of users. So these get a `bonus`, the Lagrange multiplier of
    that constraint, and the users' first bits are 1 only with the chance `start_bias`. `tuning`
    then meets the constraint exactly.
    """

    users: int
    cooperative: bool = False
    bonus: float = 0.0
    start_bias: float = 0.5

    @classmethod
    def of(cls, users: int, cooperative: bool) -> Self:
        """Return the goal of a search for a table, or for cooperative rules."""
        return cls(users, True, _BONUS[users], _START_BIAS[users]) if cooperative else cls(users)
