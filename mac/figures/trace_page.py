"""Writes a trace as one HTML file, with a timeline that can be scrubbed and zoomed."""

import math
from contextlib import ExitStack
from itertools import islice
from operator import itemgetter
from pathlib import Path

from mac.analysis.positions import Positions
from mac.analysis.slots import first_slots
from mac.codes.interface.base import Code
from mac.codes.interface.layout import Batch
from mac.codes.interface.traits import traits_of
from mac.common.sizes import whole_number
from mac.common.users import MAX_USERS
from mac.common.wording import shortened
from mac.faults import CHANNEL
from mac.figures.checksum import check_page_name, write_with_checksum
from mac.loading import is_built_in
from mac.page.standalone import standalone
from mac.protocol.limits import MAX_BATCH_BITS, MAX_BATCH_BLOCKS
from mac.protocol.settings import Settings
from mac.runs.replay import open_traced_code
from mac.runs.report import rate_in_words
from mac.storage.journal import Record
from mac.storage.overview import Overview, details_of
from mac.storage.safe import check_destination
from mac.storage.trace import planes_from_text, read_trace

MAX_EVENTS = 500_000  # later ones are only counted
MAX_DETAILS = 200
BATCHES, ROUNDS, SLOTS_PER_ROUND = 128, 12, 32  # Only this many of each are shown slot by slot.
SINGLE_SLOTS = 48  # the rounds that are shown if each is one slot


def write_trace_page(path: Path, out: Path, code: str | None) -> None:
    """Write the trace at `path` to `out` as an HTML page.

    Single slots are shown only if the trace's code is built in, or is named by `code`.
    """
    check_page_name(out)
    with read_trace(path) as (header, records), ExitStack() as stack:
        known = code or is_built_in(header["code"])
        loaded = stack.enter_context(open_traced_code(header, code)) if known else None
        check_destination(out, [path, *(loaded.origin.files if loaded else ())])
        contents = _Contents(header, loaded)
        for record in records:
            contents.add(record)
        page = standalone("trace", contents.for_page(path.name))
    write_with_checksum(out, page.encode())


class _Contents:
    """The data of a trace's page, which is collected record by record."""

    def __init__(self, header: Record, code: Code | None) -> None:
        self._users = whole_number("the users of a trace", header["users"], 1, MAX_USERS)
        self._overview, self._code = Overview.of(header), code
        self._long_run_rate, self._feedback = None, True
        if code:
            self._long_run_rate = code.rate_per_user and rate_in_words(float(code.rate_per_user))
            settings = Settings.from_header(code, header)
            self._code, self._check = settings.on_wire(code), settings.check_bits
            self._positions = Positions(code)
            self._feedback = settings.repair or not traits_of(code).fixed_slots
        self._events: list[tuple[float, str, int, str, float]] = []
        self._batches: list[dict[str, object]] = []
        self._start: float | None = None

    def add(self, record: Record) -> None:
        """Count one record of the trace, and put it on the timeline unless that is full."""
        time, event = float(record.pop("t")), str(record.pop("event"))
        self._overview.note(event, record)
        if len(self._events) == MAX_EVENTS:
            return
        self._start = time if self._start is None else self._start
        ms = round(1000 * (time - self._start), 3)
        user, kind = record.get("user", CHANNEL), str(record.get("fault", event))
        lane = user if user in range(self._users + 1) else CHANNEL
        amount = record["tally"]["slots"] if "tally" in record else record.get("ms", 0)
        if not math.isfinite(ms + amount):
            raise ValueError("a time or a count is not a number")
        self._events.append((ms, kind, lane, shortened(details_of(record), MAX_DETAILS), amount))
        if event == "sums" and len(self._batches) < BATCHES:
            self._add_batch(ms, record)

    def for_page(self, name: str) -> dict[str, object]:
        """Return the data for the page's script. `name` is the trace's file name."""
        self._events.sort(key=itemgetter(0))  # several processes wrote them
        shown = {"events": self._events, "batches": self._batches, "users": self._users}
        of_code = {"has_code": self._code is not None, "long_run_rate": self._long_run_rate}
        return vars(self._overview) | shown | of_code | {"feedback": self._feedback, "name": name}

    def _add_batch(self, ms: float, record: Record) -> None:
        if not self._code:
            return
        batch = Batch(*(record[field] for field in Batch._fields))
        if not (
            0 < batch.blocks <= MAX_BATCH_BLOCKS
            and 0 < batch.last_bits <= batch.block_bits <= MAX_BATCH_BITS // batch.blocks
        ):
            raise ValueError(f"the batch at block {batch.first_block} does not fit the run")
        most = SINGLE_SLOTS if self._code.slot_by_slot else ROUNDS
        rounds = map(planes_from_text, islice(record["rounds"], most))
        lengths = batch.lengths() + self._check
        slots = first_slots(self._code, self._positions, lengths, rounds, SLOTS_PER_ROUND)
        shown = [slot._asdict() for slot in slots]
        self._batches.append({"ms": ms, "block": batch.first_block, "slots": shown})
