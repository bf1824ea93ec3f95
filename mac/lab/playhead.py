"""Keeps the place in a run of texts that the lab's page shows, like the playhead of a video.

The page's buttons only move the playhead. The channel is allowed to play as far as the playhead
wants to go. It may overshoot, since it plays several slots at once when the texts are long, and
those slots then stay hidden until the playhead reaches them.
"""

from bisect import bisect_right

from mac.analysis.slots import MAX_SHOWN


class Playhead:
    """The slot that the page shows, and the slot that the user wants to get to.

    Attributes:
        wanted: The slot to get to, which may be infinite. The channel must play at least so many.
        played: The number of slots that the channel has played.
        furthest: The last slot that has been shown so far.
    """

    def __init__(self) -> None:
        self.wanted: float = 0
        self.played = self.furthest = 0
        self._stage: str | None = None
        self._stage_starts: list[int] = []
        self._end_of_round = 0
        self._seeks_stage_after: int | None = None

    @property
    def slot(self) -> int:
        """The number of the slot that is shown, or 0 before the first."""
        return int(min(self.wanted, self.played))

    @property
    def has_gone_back(self) -> bool:
        """True if the user has gone back from the furthest slot that was shown."""
        return self.slot < self.furthest

    def hear(self, stage: str, played: int, end_of_round: int) -> None:
        """Record that the channel has now played `played` slots, the new ones all in `stage`.

        `end_of_round` is the number of the slot with which their round will end.
        """
        if stage != self._stage:
            self._stage_starts.append(self.played + 1)
        self._stage, self.played, self._end_of_round = stage, played, end_of_round
        self._follow()

    def go_to(self, slot: float) -> None:
        """Show this slot, as soon as it has been played."""
        self.wanted, self._seeks_stage_after = slot, None
        self._follow()

    def step(self) -> None:
        """Go on by one slot. Steps that are taken faster than the channel plays them add up."""
        self.go_to(self.wanted + 1)

    def pause(self) -> None:
        """Stay at the slot that is shown."""
        self.go_to(self.slot)

    def step_back(self) -> None:
        """Go back by one slot, or further if that slot is past the end of the page's grid."""
        self.go_to(max(min(self.slot - 1, MAX_SHOWN), 1))

    def go_to_next_stage(self) -> None:
        """Skip to the first slot of the code's next stage, or to the run's end if none follows."""
        self._seeks_stage_after = max(self.slot, 1)
        self._follow()

    @property
    def is_seeking(self) -> bool:
        """True while the playhead is on its way to a stage that has not begun yet."""
        return self._seeks_stage_after is not None

    def _follow(self) -> None:
        if self._seeks_stage_after is not None:
            later = self._stage_starts[bisect_right(self._stage_starts, self._seeks_stage_after) :]
            # A stage can change only where a round ends.
            self.wanted = later[0] if later else self._end_of_round + 1
            if later:
                self._seeks_stage_after = None
        self.furthest = max(self.furthest, self.slot)
