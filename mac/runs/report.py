"""What a transfer came to."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field

from mac.codes.interface.base import Code
from mac.errors import MacError
from mac.page.tables import html_table
from mac.protocol.events import Began, Committed, Ended, Event
from mac.protocol.layout import Layout, carried
from mac.protocol.settings import Settings
from mac.runs.summary import summary_rows
from mac.storage.folder import OutputFolder
from mac.version import __version__

FORMAT, VERSION = "adder-mac/report", 1
DROP_CAUSES = ("corrupt", "malformed", "oversized", "stale", "foreign", "refused")
_BEYOND_REPAIR = {
    "feedback-noise": "an encoder that mishears does not know the decoder's errors",
    "stuck": "a user that is stuck cannot tell of its errors",
    "slip": "a user whose bits come late cannot tell of its errors",
}

Progress = Callable[[int, int], None]


@dataclass(frozen=True, kw_only=True)
class Report:
    """What a transfer came to. None stands for "not known". docs/cli.md has the fine print.

    Attributes:
        delivered: Whether every message matched its digest.
        error: Why not, or what else failed.
        code, seed, block_bits, payload_bits: The job. The last has an entry for each user.
        blocks, slots, slots_squared: Decoded blocks, their slots, and the sum of slots² over them.
        rate_per_user: Mean payload bits per user and slot.
        nominal_rate_per_user: The code's rate on long blocks of uniform bits.
        goodput_per_user: The rate, counting only blocks without error.
        seconds, simulated_seconds: From the first slot to the verdict, on either clock.
        block_errors, bit_errors, failed_blocks: Against the inputs; the first 100 such blocks.
        noticed_errors: Blocks that the decoder alone found wrong.
        repeats, retransmissions, restarts: Blocks, questions and nodes that were needed again.
        dropped: Messages that the channel dropped, by cause.
        files: The files written.
        batch_bits, window: Bits per user in a full batch, and batches in flight.
        steady: Whether the run was long enough for its throughput to be that of a longer one.
        missed_faults: Those whose time had not come when the run ended.
        arq, repair, scramble: Whether these were on.
        padding_bits: The zeros that filled the blocks of all users up to the longest message.
        texts, messages: What arrived, if texts or bytes were sent. `messages` is not in the JSON.

    >>> import mac
    >>> report = mac.run(code="chang-weldon", random_bytes=10, transport="memory")
    >>> report.payload_bits, report.slots, report.rate_per_user
    ([80, 80, 80], 160, 0.5)
    """

    delivered: bool
    error: str | None
    code: str
    seed: int
    block_bits: int
    payload_bits: list[int]
    blocks: int
    slots: int
    slots_squared: int
    rate_per_user: float | None
    nominal_rate_per_user: float | None
    goodput_per_user: float | None
    seconds: float
    simulated_seconds: float | None = None
    block_errors: int | None
    bit_errors: int | None
    failed_blocks: list[int] = field(default_factory=list)
    noticed_errors: int
    repeats: int
    retransmissions: int
    restarts: int
    dropped: dict[str, int]
    files: list[str]
    batch_bits: int | None = None
    window: int | None = None
    steady: bool | None = None
    missed_faults: list[str] = field(default_factory=list)
    arq: bool = False
    repair: bool = False
    scramble: bool = False
    padding_bits: int | None = None
    texts: list[str] | None = None
    messages: list[bytes] | None = field(default=None, repr=False)

    def to_json(self) -> dict[str, object]:
        """What `--json` prints: the attributes, and the name and version of the format."""
        fields = {key: value for key, value in asdict(self).items() if key != "messages"}
        return {"format": FORMAT, "version": VERSION, "adder_mac": __version__, **fields}

    def _repr_html_(self) -> str:
        return html_table([], summary_rows(self))


class Reporter:
    """Listens to the channel's events, so that it can report however far the transfer came."""

    def __init__(self, code: Code, settings: Settings, progress: Progress | None) -> None:
        self._code, self._settings, self._progress = code, settings, progress
        self.latest, self.ended = Ended(), False
        self.resumed = False

    def __call__(self, event: Event) -> None:
        if isinstance(event, Ended):
            self.latest, self.ended = event, True
        elif isinstance(event, Began | Committed):
            if self.latest.offers is None:
                self.resumed = event.tally.blocks > 0
            offers = event.offers if isinstance(event, Began) else self.latest.offers
            self.latest = Ended(offers, event.tally, event.counters)
            if self._progress:
                self._progress(event.tally.blocks, event.total_blocks)

    def report(self, folder: OutputFolder | None, failure: MacError | None = None) -> Report:
        tally, counters = self.latest.tally, self.latest.counters
        payload = [offer.bits for offer in self.latest.offers or ()]
        intact = self.latest.intact or []
        delivered = bool(intact) and all(intact)
        rate = sum(payload) / len(payload) / tally.slots if intact and tally.slots else None
        damaged = ", ".join(str(user) for user, whole in enumerate(intact, 1) if not whole)
        damage = None if delivered else f"the digest differs for user {damaged}"
        if damage and self._settings.repair:
            damage += f"; {_why_repair_failed(self._settings, tally.noticed_errors)}"
        nominal = self._code.rate_per_user
        return Report(
            delivered=delivered,
            error=str(failure) if failure else damage,
            code=self._code.name,
            seed=self._settings.seed,
            block_bits=self._settings.block_bits,
            payload_bits=payload,
            **asdict(tally),
            rate_per_user=rate,
            nominal_rate_per_user=None if nominal is None else float(nominal),
            goodput_per_user=rate if delivered else None,
            seconds=self.latest.seconds,
            block_errors=0 if delivered else None,
            bit_errors=0 if delivered else None,
            retransmissions=counters.get("retransmissions", 0),
            restarts=counters.get("restarts", 0),
            dropped={cause: counters.get(cause, 0) for cause in DROP_CAUSES},
            files=[str(folder.result(*user)) for user in enumerate(intact, 1) if folder],
            batch_bits=self._settings.batch_bits,
            window=self._settings.window,
            steady=self._settings.is_steady(tally.blocks),
            arq=self._settings.attempts is not None,
            repair=self._settings.repair,
            scramble=self._settings.scramble,
            padding_bits=self._padding(payload) if rate else None,
        )

    def _padding(self, payload: list[int]) -> int:
        code, block_bits = self._code, self._settings.block_bits
        layout = Layout(code, block_bits, payload)
        last = layout.cut(layout.blocks - 1, 1)
        users = range(1, code.users + 1)
        ends = (last.offset(code, user) + carried(code, user, last.last_bits) for user in users)
        return sum(ends) - sum(payload)


def _why_repair_failed(settings: Settings, given_up: int) -> str:
    faults = [fault for fault in settings.faults if not fault.inert]
    for kind, reason in _BEYOND_REPAIR.items():
        if any(fault.kind == kind for fault in faults):
            return f"repair cannot work under {kind}: {reason}"
    if given_up:
        return f"repair gave up on {given_up} block(s): there is too much noise"
    return "repair saw no error, so the nodes do not all decode alike"
