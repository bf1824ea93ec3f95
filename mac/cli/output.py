"""Results to standard output, everything else to standard error."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from itertools import chain

from mac.errors import Failure


def printable(text: object) -> str:
    """Escape control characters, so that a name from a file or a peer cannot drive the terminal."""
    if (shown := str(text)).isprintable():
        return shown
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in shown)


def print_note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def print_error(message: str) -> None:
    print_note(f"mac: {message}")


def print_json(result: Mapping[str, object]) -> None:
    print(json.dumps(result), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, never wrapped or cut. An empty header is left out."""
    lines = [[printable(cell) for cell in row] for row in chain([header] if header else [], rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    if header:
        lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
    print(end="", flush=True)


@contextmanager
def working(as_json: bool, **on_failure: object) -> Iterator[None]:
    """Keep standard output for the result, even if a user's code prints or fails."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except Failure as error:
        if as_json:
            print_json({**on_failure, "error": str(error)})
        raise


@contextmanager
def if_interrupted(note: str | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if note:
            print_note(note)
        raise
