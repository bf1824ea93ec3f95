"""The two ways in which a job can go wrong, each with its exit status, and their wording."""

from collections.abc import Collection
from typing import Self


class MacError(Exception):
    """An error whose message is written for the user. A command exits with its `status`.

    >>> BadInput.status, Failure.status
    (2, 1)
    """

    status: int


class BadInput(MacError, ValueError):
    """The job was asked for wrongly: a bad argument, file or peer set-up.

    >>> import mac
    >>> try:
    ...     mac.run(faults=["dorp:p=0.1"])
    ... except mac.BadInput as error:
    ...     print(error)
    fault 'dorp:p=0.1': unknown kind; did you mean drop? Then write drop:p=0.1
    """

    status = 2


class Failure(MacError):
    """The job ran and failed.

    >>> import mac
    >>> try:
    ...     mac.sweep({"fault": "drop:p=1", "max_blocks": 1}, workers=1)
    ... except mac.Failure as error:
    ...     print(error)
    1 of 1 points failed, first point 1 ...
    """

    status = 1


class PeerGaveUp(Failure):
    """Another node failed first, and has the real cause. `node` is its number."""

    def __init__(self, message: str, node: int = 0) -> None:
        super().__init__(message)
        self.node = node


class PeerSilent(Failure):
    """A node has waited in vain: an encoder for the channel, or the channel for these `users`."""

    def __init__(self, message: str, users: Collection[int] = ()) -> None:
        super().__init__(message)
        self.users = users


class Unwritable(Failure):
    """A file that passed its checks could not be written after all, as on a full disk."""


class VerdictUnknown(PeerSilent):
    """An encoder came to the end of its message, and then heard no more."""


class CodeError(Failure):
    """A code raised, stalled or broke the rules of the interface."""

    names_its_place = False
    """True once the message begins with the code, the party and the round."""
    checked_for_shared_state = False
    """True once the message says so if the cause is state that the code's parties share."""


class CutOff(CodeError):
    """A code was not run to its end, which shows nothing about what it would have done."""


class Stalled(CutOff):
    @classmethod
    def after(cls, seconds: float) -> Self:
        return cls(f"stalled: no answer within {seconds:g} s")


class PartyDied(CutOff):
    """The process that ran a code has crashed or was killed."""
