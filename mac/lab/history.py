"""Collects the data for the lab's live plots of an endless run, in little memory."""

from collections import Counter, deque
from typing import NamedTuple

from mac.protocol.events import Committed

SAMPLE_SECONDS = 0.5
SAMPLES, MARKS = 240, 40
SAMPLES_PER_MEAN = 2
# The rate plot's axis of slots is logarithmic, so its points are kept at least this factor apart.
SPACING = 1.15


class RatePoint(NamedTuple):
    """The rate and the goodput per user, measured over `slots` slots."""

    slots: int
    rate: float
    goodput: float


class History:
    """The data for the live plots of an endless run's rate and throughput.

    Times are seconds since the run's start. `totals` counts the whole run's slots, bits and errors.
    """

    def __init__(self, users: int) -> None:
        self._users = users
        self.totals: Counter[str] = Counter()
        self.marks: deque[tuple[float, str]] = deque(maxlen=MARKS)
        self.throughput: deque[tuple[float, float]] = deque(maxlen=SAMPLES)
        self._samples: deque[tuple[float, int]] = deque(maxlen=SAMPLES_PER_MEAN)
        self.measure_afresh()

    @property
    def recent(self) -> Counter[str]:
        """The counts of slots, bits and errors since the noise or its remedy last changed."""
        return self.totals - self._before

    def measure_afresh(self) -> None:
        """Clear the rate plot, and count the rate and the errors from the current totals on."""
        self._before = self.totals
        self.rates: list[RatePoint] = []

    def add(self, progress: Committed) -> None:
        """Take the run's latest totals of blocks, slots and bits, and extend the rate plot."""
        tally = progress.tally
        self.totals = Counter({**progress.counters, "slots": tally.slots, "repeats": tally.repeats})
        since = self.recent
        if slots := since["slots"]:
            rates = (since[bits] / self._users / slots for bits in ("payload_bits", "good_bits"))
            if len(self.rates) > 1 and self.rates[-1].slots < SPACING * self.rates[-2].slots:
                self.rates.pop()
            self.rates.append(RatePoint(slots, *rates))

    def sample(self, now: float) -> None:
        """Add a point to the throughput plot: the slots per second over the last few samples."""
        slots = self.totals["slots"]
        if self._samples and slots:
            then, before = self._samples[0]
            self.throughput.append((round(now, 2), (slots - before) / (now - then)))
        self._samples.append((now, slots))
