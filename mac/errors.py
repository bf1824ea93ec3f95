"""The two ways in which a job can go wrong, each with its exit status, and their wording."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class MacError(Exception):
    """An error whose message is written for the user."""

    status: int


class BadInput(MacError, ValueError):
    """The job was asked for wrongly: a bad argument, file or peer set-up."""

    status = 2


class Failure(MacError):
    """The job ran and failed."""

    status = 1


class PeerGaveUp(Failure):
    """Another node failed first, and has the real cause."""


class CodeError(Failure):
    """A code raised, stalled or broke the rules of the interface."""


@contextmanager
def writing(what: object, kind: type[MacError]) -> Iterator[None]:
    """Turn the system's refusal into an error that says what could not be written."""
    try:
        yield
    except OSError as error:
        raise kind(f"cannot write {what}: {error.strerror or error}") from None


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put the place before the message of any refusal."""
    try:
        yield
    except BadInput as error:
        raise BadInput(f"{place}: {error}") from None


def suggestion(word: str, choices: Collection[str]) -> str:
    """What to tell someone whose word is not among the choices."""
    nearest = get_close_matches(word, choices, 1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(choices)}"
