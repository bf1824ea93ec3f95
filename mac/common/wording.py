"""Builds the text of errors and warnings, and keeps a user's text from driving the terminal."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from mac.errors import BadInput, MacError


@contextmanager
def writing(what: object, kind: type[MacError]) -> Iterator[None]:
    """Turn the system's refusal into an error that says what could not be written."""
    try:
        yield
    except OSError as error:
        raise kind(f"cannot write {what}: {error.strerror or error}") from None


@contextmanager
def reading(what: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadInput(f"cannot read {what}: {error.strerror or error}") from None


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put the place before the message of any refusal."""
    try:
        yield
    except BadInput as error:
        raise type(error)(f"{place}: {error}") from None


def suggestion(word: str, choices: Collection[str]) -> str:
    """What to tell someone whose word is not among the choices."""
    nearest = get_close_matches(word, choices, 1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(choices)}"


def notice(message: str) -> None:
    """Tell the user of something that is no error. Python prints it unless logging is set up."""
    import logging

    logging.getLogger("mac").warning(printable(message))


def printable(text: object) -> str:
    """Escape control characters, so that a name from a file or a peer cannot drive the terminal."""
    if (shown := str(text)).isprintable():
        return shown
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in shown)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[:most]}..."
