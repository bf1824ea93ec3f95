"""Builds the text of errors and warnings, and keeps a user's text from driving the terminal."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cache

from mac.errors import BadInput, MacError

STEPS = "mac.steps"  # the logger of `announce_step`


@contextmanager
def writing(what: object, kind: type[MacError]) -> Iterator[None]:
    """Turn an `OSError` from the body into an error of this kind: "cannot write `what`: why"."""
    try:
        yield
    except OSError as error:
        raise kind(f"cannot write {what}: {error.strerror or error}") from None


@contextmanager
def reading(what: object) -> Iterator[None]:
    """Turn an `OSError` from the body into the `BadInput` "cannot read `what`: why"."""
    try:
        yield
    except OSError as error:
        raise BadInput(f"cannot read {what}: {error.strerror or error}") from None


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place` and a colon before the message of any `BadInput` from the body."""
    try:
        yield
    except BadInput as error:
        raise type(error)(f"{place}: {error}") from None


def suggestion(word: str, choices: Collection[str]) -> str:
    """Return a hint for a mistyped word: the nearest of the choices, or else all of them."""
    nearest = get_close_matches(word, choices, 1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(choices)}"


def notice(message: str) -> None:
    """Warn the user through the logger "mac", which by default prints to standard error."""
    import logging

    logging.getLogger("mac").warning(printable(message))


@cache
def announce_compiling(*, is_cached: bool) -> None:
    """Tell the user why there is a wait for the compiler. A process says so only once."""
    if shows_progress():
        notice(
            "compiling, once: the simulator's inner loops are cached for later runs"
            if is_cached
            else "compiling, once in every run, since no folder for the cache can be written; "
            "set NUMBA_CACHE_DIR to one that can"
        )


def announce_step(step: str) -> None:
    """Log which step of a long job has begun. The `mac` command shows that as its progress."""
    import logging

    logging.getLogger(STEPS).info(step)


def shows_progress() -> bool:
    """Return whether to tell the user about a wait. MAC_PROGRESS=0 says not to."""
    return os.environ.get("MAC_PROGRESS") != "0"


def printable(text: object) -> str:
    """Return the text with its control characters escaped, so that it cannot drive a terminal."""
    if (shown := str(text)).isprintable():
        return shown
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in shown)


def shortened(text: str, most: int) -> str:
    """Return the text, cut to `most` characters and followed by "..." if it was longer."""
    return text if len(text) <= most else f"{text[:most]}..."
