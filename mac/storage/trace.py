"""Writes and reads traces, which hold the channel's events and sums as lines of JSON."""

import base64
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from mac.channel import Sums
from mac.codes.interface.base import Code
from mac.common.notices import notice
from mac.common.option_names import typed
from mac.common.wording import reading, writing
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
    events.Compared: "errors",
    events.Listening: "listen",
}


class OpenTrace(NamedTuple):
    """A trace file that is open for appending, by any process that inherits the descriptor."""

    name: str
    descriptor: int

    def recorder(self, clock: Callable[[], float]) -> Listener:
        """Return a listener that appends each event to the trace, with its time from `clock`."""

        def record(event: Event) -> None:
            if isinstance(event, events.Added | events.SaidBye | events.Advanced):
                return  # They are only for the launcher.
            with writing(f"the trace {self.name}", Unwritable):
                file.append({"t": round(clock(), 6), "event": NAMES[type(event)]} | event._asdict())

        with writing(f"the trace {self.name}", Unwritable):
            file = Journal(self.descriptor, _as_json)
        return record


@contextmanager
def open_trace(
    path: Path, code: Code, settings: Settings, store: MessageStore, inputs: Sequence[Path]
) -> Iterator[tuple[OpenTrace, Listener]]:
    """Open a run's trace file, and yield it with a listener that must get the run's events.

    If the file already records the transfer that `store` resumes, it is continued. Otherwise the
    transfer starts again at block 0, with a new trace. That gets its name only once the listener
    hears the run begin or end, so a run that is refused leaves no file.
    """
    folder, force = store.folder, store.may_start_over
    if any(same_file(path, name) for name in (folder.state, *folder.names())) or any(
        real(one).is_relative_to(real(other))
        for one, other in [(folder.path, path), *((path, name) for name in folder.results())]
    ):
        raise BadInput(
            f"the trace {path} collides with the output in {folder.path}; choose another name"
        )
    check_destination(path, inputs)
    with writing(f"the trace {path}", BadInput):
        resumes = _belongs_to(store, path, code, settings)
        if resumes:
            journal.check_appendable(path)
        elif holds_data(path) and not force:
            whose = " and is not this transfer's trace" if store.earlier else ""
            raise BadInput(f"{path} exists{whose}; choose another name, or use {typed(force=True)}")
        elif store.intact is not None:
            raise BadInput(f"the transfer in {folder.path} is complete; nothing is left to trace")
    if resumes:
        with path.open("ab+") as file:
            yield OpenTrace(str(path), file.fileno()), lambda *_: None
        return
    if store.tally.blocks:
        notice("the transfer restarts at block 0, since a new trace must record it from the start")
        store.rewind()
    with Draft(path) as draft:
        with writing(f"the trace {path}", Unwritable):
            Journal(draft.descriptor).append(_header(code, settings))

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


def _gives_same_sums(header: Record, code: Code, settings: Settings) -> bool:
    """Return whether a trace's header matches `code`, and all `settings` that affect the sums."""
    return (
        header["fingerprint"] == code.fingerprint
        and Settings.from_header(code, header).outcome_depends_on() == settings.outcome_depends_on()
    )


def _belongs_to(store: MessageStore, path: Path, code: Code, settings: Settings) -> bool:
    """Return whether the trace at `path` records `store`'s transfer, up to where it stopped."""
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
            # An earlier release recorded fewer settings, so only those in the header are compared.
            today = _header(code, settings)
            same = all(header[key] == today.get(key) for key in header.keys() - {"adder_mac"})
            return same and _gives_same_sums(header, code, settings) and not committed and not ended
        return (
            header["version"] == VERSION
            and _gives_same_sums(header, code, settings)
            and offers == list(map(list, store.earlier.offers))
            and store.earlier.blocks in (committed, summed)
        )
    return False


@contextmanager
def read_trace(path: Path) -> Iterator[tuple[Record, Iterator[Record]]]:
    """Yield a trace's header and an iterator over its events.

    An error that a bad record causes inside the `with` block is raised as `BadInput`, saying that
    the trace is damaged.
    """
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
    """Decode one round's bit planes from the base64 in which a trace stores them.

    A bit plane holds one binary digit of every slot's sum.
    """
    return [base64.b64decode(plane, validate=True) for plane in planes]


def _as_json(value: Sums | Tally) -> object:
    if isinstance(value, Tally):
        return asdict(value)
    return [base64.b64encode(plane.data).decode() for plane in value.planes]
