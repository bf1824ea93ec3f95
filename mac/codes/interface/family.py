"""Defines the base of the built-in codes that take any number of users, with any shares."""

from mac.bits import Lengths
from mac.codes.interface.base import Code
from mac.common.users import Shares, member_name


class FamilyCode(Code):
    """The code of a `family` for users whose rates have the ratio `shares`.

    A block's length counts the bits of the slowest user. The others send more in proportion,
    rounded down to whole bits.
    """

    def __init__(self, family: str, shares: Shares) -> None:
        self.name, self.users, self.shares = member_name(family, shares), len(shares), shares

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        """Return how many bits of `user` each block carries, by that user's share."""
        share, least = self.shares[user - 1], min(self.shares)
        return lengths if share == least else lengths * share // least


def shares_of(code: Code) -> Shares:
    """Return the shares that were chosen for a code. Any code outside the families has ones."""
    return code.shares if isinstance(code, FamilyCode) else (1,) * code.users
