"""Reads and writes journals: append-only files of JSON lines that survive a killed writer."""

import io
import json
import os
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import Any

from mac.common import json_values
from mac.common.textfile import encoding_of
from mac.common.wording import at
from mac.errors import BadInput
from mac.storage.safe import write_all

MAX_RECORD_BYTES = 1 << 32
APPENDING = os.O_RDWR | os.O_APPEND

Record = dict[str, Any]


class Journal:
    """A writer that appends records to a file descriptor, which the caller opens and closes.

    `encode` converts the values that JSON cannot represent.
    """

    def __init__(self, descriptor: int, encode: Callable[[Any], Any] | None = None) -> None:
        self._descriptor, self._encode = descriptor, encode
        size = os.fstat(descriptor).st_size
        if size and os.pread(descriptor, 1, size - 1) != b"\n":
            write_all(descriptor, b"\n")  # closes a record that was cut short

    def append(self, record: Record) -> None:
        """Write one record as a line."""
        write_all(self._descriptor, line_of(record, self._encode))


def line_of(record: Record, encode: Callable[[Any], Any] | None = None) -> bytes:
    """Return a record as one line of compact JSON. `encode` converts values that JSON lacks."""
    return f"{json.dumps(record, default=encode, separators=(',', ':'))}\n".encode()


def read_records(path: Path) -> Generator[Record]:
    """Yield every whole record, also if an editor has saved the file in another encoding."""
    with path.open("rb") as file:
        text = io.TextIOWrapper(file, encoding_of(file.peek(4)), "replace")
        while line := text.readline(MAX_RECORD_BYTES):
            try:
                record = json.loads(line.lstrip("\ufeff"))
            except (ValueError, RecursionError):
                continue
            if isinstance(record, dict):
                yield record


def header_of(path: Path, name: str) -> Record | None:
    """Return the first record of a JSON-lines file if its `format` is `name`, and else None.

    Return an empty record if the file is empty, or was cut off within its first line.
    """
    if not path.is_file():
        return None
    with path.open("rb") as file:
        opening = line_of({"format": name}).removesuffix(b"}\n")
        beginning = file.read(len(opening))
    if not beginning.decode(encoding_of(beginning), "ignore").lstrip("\ufeff").startswith("{"):
        return None if beginning else {}
    with closing(read_records(path)) as records:
        first = next(records, {})
    if first.get("format") == name:
        return first
    return {} if opening.startswith(beginning) else None


def check_appendable(path: Path) -> None:
    """Raise `BadInput` unless the journal is in UTF-8, the encoding that is appended."""
    with path.open("rb") as file:
        encoding = encoding_of(file.read(4))
    if encoding != "utf-8":
        raise BadInput(f"{path} was saved as {encoding.upper()}; save it as UTF-8 to go on with it")


def check_format(record: Record, name: str, version: int, path: Path) -> None:
    """Refuse the file at this path unless its header has this format and version."""
    with at(f"{path} is not in the format {name}"):
        json_values.check_format(record, name)
    with at(path):
        json_values.check_version(record, version, any_spelling=True)
