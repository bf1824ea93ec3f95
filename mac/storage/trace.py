"""Traces: the channel's events and sums, one JSON record to a line."""

import base64
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mac.bits import Sums
from mac.codes.base import Code
from mac.errors import BadInput, Failure, writing
from mac.protocol.ports import Listener
from mac.protocol.settings import Settings
from mac.storage.journal import Journal, Record, check_format, read_records
from mac.version import __version__

FORMAT, VERSION = "adder-mac/trace", 1


def start_trace(path: Path, code: Code, settings: Settings, force: bool, resume: bool) -> None:
    """Make the file ready for `recording`. A transfer that resumes adds to its old trace."""
    header = {
        "format": FORMAT,
        "version": VERSION,
        "adder_mac": __version__,
        "code": code.name,
        "fingerprint": code.fingerprint,
        "users": code.users,
        **asdict(settings),
        "faults": list(map(str, settings.faults)),
    }
    with writing(f"the trace {path}", BadInput):
        if path.is_file() and path.stat().st_size:
            if resume and next(read_records(path), {}).get("format") == FORMAT:
                return
            if not force:
                raise BadInput(f"{path} exists; choose another name, or use --force")
            path.write_bytes(b"")
        path.parent.mkdir(parents=True, exist_ok=True)
        with Journal(path) as journal:
            journal.append(header)


@contextmanager
def recording(path: Path, clock: Callable[[], float]) -> Iterator[Listener]:
    def record(kind: str, fields: dict[str, Any]) -> None:
        with writing(f"the trace {path}", Failure):
            journal.append({"t": round(clock(), 6), "event": kind, **fields})

    with Journal(path, _planes_as_text) as journal:
        yield record


@contextmanager
def reading(path: Path) -> Iterator[tuple[Record, Iterator[Record]]]:
    """Give the header and the events. A record that does not fit its use is reported as damage."""
    try:
        records = read_records(path)
        header = next(records, {})
        check_format(header, FORMAT, VERSION, path)
        yield header, records
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from None
    except BadInput:
        raise
    except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError) as error:
        raise BadInput(f"the trace {path} is damaged ({type(error).__name__}: {error})") from None


def planes_from_text(planes: list[str]) -> list[bytes]:
    return [base64.b64decode(plane, validate=True) for plane in planes]


def _planes_as_text(sums: Sums) -> list[str]:
    return [base64.b64encode(plane.data).decode() for plane in sums.planes]
