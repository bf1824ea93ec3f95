"""When to ask again: the estimator of RFC 6298, on time stamps that the encoders echo."""

# ZeroMQ loses nothing on a healthy link, where a late answer only means a busy peer. So the timer
# is patient until it has once run out, and only then follows the round trip closely.
PATIENT_FLOOR, EAGER_FLOOR = 1.0, 0.005
BACKOFF, MAX_BACKOFF_STEPS = 1.5, 7


class ResendTimer:
    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._floor = min(PATIENT_FLOOR, timeout / 8)
        self._mean: float | None = None
        self._deviation = 0.0

    def measure(self, round_trip: float) -> None:
        if not 0 <= round_trip <= self._timeout:
            return
        if self._mean is None:
            self._mean, self._deviation = round_trip, round_trip / 2
        else:
            self._deviation += (abs(round_trip - self._mean) - self._deviation) / 4
            self._mean += (round_trip - self._mean) / 8

    def expect_losses(self) -> None:
        self._floor = min(self._floor, EAGER_FLOOR)

    def wait(self, resends: int) -> float:
        """How long to wait for the answer to a question that was repeated so often."""
        if self._mean is None:
            return max(self._floor, min(0.1, self._timeout / 8))
        wait = max(self._floor, self._mean + max(4 * self._deviation, self._mean / 4))
        # A stall inflates the estimate. There must still be room for many tries in the timeout.
        longest = self._timeout / (64 if resends else 4)
        return min(wait * BACKOFF ** min(resends, MAX_BACKOFF_STEPS), longest)
