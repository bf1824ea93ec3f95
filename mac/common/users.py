"""Checks the number of users and their shares, and makes both part of a code's name.

A *family* is a built-in code that takes any number of users. Its name with one number appended says
how many, as in `greedy-5`. With several numbers it gives their shares, as in `greedy-3-2-1`. The
name is all that a child process, a trace or a replay command needs to carry.

This module imports nothing slow, so that a command knows its code before it has loaded anything.
"""

import re
from collections.abc import Iterable, Sequence
from math import gcd
from typing import NamedTuple, Self, TypeVar

from mac.common import defaults
from mac.common.option_names import option
from mac.common.sizes import whole_number
from mac.common.wording import at
from mac.errors import BadInput

MIN_USERS, MAX_USERS = 2, 16
MAX_SHARE = 64
FAMILIES = ("greedy", "tdma")
"""The names of the families. The first is the default code, unless there are three equal users."""

Shares = tuple[int, ...]
"""The ratio of the users' rates, in its lowest terms."""
T = TypeVar("T")


class Users(NamedTuple):
    """What a caller has said about the users of a code. None leaves that to the code."""

    number: int | None = None
    shares: Shares | None = None
    noun: str = ""
    """What the number was counted from, such as "files", if it was not given."""

    @classmethod
    def of(
        cls, users: object = None, shares: object = None, given: int = 0, noun: str = ""
    ) -> Self:
        """Check the options `users` and `shares`, which must agree, or raise `BadInput`.

        `given` counts the caller's messages, if there are any, and `noun` says what they are.
        """
        number = None if users is None else checked_users(users)
        ratio = None if shares is None else checked_shares(shares)
        if ratio and number not in (None, len(ratio)):
            raise BadInput(
                f"{option('shares')} lists {len(ratio)} users, but {option('users')} is {number}"
            )
        number = len(ratio) if ratio else number
        if given and number not in (None, given):
            raise BadInput(f"{number} users need {number} {noun}, one per user, not {given}")
        if given and not MIN_USERS <= given <= MAX_USERS:
            raise BadInput(
                f"a code needs {MIN_USERS} to {MAX_USERS} {noun}, one per user, not {given}"
            )
        return cls(number, ratio) if number or not given else cls(given, None, noun)

    def choose(self, code: T | None) -> T | str:
        """Return the code to load for these users: a default for None, or a family's member.

        Any other code is returned as it is, and can be checked only once it is loaded.
        """
        number = self.number or defaults.USERS
        if code is None and not self.shares and number == defaults.USERS:
            return defaults.CODE
        if code is None or code in FAMILIES:
            return member_name(str(code or FAMILIES[0]), self.shares or (1,) * number)
        return code


ANY_USERS = Users()


def checked_users(users: object) -> int:
    """Return the number of users as an `int`, or raise `BadInput`."""
    return whole_number("the number of users", users, MIN_USERS, MAX_USERS)


def checked_shares(shares: object) -> Shares:
    """Return the ratio of the users' rates in its lowest terms, or raise `BadInput`.

    Both (6, 4, 2) and "6,4,2" give (3, 2, 1).
    """
    parts: list[object] = []
    if isinstance(shares, str):
        words = re.split(r"\s*[,;:]\s*|\s+", shares.strip().strip("()[]").strip(), maxsplit=99)
        parts = [int(word) if re.fullmatch("[0-9]{1,9}", word) else word for word in words]
    elif isinstance(shares, Iterable):
        parts = [each for each, _ in zip(shares, range(100), strict=False)]
    if not MIN_USERS <= len(parts) <= MAX_USERS:
        raise BadInput(
            f"the shares must be one whole number for each of {MIN_USERS} to {MAX_USERS} users, "
            f"such as 3,2,1, not {shares!r:.80}"
        )
    return lowest_terms([whole_number("each share", part, 1, MAX_SHARE) for part in parts])


def lowest_terms(numbers: Sequence[int]) -> Shares:
    """Return positive numbers divided by their greatest common divisor."""
    divisor = gcd(*numbers)
    return tuple(number // divisor for number in numbers)


def fitting_shares(sizes: Sequence[int]) -> Shares:
    """Return shares with which messages of these sizes, not all zero, need the least padding.

    They are the sizes' exact ratio if that is within the limit, and else the simplest that comes
    within 1% of the best.
    """
    if min(sizes) and max(exact := lowest_terms(sizes)) <= MAX_SHARE:
        return exact

    def padded(shares: Sequence[int]) -> float:
        return sum(shares) * max(size / share for size, share in zip(sizes, shares, strict=True))

    tries = [
        [max(round(top * size / max(sizes)), 1) for size in sizes]
        for top in range(1, MAX_SHARE + 1)
    ]
    least = min(map(padded, tries))
    return lowest_terms(next(each for each in tries if padded(each) <= 1.01 * least))


def shares_text(shares: Sequence[int]) -> str:
    """Return shares as the command line and a plan spell them, such as "3,2,1"."""
    return ",".join(map(str, shares))


def member_name(family: str, shares: Shares) -> str:
    """Return the name of the family's code for these shares. Three equal ones add nothing to it."""
    if max(shares) > 1:
        return "-".join(map(str, [family, *shares]))
    return family if len(shares) == defaults.USERS else f"{family}-{len(shares)}"


def family_member(name: str) -> tuple[str, Shares] | None:
    """Return the family and the shares that a name stands for, or None if it is no such name.

    Raise `BadInput` if its numbers are past the limits.
    """
    family, *numbers = name.split("-")
    if family not in FAMILIES or not all(re.fullmatch("[0-9]{1,9}", each) for each in numbers):
        return None
    with at(f"the code {name:.80}"):
        if len(numbers) > 1:
            return family, checked_shares(",".join(numbers))
        return family, (1,) * checked_users(int(numbers[0]) if numbers else defaults.USERS)
