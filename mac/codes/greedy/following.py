"""Lets an observer follow a block's candidates while its sums arrive, without naming the code."""

from mac.codes.greedy.code import Greedy, room_for
from mac.codes.greedy.prefixes import Prefixes
from mac.codes.interface.base import Code
from mac.codes.interface.layout import widths_of


def candidates_of(code: Code, length: int) -> Prefixes | None:
    """Return the list of candidates for a block of this length, or None if the code keeps none."""
    if not isinstance(code, Greedy):
        return None
    return Prefixes(widths_of(code, length), room_for(code.users))
