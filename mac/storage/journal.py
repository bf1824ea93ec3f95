"""An append-only file of JSON records that stays readable when its writer is killed."""

import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

from mac.errors import BadInput

MAX_RECORD_BYTES = 1 << 30

Record = dict[str, Any]


class Journal:
    def __init__(self, path: Path, encode: Callable[[Any], Any] | None = None) -> None:
        self._encode = encode
        self._file = path.open("ab+", buffering=0)
        size = os.fstat(self._file.fileno()).st_size
        if size and os.pread(self._file.fileno(), 1, size - 1) != b"\n":
            self._file.write(b"\n")  # closes a record that was cut short

    def append(self, record: Record) -> None:
        line = json.dumps(record, default=self._encode, separators=(",", ":"))
        write_all(self._file.fileno(), f"{line}\n".encode())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()


def read_records(path: Path) -> Iterator[Record]:
    """Yield every whole record."""
    with path.open("rb") as file:
        while line := file.readline(MAX_RECORD_BYTES):
            try:
                record = json.loads(line)
            except (ValueError, RecursionError):
                continue
            if isinstance(record, dict):
                yield record


def check_format(record: Record, name: str, version: int, path: Path) -> None:
    if record.get("format") != name:
        raise BadInput(f"{path} is not in the format {name}")
    if record.get("version") != version:
        raise BadInput(
            f"{path} has format version {record.get('version')!r}, "
            f"and this adder-mac reads version {version}"
        )


def write_all(descriptor: int, data: bytes | memoryview) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(descriptor, rest) :]
