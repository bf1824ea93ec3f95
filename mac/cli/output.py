"""Results to standard output, everything else to standard error."""

import io
import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from itertools import chain, islice
from typing import Any

from mac.common.wording import printable
from mac.errors import Failure, Unwritable, VerdictUnknown
from mac.runs.report import Report, summary_rows

LINES_AT_ONCE = 4096


class ReaderGone(Exception):
    """Standard output is a pipe whose reader has left, as `head` does."""


class _Stream(io.FileIO):
    """Fails at most once, and then discards: leaving would flush again."""

    failed = False

    def write(self, data: Any, /) -> int:
        try:
            return len(data) if self.failed else super().write(data)
        except OSError as error:
            self.failed = True
            if self.fileno() != 1:  # a log that cannot be written is no reason to stop the job
                return len(data)
            if isinstance(error, BrokenPipeError):
                raise ReaderGone from None
            raise Unwritable(f"cannot write to standard output: {error.strerror}") from None


def guard_output() -> None:
    for number, name in enumerate(["stdout", "stderr"], 1):
        if (stream := getattr(sys, name)) is None:  # closed; no other file may get its number
            os.dup2(os.open(os.devnull, os.O_WRONLY), number)
        guarded = io.TextIOWrapper(
            io.BufferedWriter(_Stream(number, "w", closefd=False)),
            encoding=stream and stream.encoding,
            errors="backslashreplace",
            line_buffering=not stream or stream.line_buffering or stream.write_through,
        )
        setattr(sys, name, guarded)


def print_note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def print_error(message: str) -> None:
    print_note(f"mac: {message}")


def print_json(result: Mapping[str, object]) -> None:
    print(json.dumps(result), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, never wrapped or cut. An empty header is left out."""
    print_columns(header, list(zip(*rows, strict=True)) or [()] * len(header))


def print_columns(header: Sequence[str], columns: Sequence[Sequence[object]]) -> None:
    """The same from its columns, which may have millions of cells. No copy of them is made."""

    def cells(column: Sequence[object]) -> Iterator[str]:
        return map(str if all(map(str.isprintable, map(str, column))) else printable, column)

    names = list(map(printable, header)) or [""] * len(columns)
    widths = [
        max(map(len, chain([name], cells(column))))
        for name, column in zip(names, columns, strict=True)
    ]
    head = [names, ["-" * width for width in widths]] if header else []
    line = "  ".join(f"%-{width}s" for width in widths)
    rows = chain(map(tuple, head), zip(*map(cells, columns), strict=True))
    while some := list(islice(rows, LINES_AT_ONCE)):
        print("\n".join([(line % row).rstrip() for row in some]))
    print(end="", flush=True)


def print_report(report: Report, as_json: bool) -> None:
    if as_json:
        print_json(report.to_json())
    else:
        print_table([], summary_rows(report))


@contextmanager
def system_errors() -> Iterator[None]:
    """The system's refusals, where no job has better words for them."""
    try:
        yield
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise Failure(f"{place}{error.strerror or error}") from None
    except MemoryError:
        raise Failure("out of memory") from None


@contextmanager
def working(as_json: bool, **on_failure: object) -> Iterator[None]:
    """Keep standard output for the result, even if a user's code prints or fails."""
    try:
        with redirect_stdout(sys.stderr), system_errors():
            yield
    except Failure as error:
        if as_json:
            unknown = {"delivered": None} if isinstance(error, VerdictUnknown) else {}
            print_json({**on_failure, **unknown, "error": str(error)})
        raise


@contextmanager
def if_interrupted(note: str | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if note:
            print_note(note)
        raise
