"""Adds up a sweep's results for one combination of settings, in the order of their blocks.

So the block at which measuring stops does not depend on which worker finishes first.
"""

from collections.abc import Iterator

from mac.sweeps.chunks import Chunk, Measurement, chunk_at
from mac.sweeps.measure import Outcome, replay_command
from mac.sweeps.plan import Plan, Point


class PointProgress:
    """A sweep's running totals of blocks, slots and errors for one combination of settings.

    Results are added in the order of their blocks, so one that arrives early waits for those before
    it.
    """

    def __init__(self, plan: Plan, point: Point) -> None:
        self._plan, self.point, self._limit = plan, point, plan.blocks_at(point)
        self._ahead: dict[int, Outcome] = {}  # by first block
        self.counts = Measurement()
        self.failure: str | None = None

    @property
    def complete(self) -> bool:
        """True if the sweep has sent enough blocks, or seen enough errors, at these settings."""
        enough = self._plan.max_errors and self.counts.block_errors >= self._plan.max_errors
        return bool(enough) or self.counts.blocks == self._limit

    @property
    def open(self) -> bool:
        """True if these settings need more blocks: no limit is reached, and nothing has failed."""
        return not self.complete and self.failure is None

    @property
    def replay(self) -> str | None:
        """The command that repeats the run which failed at these settings, or None if none has."""
        if self.failure is None:
            return None
        return replay_command(self._plan, chunk_at(self._plan, self.point, self.counts.blocks))

    @property
    def done_bits(self) -> int:
        """The message bits per user that have been sent and counted at these settings so far."""
        return self.counts.blocks * self.point.block_bits

    @property
    def expected_bits(self) -> int:
        """An estimate of the total bits per user that the sweep will send at these settings."""
        if not self.open:
            return self.done_bits
        most, errors = self._limit * self.point.block_bits, self.counts.block_errors
        if self._plan.max_errors and errors:
            return min(most, self.done_bits * self._plan.max_errors // errors)
        return most

    def missing(self) -> Iterator[Chunk]:
        """Yield the ranges of blocks that a sweep has yet to send at these settings."""
        block = 0
        while self.open and (block := max(block, self.counts.blocks)) < self._limit:
            chunk = chunk_at(self._plan, self.point, block)
            if block not in self._ahead:
                yield chunk
            block = chunk.end

    def add(self, chunk: Chunk, outcome: Outcome) -> None:
        """Add the result for the range of blocks `chunk` to the totals, after all earlier ones.

        `outcome` is its measurement, or an error message. A range that the current sweep would not
        have chosen, such as the short last one of an earlier sweep, is ignored.
        """
        first = chunk.first_block
        if not (self.open and self.counts.blocks <= first < self._limit):
            return
        if chunk == chunk_at(self._plan, self.point, first):
            self._ahead[first] = outcome
        while self.open and (due := self._ahead.pop(self.counts.blocks, None)):
            if isinstance(due, Measurement):
                self.counts += due
            else:
                self.failure = due
