"""Makes the `Report` of a transfer from the channel's events."""

from collections.abc import Callable, Sequence
from dataclasses import asdict

from mac.codes.interface.base import Code
from mac.codes.interface.layout import Layout, widths_of
from mac.errors import BadEnding, MacError, PeerSilent
from mac.protocol.events import Advanced, Began, Committed, Ended, Event
from mac.protocol.feasibility import slow_link_advice
from mac.protocol.options import OPTIONS
from mac.protocol.settings import Settings
from mac.runs.damage_causes import causes_of_damage
from mac.runs.report import Report
from mac.storage.folder import OutputFolder

DROP_CAUSES = ("corrupt", "malformed", "oversized", "stale", "foreign", "refused")
_ALSO_FIELDS = OPTIONS.keys() & Report.__annotations__.keys()

Progress = Callable[[int, int], None]


class Reporter:
    """A listener to the channel's events that can report on the transfer, however far it came."""

    def __init__(self, code: Code, settings: Settings, progress: Progress | None) -> None:
        self._code, self._settings, self._progress = code, settings, progress
        self.latest, self.ended = Ended(), False
        self.resumed = False
        self._estimate = 0

    def __call__(self, event: Event) -> None:
        """Take note of one of the channel's events, and pass on the progress."""
        if isinstance(event, Ended):
            self.latest, self.ended = event, True
        elif isinstance(event, Began | Committed):
            if self.latest.offers is None:
                self.resumed = event.tally.blocks > 0
            offers = event.offers if isinstance(event, Began) else self.latest.offers
            self.latest = Ended(offers, event.tally, event.counters)
            if self._progress:
                self._progress(max(event.tally.blocks, self._estimate), event.total_blocks)
        elif isinstance(event, Advanced) and self._progress and event.blocks > self._estimate:
            self._estimate = event.blocks
            self._progress(*event)

    def report(self, folder: OutputFolder | None, failure: MacError | None = None) -> Report:
        """Return the report so far. `folder` is where the results are kept, if they are."""
        tally, counters = self.latest.tally, self.latest.counters
        payload = [offer.bits for offer in self.latest.offers or ()]
        intact = self.latest.intact or []
        delivered = bool(intact) and all(intact)
        rate = sum(payload) / len(payload) / tally.slots if intact and tally.slots else None
        nominal, options = self._code.rate_per_user, self._settings.as_keywords()
        return Report(
            delivered=delivered,
            error=None if delivered and not failure else self._error(failure, payload, intact),
            code=self._code.name,
            options=options,
            **{name: options[name] for name in _ALSO_FIELDS},
            failure=failure,
            payload_bits=payload,
            **asdict(tally),
            rate_per_user=rate,
            sum_rate=None if rate is None else sum(payload) / tally.slots,
            rates_by_user=None if rate is None else [bits / tally.slots for bits in payload],
            nominal_rate_per_user=None if nominal is None else float(nominal),
            goodput_per_user=rate if delivered else None,
            seconds=self.latest.seconds,
            block_errors=0 if delivered else None,
            bit_errors=0 if delivered else None,
            retransmissions=counters.get("retransmissions", 0),
            restarts=counters.get("restarts", 0),
            dropped={cause: counters.get(cause, 0) for cause in DROP_CAUSES},
            files=[str(folder.result(*user)) for user in enumerate(intact, 1) if folder],
            steady=self._settings.is_steady(tally.blocks),
            padding_bits=self._padding(payload) if rate else None,
        )

    def _error(self, failure: MacError | None, payload: list[int], intact: Sequence[bool]) -> str:
        code, settings = self._code, self._settings
        if isinstance(failure, PeerSilent) and payload:
            advice = slow_link_advice(code, settings, Layout(code, settings.block_bits, payload))
            return f"{failure}; {advice}" if advice else str(failure)
        if failure and (all(intact) or not isinstance(failure, BadEnding)):
            return str(failure)
        damaged = ", ".join(str(user) for user, whole in enumerate(intact, 1) if not whole)
        ending = [str(failure)] if failure else []
        given_up = self.latest.tally.noticed_errors
        causes = causes_of_damage(code, settings, max(payload, default=0), given_up)
        return "; ".join([f"the digest differs for user {damaged}", *causes, *ending])

    def _padding(self, payload: list[int]) -> int:
        code, block_bits = self._code, self._settings.block_bits
        layout = Layout(code, block_bits, payload)
        last = layout.cut(layout.blocks - 1, 1)
        whole_blocks = last.first_block * sum(widths_of(code, block_bits))
        return whole_blocks + sum(widths_of(code, last.last_bits)) - sum(payload)
