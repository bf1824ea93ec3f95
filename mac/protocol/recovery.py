"""Decides when the channel must repeat a question to an encoder.

A question is a `start` or a `feedback` that awaits an `input`. Each job has at most one open
question per encoder. A late answer may only mean a busy encoder or a slow link, where a repeat
would add to the load. So the passing of time alone does not repeat a question.

Instead, losses are inferred from order. Every question carries a stamp, the time at which it was
sent, and the answer echoes it. Links keep order, and encoders answer in order. So a question is
lost once something sent after it has been answered. That is either a later question or, if there is
none, a *probe*: a small message that the channel sends at growing intervals while a question is
open. A loss thus costs about one round trip. Each time that the same question is lost again, twice
as many copies are sent, up to eight.

A faulty link may reorder messages after all. When an answer that was taken for lost arrives late,
its lag is remembered, and from then on an overtaken question is given somewhat more than the
longest such lag before it is repeated.

An encoder that does not support probes is asked again by the clock. The wait is long until its
first loss. After that it is about two round trips, and grows with each repeat.
"""

from dataclasses import dataclass
from math import inf

FIRST_PROBE = 0.002  # seconds after the last question
# Until its first loss, a slow code's encoder gets so many round trips before a probe, up to so many
# seconds. It is merely busy in each of its many rounds, and probes would slow it further.
PATIENT_ROUND_TRIPS, PATIENT_SECONDS = 4, 0.25
# The pause between probes is this share of the silence so far. So an outage is prolonged by at most
# this share of its length.
PAUSE_BEFORE_LOSS, PAUSE_AFTER_LOSS = 1 / 8, 1 / 32
PROBES_PER_TIMEOUT = 256
MAX_DOUBLINGS = 3
# For an encoder without probes: the least seconds before a resend, and their growth with each one.
WAIT_BEFORE_LOSS, WAIT_AFTER_LOSS, BACKOFF = 1.0, 0.005, 1.5


@dataclass(slots=True)
class _Question:
    """An unanswered request for an encoder's bits, with when it was sent and when to repeat it."""

    stamp: float
    due: float
    resends: int = 0
    overtaken: float | None = None
    """The time at which something sent later was last found to have been answered first."""


class Recovery:
    """The unanswered requests for one encoder's bits, and the times at which to repeat them.

    Each batch in flight has at most one such request. Requests are told apart by their time of
    sending, so no two may have the same. `is_slow` says that the code works long in every round.
    """

    def __init__(self, timeout: float, is_slow: bool = False) -> None:
        self._timeout, self._is_slow = timeout, is_slow
        self._open: dict[int, _Question] = {}
        self._probe_at = self._quiet_since = self._max_lag = 0.0
        self._round_trip = 0.0
        self._probes = self._lossy = False
        self.last_stamp = 0.0
        self.deadline = inf
        """The time at which the next repeat or probe is due, or infinity."""

    def encoder_joined(self, probes: bool, now: float) -> None:
        """Make all unanswered requests due again, because a new encoder has joined.

        `probes` says whether it answers probes, the small messages that test for a loss.
        """
        self._probes = probes
        for question in self._open.values():
            question.due = now
        self._update_deadline()

    def asked(self, job: int, stamp: float) -> None:
        """Record that a request for bits was sent, or sent again, at the time `stamp`.

        `job` is the number of the attempt at a batch to which it belongs.
        """
        if question := self._open.get(job):
            question.stamp, question.resends = stamp, question.resends + 1
            self._lossy = True
        else:
            question = self._open[job] = _Question(stamp, inf)
        question.due = inf if self._probes else stamp + self._wait(question.resends)
        self.last_stamp = self._quiet_since = stamp
        self._probe_at = stamp + FIRST_PROBE
        if self._is_slow and not self._lossy:
            self._probe_at += min(PATIENT_ROUND_TRIPS * self._round_trip, PATIENT_SECONDS)
        self._update_deadline()

    def answered(self, job: int, stamp: float, now: float) -> None:
        """Record that the encoder has answered a request for bits, at the time `now`.

        `job` is the id of the batch transmission that the request belongs to. `stamp` is the time
        at which the request was sent, as echoed in the answer.
        """
        question = self._open.pop(job)
        if 0 <= now - stamp <= self._timeout:
            self._round_trip = now - stamp
        was_only_late = stamp < question.stamp or (self._probes and question.due < inf)
        if question.overtaken is not None and was_only_late:
            self._max_lag = max(self._max_lag, min(now - question.overtaken, self._timeout / 16))
        self.caught_up(stamp, now)

    def caught_up(self, stamp: float, now: float) -> None:
        """Record that the encoder has answered a message that was sent at the time `stamp`.

        Requests sent up to then that are still unanswered count as lost, and are scheduled for a
        repeat.
        """
        self._quiet_since, due = now, now + 1.25 * self._max_lag
        for question in self._open.values():
            if question.stamp <= stamp and due < question.due:
                question.due, question.overtaken = due, now
        self._update_deadline()

    def forget(self, job: int) -> None:
        """Stop waiting for the encoder's bits for the batch transmission with the id `job`."""
        self._open.pop(job, None)
        self._update_deadline()

    def overdue(self, now: float) -> list[tuple[int, int]]:
        """Return the requests for bits that must be repeated now, as pairs (id, copies to send).

        The id is that of the batch transmission which the request belongs to.
        """
        return [
            (job, 1 << min(question.resends, MAX_DOUBLINGS) if self._probes else 1)
            for job, question in self._open.items()
            if now >= question.due
        ]

    def take_due_probe(self, now: float) -> bool:
        """Return whether a probe must be sent now. If so, schedule the next one.

        A probe is a small message whose answer shows whether earlier ones were lost.
        """
        if not (self._probes and self._open and now >= self._probe_at):
            return False
        share = PAUSE_AFTER_LOSS if self._lossy else PAUSE_BEFORE_LOSS
        pause = max(self._round_trip / 2, share * (now - self._quiet_since))
        self._probe_at = now + max(FIRST_PROBE, min(pause, self._timeout / PROBES_PER_TIMEOUT))
        self._update_deadline()
        return True

    def _update_deadline(self) -> None:
        """Set `deadline` to the earliest time at which to repeat a request or to test for a loss.

        Every method that changes one of those times must call this last.
        """
        self.deadline = self._probe_at if self._probes and self._open else inf
        for question in self._open.values():
            if question.due < self.deadline:
                self.deadline = question.due

    def _wait(self, resends: int) -> float:
        """Return the seconds to wait before repeating a request already resent `resends` times.

        This is used for an encoder that does not answer pings, where only a timeout can show a
        loss.
        """
        least = min(WAIT_AFTER_LOSS if self._lossy else WAIT_BEFORE_LOSS, self._timeout / 8)
        expected = 2 * self._round_trip or min(0.1, self._timeout / 8)
        # A stall inflates the round trip. There must still be room for many tries in the timeout.
        longest = self._timeout / (64 if resends else 4)
        return min(max(least, expected) * BACKOFF ** min(resends, 7), longest)
