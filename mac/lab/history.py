"""What a stream's plots show. It takes the same room however long the stream goes on."""

from collections import Counter, deque
from typing import NamedTuple

from mac.protocol.events import Committed

SAMPLE_SECONDS = 0.5
SAMPLES, MARKS = 240, 40
SAMPLES_PER_MEAN = 2
SPACING = 1.15  # of the rate's points, which lie on a logarithmic axis


class RatePoint(NamedTuple):
    slots: int
    rate: float
    goodput: float


class History:
    """Times are seconds since the stream was started."""

    def __init__(self, users: int) -> None:
        self._users = users
        self.totals: Counter[str] = Counter()
        self.marks: deque[tuple[float, str]] = deque(maxlen=MARKS)
        self.throughput: deque[tuple[float, float]] = deque(maxlen=SAMPLES)
        self._recent: deque[tuple[float, int]] = deque(maxlen=SAMPLES_PER_MEAN)
        self.measure_rate_afresh()

    def measure_rate_afresh(self) -> None:
        self._before = self.totals
        self.rates: list[RatePoint] = []

    def add(self, progress: Committed) -> None:
        tally = progress.tally
        self.totals = Counter({**progress.counters, "slots": tally.slots, "repeats": tally.repeats})
        since = self.totals - self._before
        if slots := since["slots"]:
            rates = (since[bits] / self._users / slots for bits in ("payload_bits", "good_bits"))
            if len(self.rates) > 1 and self.rates[-1].slots < SPACING * self.rates[-2].slots:
                self.rates.pop()
            self.rates.append(RatePoint(slots, *rates))

    def sample(self, now: float) -> None:
        slots = self.totals["slots"]
        if self._recent and slots:
            then, before = self._recent[0]
            self.throughput.append((round(now, 2), (slots - before) / (now - then)))
        self._recent.append((now, slots))
