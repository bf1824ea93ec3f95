"""Adds up the chunks of one point in their order, so that where it stops is not up to chance."""

from collections.abc import Iterator

from mac.sweeps.chunks import Chunk, Measurement, chunk_at
from mac.sweeps.measure import Outcome, replay_command
from mac.sweeps.plan import Plan, Point


class PointProgress:
    """The counts of one point so far. A chunk that finishes early waits for those before it.

    A point is one combination of a sweep's settings. A chunk is a range of a point's blocks that is
    sent as one run.
    """

    def __init__(self, plan: Plan, point: Point) -> None:
        self._plan, self.point, self._limit = plan, point, plan.blocks_at(point)
        self._ahead: dict[int, Outcome] = {}  # by first block
        self.counts = Measurement()
        self.failure: str | None = None

    @property
    def complete(self) -> bool:
        """True if the point has reached its limit of blocks or of errors."""
        enough = self._plan.max_errors and self.counts.block_errors >= self._plan.max_errors
        return bool(enough) or self.counts.blocks == self._limit

    @property
    def open(self) -> bool:
        """True if these settings need more blocks: no limit is reached, and nothing has failed."""
        return not self.complete and self.failure is None

    @property
    def replay(self) -> str | None:
        """The command that repeats the chunk which failed, or None if none has."""
        if self.failure is None:
            return None
        return replay_command(self._plan, chunk_at(self._plan, self.point, self.counts.blocks))

    @property
    def done_bits(self) -> int:
        """The bits of one user that have been counted so far."""
        return self.counts.blocks * self.point.block_bits

    @property
    def expected_bits(self) -> int:
        """An estimate of the bits of one user that the point will have sent at its end."""
        if not self.open:
            return self.done_bits
        most, errors = self._limit * self.point.block_bits, self.counts.block_errors
        if self._plan.max_errors and errors:
            return min(most, self.done_bits * self._plan.max_errors // errors)
        return most

    def missing(self) -> Iterator[Chunk]:
        """Yield the chunks that are still to be measured, for as long as the point needs any.

        A point is one combination of a sweep's settings. A chunk is a range of a point's blocks
        that is sent as one run.
        """
        block = 0
        while self.open and (block := max(block, self.counts.blocks)) < self._limit:
            chunk = chunk_at(self._plan, self.point, block)
            if block not in self._ahead:
                yield chunk
            block = chunk.end

    def add(self, chunk: Chunk, outcome: Outcome) -> None:
        """Count a chunk's outcome, once all chunks before it are in.

        A stored chunk that this plan would cut differently, such as a short last one, is ignored.

        A chunk is a range of a point's blocks that is sent as one run. Its outcome is its counts,
        or the text of its error.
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
