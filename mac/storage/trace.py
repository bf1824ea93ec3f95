"""Traces: the channel's events and sums, one JSON record to a line."""

import base64
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from mac.channel import Sums
from mac.codes.interface.base import Code
from mac.common.wording import notice, reading, writing
from mac.errors import BadInput, Unwritable
from mac.protocol import events
from mac.protocol.batch_decoder import Tally
from mac.protocol.events import Event, Listener
from mac.protocol.settings import Settings
from mac.storage import journal
from mac.storage.journal import Journal, Record
from mac.storage.message_store import MessageStore
from mac.storage.safe import Draft, check_destination, holds_data, real, same_file
from mac.version import __version__

FORMAT, VERSION = "adder-mac/trace", 1
NAMES = {
    events.Joined: "join",
    events.Refused: "refuse",
    events.ProtocolViolation: "malformed",
    events.Began: "terms",
    events.Polled: "poll",
    events.Answered: "input",
    events.Resent: "resend",
    events.Redone: "redo",
    events.Summed: "sums",
    events.Committed: "commit",
    events.Checked: "verdict",
    events.MessageHit: "fault",
    events.FaultTriggered: "fault",
    events.Restarted: "restart",
    events.Ended: "end",
    events.Listening: "listen",
}


class OpenTrace(NamedTuple):
    """Every node that inherits the descriptor can record to it."""

    name: str
    descriptor: int

    def recorder(self, clock: Callable[[], float]) -> Listener:
        def record(event: Event) -> None:
            with writing(f"the trace {self.name}", Unwritable):
                file.append({"t": round(clock(), 6), "event": NAMES[type(event)]} | event._asdict())

        with writing(f"the trace {self.name}", Unwritable):
            file = Journal(self.descriptor, _as_json)
        return record


@contextmanager
def open_trace(
    path: Path, code: Code, settings: Settings, store: MessageStore, inputs: Sequence[Path]
) -> Iterator[tuple[OpenTrace, Listener]]:
    """Go on with this transfer's own trace, or else draft a new one, from the first block.

    Also gives a listener for the job's events, which keeps the draft unless the job is refused.
    """
    folder, force = store.folder, store.may_start_over
    if any(same_file(path, name) for name in (folder.state, *folder.names())) or any(
        real(one).is_relative_to(real(other))
        for one, other in [(folder.path, path), *((path, name) for name in folder.results())]
    ):
        raise BadInput(f"the trace {path} has a name that the output in {folder.path} needs")
    check_destination(path, inputs)
    header = _header(code, settings)
    with writing(f"the trace {path}", BadInput):
        resumes = _belongs_to(store, path, code, settings)
        if resumes:
            journal.check_appendable(path)
        elif holds_data(path) and not force:
            whose = " and is not this transfer's trace" * bool(store.earlier)
            raise BadInput(f"{path} exists{whose}; choose another name, or use --force")
        elif store.intact is not None:
            raise BadInput(f"the transfer in {folder.path} has no block left to trace")
    if resumes:
        with path.open("ab+") as file:
            yield OpenTrace(str(path), file.fileno()), lambda *_: None
        return
    if store.tally.blocks:
        notice("a new trace needs every sum, so the transfer starts again at block 0")
        store.rewind()
    with Draft(path) as draft:
        with writing(f"the trace {path}", Unwritable):
            Journal(draft.descriptor).append(header)

        def keep_draft(event: Event) -> None:
            if isinstance(event, events.Began | events.Ended):
                draft.publish(force)

        yield OpenTrace(str(path), draft.descriptor), keep_draft


def _header(code: Code, settings: Settings) -> Record:
    return {
        "format": FORMAT,
        "version": VERSION,
        "adder_mac": __version__,
        "code": code.name,
        "fingerprint": code.fingerprint,
        "users": code.users,
        **settings.as_header(),
    }


def _is_same_command(header: Record, code: Code, settings: Settings) -> bool:
    """Return whether the header was written for this code and these settings, by any release.

    An earlier release recorded fewer settings. Those that it lacks are compared only if they
    decide the sums.
    """
    today = _header(code, settings)
    recorded = header.keys() - {"adder_mac"}
    return (
        all(header[key] == today.get(key) for key in recorded)
        and header["fingerprint"] == code.fingerprint
        and Settings.from_header(code, header).outcome_depends_on() == settings.outcome_depends_on()
    )


def _belongs_to(store: MessageStore, path: Path, code: Code, settings: Settings) -> bool:
    """Whether the trace is of the same messages and settings, and stops where the journal does."""
    if not (header := journal.header_of(path, FORMAT)) or store.keep != "durably":
        return False
    with suppress(LookupError, TypeError, ValueError):
        offers, committed, summed, ended = None, 0, 0, False
        for record in journal.read_records(path):
            match record.get("event"):
                case "terms" | "commit":
                    offers = record.get("offers", offers)
                    committed = summed = record["tally"]["blocks"]
                case "sums":  # these are written before the journal's line, and `commit` after it
                    summed = record["first_block"] + record["blocks"]
                case "verdict" | "end":
                    ended = True
        if store.earlier is None:  # the same command, stopped before it had saved a block
            return _is_same_command(header, code, settings) and not committed and not ended
        return (
            (header["version"], header["fingerprint"]) == (VERSION, code.fingerprint)
            and Settings.from_header(code, header).outcome_depends_on()
            == settings.outcome_depends_on()
            and offers == list(map(list, store.earlier.offers))
            and store.earlier.blocks in (committed, summed)
        )
    return False


@contextmanager
def read_trace(path: Path) -> Iterator[tuple[Record, Iterator[Record]]]:
    """Give the header and the events. A record that does not fit its use is reported as damage."""
    try:
        with reading(path):
            records = journal.read_records(path)
            header = next(records, {})
            journal.check_format(header, FORMAT, VERSION, path)
            yield header, records
    except BadInput:
        raise
    except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError) as error:
        raise BadInput(f"the trace {path} is damaged ({type(error).__name__}: {error})") from None


def planes_from_text(planes: list[str]) -> list[bytes]:
    return [base64.b64decode(plane, validate=True) for plane in planes]


def _as_json(value: Sums | Tally) -> object:
    if isinstance(value, Tally):
        return asdict(value)
    return [base64.b64encode(plane.data).decode() for plane in value.planes]
