"""Holds what the page shows of one run. It follows the run's events, and never affects the run."""

import time
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from mac.codes.notes import Note
from mac.faults import CHANNEL
from mac.faults.kinds import rate_text
from mac.lab.choices import Choices, Link
from mac.lab.history import History
from mac.lab.transcript import Transcript
from mac.protocol import events
from mac.runs.report import Report

LOG_LINES = 50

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
        self._rate_is_stale = False
        self.notes: list[Note] = []

    @property
    def seconds(self) -> float:
        """The seconds since the run was started."""
        return time.monotonic() - self._began

    @property
    def slots(self) -> int:
        """The number of slots played so far."""
        if self.history:
            return self.history.totals["slots"]
        return self.transcript.count if self.transcript else 0

    def hear(self, event: events.Event) -> None:
        """Update the view from one of the run's events."""
        match event:
            case events.Added() if self.transcript:
                self.transcript.add(event)
            case events.Committed() if self.history:
                self.history.add(event)
            case events.Began() if self.history:
                if self._rate_is_stale:  # from here on, batches are sent the new way
                    self.history.measure_rate_afresh()
                self._rate_is_stale = False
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

    def choose(self, choices: Choices) -> None:
        """Adopt choices that were changed during the run, and log what changed."""
        for change in _changes(self.choices, choices):
            self._add_to_log(change, on_plot=True)
        before = replace(self.choices, texts=choices.texts)
        self._rate_is_stale |= not choices.same_except_links(before)
        self.choices = choices

    def close(self, report: Report | None = None, problem: str | None = None) -> None:
        """Mark the run as ended. With neither a report nor a problem, it counts as stopped."""
        self.running, self._report, self._problem = False, report, problem
        self._nodes = ["done" if report and report.messages else "stopped"] * len(self._nodes)
        if report and report.messages and self.transcript:
            self.transcript.close(report.messages)

    def to_page(self) -> dict[str, object]:
        """Return the state as JSON data, with a key for each part that the page draws."""
        users = range(1, len(self._nodes))
        history = self.history
        return {
            "run": {"mode": self.mode, "running": self.running},
            "nodes": [
                {"state": state, "restarts": self._restarts[n]}
                for n, state in enumerate(self._nodes)
            ],
            "links": [
                {"lost": self._losses[user], "resent": self._resends[user]} for user in users
            ],
            "verdict": dict(zip(("kind", "text"), self._verdict(), strict=True)),
            "figures": self._figures(),
            "notes": [f"{note.finding}." for note in self.notes],  # without the advice on flags
            "log": list(self._log),
            "received": self.transcript.received() if self.transcript else [],
            "rates": history
            and {
                "points": list(history.rates),
                "nominal": self.choices.code.rate,
                "bounds": self.choices.code.bounds,
            },
            "throughput": history
            and {"points": list(history.throughput), "marks": list(history.marks)},
        }

    def _figures(self) -> dict[str, float | None]:
        """Return the numbers that the page shows. One that is not known is None or left out."""
        figures: dict[str, float | None] = {
            "slots": self.slots,
            "resends": self._resends.total(),
            "restarts": self._restarts.total(),
        }
        if history := self.history:
            figures["rate"] = history.rates[-1].rate if history.rates else None
            figures["throughput"] = history.throughput[-1][1] if history.throughput else None
            figures |= {key: history.totals[key] for key in ("repeats", "bit_errors")}
        elif report := self._report:
            figures |= {"rate": report.rate_per_user, "repeats": report.repeats}
            figures["bit_errors"] = report.bit_errors
        return figures

    def _verdict(self) -> tuple[str, str]:
        """Return the status line's kind (idle, busy, good or bad) and its text."""
        count = self._report.slots if self._report and self._report.messages else self.slots
        slots = _counted(count, "slot")
        if self.mode == "idle":
            return "idle", "Ready. Type a message for each user, and press Send."
        if self.running:
            return "busy", f"{self._activity()}: {slots} so far"
        failure = self._report and not self._report.messages and self._report.error
        if problem := self._problem or failure:
            return "bad", f"NOT delivered after {slots}: {problem}"
        if not (self._report or (self.history and count)):
            return "idle", f"Stopped after {slots}"
        if wrong := self._figures()["bit_errors"]:
            return "bad", f"NOT delivered: {_counted(int(wrong), 'wrong bit')} in {slots}"
        return "good", f"delivered in {slots}, every bit right"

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
