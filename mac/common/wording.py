"""Builds the text of errors and warnings. It prints nothing, which is left to `notices`."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from mac.errors import BadInput, MacError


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


def printable(text: object) -> str:
    """Return the text with its control characters escaped, so that it cannot drive a terminal."""
    if (shown := str(text)).isprintable():
        return shown
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in shown)


def shortened(text: str, most: int) -> str:
    """Return the text, cut to `most` characters and followed by "..." if it was longer."""
    return text if len(text) <= most else f"{text[:most]}..."
