"""Prints a command's result to standard output, and everything else to standard error."""

import io
import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from itertools import chain, islice
from typing import Any

from mac.common.system import explaining_file_limit
from mac.common.wording import printable
from mac.errors import Failure, Unwritable, VerdictUnknown
from mac.runs.report import Report, summary_rows

LINES_AT_ONCE = 4096


class ReaderGone(Exception):
    """Standard output is a pipe whose reader has left, as `head` does."""


class _Stream(io.FileIO):
    """An output stream that reports only its first failure, and then discards what it is given.

    Python flushes once more when it exits, which would otherwise fail again.
    """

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
    """Replace standard output and error by streams that survive being closed, full or cut off."""
    for number, name in enumerate(["stdout", "stderr"], 1):
        stream = getattr(sys, name)  # None if it was closed when Python started
        guarded = io.TextIOWrapper(
            io.BufferedWriter(_Stream(number, "w", closefd=False)),
            encoding=stream and stream.encoding,
            errors="backslashreplace",
            line_buffering=not stream or stream.line_buffering or stream.write_through,
        )
        setattr(sys, name, guarded)


def print_note(message: str) -> None:
    """Print one line to standard error, with its control characters escaped."""
    print(printable(message), file=sys.stderr, flush=True)


def print_json(result: Mapping[str, object]) -> None:
    """Print the result to standard output as one line of JSON."""
    print(json.dumps(result), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, never wrapped or cut. An empty header is left out."""
    print_columns(header, list(zip(*rows, strict=True)) or [()] * len(header))


def print_columns(header: Sequence[str], columns: Sequence[Sequence[object]]) -> None:
    """Print a table that is given by its columns, without copying them, since they may be huge."""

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


def print_report(report: Report, as_json: bool) -> int:
    """Print a run's report, as JSON or as a summary for people, and return the exit status."""
    if as_json:
        print_json(report.to_json())
    else:
        print_table([], summary_rows(report))
        if report.slots_around:
            header, *rows = report.slots_around
            print("\nThe slots around the first wrong bit, counted from the start of its block:")
            print_table(list(map(str, header)), rows)
    return 1 if report.error else 0


@contextmanager
def system_errors() -> Iterator[None]:
    """Turn an `OSError` or a `MemoryError` from the body into a `Failure` with a short message."""
    try:
        with explaining_file_limit():
            yield
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise Failure(f"{place}{error.strerror or error}") from None
    except MemoryError:
        raise Failure("out of memory") from None


@contextmanager
def working(as_json: bool, **on_failure: object) -> Iterator[None]:
    """Send all printing to standard error while the body works, since a user's code may print.

    If the body raises a `Failure` and `as_json` is set, a JSON object is printed with the error and
    the `on_failure` keys.
    """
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
    """Print the note, if there is one, when Ctrl-C interrupts the body."""
    try:
        yield
    except KeyboardInterrupt:
        if note:
            print_note(note)
        raise
