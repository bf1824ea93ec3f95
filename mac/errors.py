"""The two ways in which a job can go wrong, each with its exit status."""


class MacError(Exception):
    """An error whose message is written for the user."""

    status: int


class BadInput(MacError, ValueError):
    """The job was asked for wrongly: a bad argument, file or peer set-up."""

    status = 2


class Failure(MacError):
    """The job ran and failed."""

    status = 1


class CodeError(Failure):
    """A code raised, stalled or broke the rules of the interface."""
