"""Holds what the page shows of one run. It follows the run's events, and never affects the run."""

import time
from collections import Counter, deque
from collections.abc import Iterator
from typing import Literal

from mac.analysis.bounds import noisy_bound, reference_lines
from mac.analysis.notes import Note
from mac.faults import CHANNEL
from mac.faults.kinds import rate_text
from mac.lab.choices import Choices, Link
from mac.lab.history import History
from mac.lab.playhead import Playhead
from mac.lab.transcript import Transcript
from mac.protocol import events
from mac.runs.report import Report, rate_in_words

LOG_LINES = 50
OLD_RUN = "The settings have changed, so what is shown is from an old run."

Mode = Literal["idle", "send", "step", "stream"]


class RunView:
    """What the web page shows of one run: its processes, links, statistics, status and log."""

    def __init__(self, mode: Mode, choices: Choices) -> None:
        self.mode, self.choices = mode, choices
        self.running = mode != "idle"
        self.transcript: Transcript | None = None
        self.history = History(choices.code.users) if mode == "stream" else None
        self._began = time.monotonic()
        self._nodes = ["starting" if self.running else "idle"] * (choices.code.users + 1)
        self._restarts, self._resends, self._losses = (Counter[int]() for _ in range(3))
        self._log: deque[tuple[float, str]] = deque(maxlen=LOG_LINES)
        self._report: Report | None = None
        self._problem: str | None = None
        self._changes_under_way = 0  # of the noise or its remedy, on their way to the channel
        self.notes: list[Note] = []
        self.playhead = Playhead()

    @property
    def seconds(self) -> float:
        """The seconds since the run was started."""
        return time.monotonic() - self._began

    @property
    def slots(self) -> int:
        """The number of slots so far: all of a stream's, or those that the playhead has reached."""
        return self.history.totals["slots"] if self.history else self.playhead.furthest

    def hear(self, event: events.Event) -> None:
        """Update the view from one of the run's events."""
        match event:
            case events.Added() if self.transcript:
                self.transcript.add(event)
                if (played := self.transcript.count) > self.playhead.played:
                    self.playhead.hear(event.stage, played, self.transcript.end_of_round)
            case events.Committed() if self.history:
                self.history.add(event)
            case events.Began() if self.history:
                if self._changes_under_way:  # From here on, batches are sent the new way.
                    self.history.measure_afresh()
                    self._changes_under_way -= 1
            case events.Resent(user):
                self._resends[user] += 1
            case events.MessageHit(_, user):
                self._losses[user] += 1
            case events.Redone(user):
                self._add_to_log(f"encoder {user} lost its place, so a batch is played again")
            case events.Restarted(node):
                self._nodes[node] = "killed"
                self._restarts[node] += 1
                self._add_to_log(f"{_node_name(node)} killed", on_plot=True)
            case events.Joined(user):
                for node in (CHANNEL, user):
                    if self._nodes[node] == "killed":
                        self._add_to_log(f"{_node_name(node)} is back")
                    self._nodes[node] = "running"
                # A channel that is still gathering its encoders will announce only one beginning.
                self._changes_under_way = min(self._changes_under_way, 1)

    def choose(self, choices: Choices) -> None:
        """Adopt choices that were changed during the run, and log what changed."""
        for change in _changes(self.choices, choices):
            self._add_to_log(change, on_plot=True)
        if not choices.gives_same_sums(self.choices, streams=True):
            self._changes_under_way += 1
        self.choices = choices

    def fits(self, choices: Choices) -> bool:
        """Return whether this run still matches the settings now chosen on the page."""
        return self.mode == "idle" or self.choices.gives_same_sums(choices, bool(self.history))

    def close(self, report: Report | None = None, problem: str | None = None) -> None:
        """Mark the run as ended. With neither a report nor a problem, it counts as stopped."""
        self.running, self._report, self._problem = False, report, problem
        self._nodes = ["done" if report and report.messages else "stopped"] * len(self._nodes)
        if report and report.messages and self.transcript:
            self.transcript.close(report.messages)

    def to_page(self, chosen: Choices) -> dict[str, object]:
        """Return the state as JSON data, with a key for each part that the page draws.

        `chosen` is what the page's form says now, which may differ from what this run was given.
        """
        users = range(1, len(self._nodes))
        history, transcript, is_old = self.history, self.transcript, not self.fits(chosen)
        bits = transcript.bits_after(self.playhead.slot) if transcript else []
        kind, text = ("idle", OLD_RUN) if is_old else self._verdict()
        return {
            "run": {"mode": self.mode, "running": self.running},
            "old": is_old,
            "nodes": [
                {"state": state, "restarts": self._restarts[n]}
                for n, state in enumerate(self._nodes)
            ],
            "links": [
                {"lost": self._losses[user], "resent": self._resends[user]} for user in users
            ],
            "verdict": {"kind": kind, "text": text},
            "figures": self._figures(),
            "notes": [f"{note.finding}." for note in self.notes],  # without the advice on flags
            "log": list(self._log),
            "rules": dict(transcript.rules) if transcript else {},
            "rewound_to": self.playhead.slot if self.playhead.has_gone_back else None,
            "bits": bits,
            "bit_by_bit": not transcript or transcript.settles_bit_by_bit,
            "received": transcript.as_texts(bits) if transcript else [],
            "rates": history
            and {
                "points": list(history.rates),
                "noisy": bool(self.choices.noise),
                "nominal": self.choices.code.rate,
                "bounds": _bounds(self.choices),
            },
            "throughput": history
            and {"points": list(history.throughput), "marks": list(history.marks)},
        }

    def _figures(self) -> dict[str, object]:
        """Return the numbers that the page shows. One that is not known is None or left out."""
        long_run_rate = self.choices.code.rate
        figures: dict[str, object] = {
            "slots": self.slots,
            "resends": self._resends.total(),
            "restarts": self._restarts.total(),
            "noisy": bool(self.choices.noise),
            "long_run_rate": long_run_rate and rate_in_words(long_run_rate),
        }
        if history := self.history:
            if history.rates:
                _, figures["rate"], figures["goodput"] = history.rates[-1]
            figures["throughput"] = history.throughput[-1][1] if history.throughput else None
            figures["since_change"] = history.recent["slots"] < self.slots
            figures |= {key: history.recent[key] for key in ("repeats", "bit_errors")}
        elif report := self._report:
            figures |= {"rate": report.rate_per_user, "goodput": report.goodput_per_user}
            figures |= {"repeats": report.repeats, "bit_errors": report.bit_errors}
        return figures

    def _verdict(self) -> tuple[str, str]:
        """Return the status line's kind (idle, busy, good or bad) and its text."""
        report = self._report
        slots = _counted(report.slots if report and report.messages else self.slots, "slot")
        if self.mode == "idle":
            return "idle", "Ready. Type a message for each user, and press Send."
        if self.playhead.has_gone_back:
            return "idle", f"Looking back at slot {self.playhead.slot} of {self.slots}"
        if self.running:
            return "busy", f"{self._activity()}: {slots} so far"
        if problem := self._problem or (report and not report.messages and report.error):
            return "bad", f"NOT delivered after {slots}: {problem}"
        if report:
            return _outcome(report.bit_errors or 0, slots)
        if not (self.history and self.slots):
            return "idle", f"Stopped after {slots}"
        totals, recent = self.history.totals, self.history.recent
        if recent["slots"] in (0, self.slots):
            return _outcome(totals["bit_errors"], slots)
        span = f"{_counted(recent['slots'], 'slot')} since the last change"
        kind, text = _outcome(recent["bit_errors"], span)
        earlier = totals["bit_errors"] - recent["bit_errors"]
        return kind, f"{text}; {_counted(earlier, 'wrong bit')} before it" if earlier else text

    def _activity(self) -> str:
        cut = [user for user, link in enumerate(self.choices.links, 1) if link.cut]
        if "killed" in self._nodes:
            return f"Waiting for {_node_name(self._nodes.index('killed'))} to restart"
        if cut:
            return f"Waiting, since link {cut[0]} is cut"
        if "starting" in self._nodes:
            return f"Starting {len(self._nodes)} processes"
        return {"step": "Stepping", "stream": "Streaming"}.get(self.mode, "Sending")

    def _add_to_log(self, text: str, on_plot: bool = False) -> None:
        entry = round(self.seconds, 1), text
        self._log.append(entry)
        if on_plot and self.history:
            self.history.marks.append(entry)


