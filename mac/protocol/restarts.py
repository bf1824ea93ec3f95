"""Ends a transfer in which a batch is begun again and again, and never finished.

An encoder that answers `lost` makes the channel begin the batch again. Messages then flow without
end, so no timeout would notice. A run that is only slow never does that, and a restarted encoder
has a reason to be lost.
"""

from collections import Counter
from math import inf

from mac.errors import Failure

MAX_RESTARTS = 100
# A right encoder may be lost without a restart, if late copies of `start` push out its job.
MAX_UNEXPLAINED = 2


class Restarts:
    """A count of the times that one batch has been begun again, and of who caused them."""

    def __init__(self) -> None:
        self._total, self._stuck_since = 0, inf
        self._unexplained: Counter[int] = Counter()

    def count(self, user: int, was_restarted: bool, block: int, now: float, timeout: float) -> None:
        """Count a `lost` from this user for the batch at `block`, or raise `Failure` to give up."""
        self._total += 1
        problem = (
            f"the encoder of user {user} keeps losing its state, "
            f"so the batch at block {block} cannot be finished"
        )
        if self._total > MAX_RESTARTS:
            raise Failure(problem)
        if not was_restarted:
            self._unexplained[user] += 1
            self._stuck_since = min(self._stuck_since, now)
            if self._unexplained[user] > MAX_UNEXPLAINED and now >= self._stuck_since + timeout:
                raise Failure(
                    f"{problem}: it has answered `lost` {self._unexplained[user]} times in "
                    f"{now - self._stuck_since:.0f} s, although it was not restarted"
                )
