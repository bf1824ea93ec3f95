"""The two ways in which a job can go wrong, each with its exit status."""

from collections.abc import Iterator
from contextlib import contextmanager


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