def _outcome(wrong_bits: int, slots: str) -> tuple[str, str]:
    if wrong_bits:
        return "bad", f"NOT delivered: {_counted(wrong_bits, 'wrong bit')} in {slots}"
    return "good", f"delivered in {slots}, every bit right"


def _bounds(choices: Choices) -> dict[str, float]:
    """Return the theoretical limits on the rate that the stream's plot shows, by their labels.

    There are none under noise without a remedy, since the limits assume that the data arrives.
    """
    if not choices.noise:
        return reference_lines(choices.code.users)
    if choices.arq or choices.repair:
        return {"bound under this noise": noisy_bound(choices.code.users, choices.noise)}
    return {}


def _node_name(node: int) -> str:
    return "channel" if node == CHANNEL else f"encoder {node}"


def _counted(count: int, noun: str) -> str:
    digits = f"{count:,}" if count >= 100_000 else str(count)
    return f"{digits} {noun}" if count == 1 else f"{digits} {noun}s"


def _changes(old: Choices, new: Choices) -> Iterator[str]:
    """Yield a phrase for the log for each difference in noise, ARQ, repair or link faults."""
    if new.noise != old.noise:
        yield f"noise {100 * new.noise:g}%" if new.noise else "no noise"
    if new.arq != old.arq:
        yield f"ARQ {'on' if new.arq else 'off'}"
    if new.repair != old.repair:
        yield f"repair {'on' if new.repair else 'off'}"
    for user, (before, now) in enumerate(zip(old.links, new.links, strict=True), 1):
        said = zip(_in_words(before), _in_words(now), strict=True)
        yield from (f"link {user} {words}" for earlier, words in said if words != earlier)


def _in_words(link: Link) -> list[str]:
    return [
        f"loses {100 * link.loss:g}%" if link.loss else "loses nothing",
        f"delays {link.delay:g} ms" if link.delay else "has no delay",
        f"at {rate_text(link.bandwidth)}/s" if link.bandwidth else "at full speed",
        "cut" if link.cut else "restored",
    ]
