"""Defines the errors whose messages are written for the user, each with its exit status.

Code that handles an error looks at its class and its fields, and never at its text.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple


class Frame(NamedTuple):
    """One call in a user's own code, as a traceback lists it."""

    file: str
    line: int
    function: str


class Case(NamedTuple):
    """One way in which a code can give some `sums`: each user's message, and the bits it sent."""

    messages: list[str]
    inputs: list[str]
    sums: list[int]

    @classmethod
    def of(cls, messages: Sequence[str], sent: Sequence[Sequence[int]]) -> "Case":
        """Return the case in which the users have these messages, and have `sent` these bits."""
        inputs = ["".join(map(str, own)) for own in sent]
        return cls(list(messages), inputs, list(map(sum, zip(*sent, strict=True))))


class MacError(Exception):
    """An error whose message is written for the user. A command exits with its `status`.

    >>> BadInput.status, Failure.status
    (2, 1)
    """

    status: int
    frames: Sequence[Frame] = ()
    """The calls in a user's code that led to the error, the innermost last."""
    cases: Sequence[Case] = ()
    """Two cases that the decoder cannot tell apart, if that is what is wrong."""


class BadInput(MacError, ValueError):
    """The error for a bad argument, file or peer. Nothing was run, and the exit status is 2.

    >>> import mac
    >>> try:
    ...     mac.run(faults=["dorp:p=0.1"])
    ... except mac.BadInput as error:
    ...     print(error)
    fault 'dorp:p=0.1': unknown kind of fault; did you mean drop? Then write drop:p=0.1
    """

    status = 2


class BadRule(BadInput):
    """The error for a `CycleCode` whose rule cannot be made into a table, so nothing can run."""

    code: str
    users: int
    is_wrong: bool
    """True if the rule is certainly not zero-error, and False if that is undecided."""


class Failure(MacError):
    """The error for work that was started and then failed. The exit status is 1.

    >>> import mac
    >>> try:
    ...     mac.sweep({"fault": "drop:p=1", "max_blocks": 1}, workers=1)
    ... except mac.Failure as error:
    ...     print(error)
    1 of 1 combinations of settings failed; the first is point 1 ...
    """

    status = 1


class PeerGaveUp(Failure):
    """The error of a node (an encoder or the channel) that stops because another one failed.

    The other node's error is the real cause, and `node` is that node's number.
    """

    def __init__(self, message: str, node: int = 0) -> None:
        super().__init__(message)
        self.node = node


class PeerSilent(Failure):
    """A node has waited in vain: an encoder for the channel, or the channel for these `users`."""

    def __init__(self, message: str, users: Collection[int] = ()) -> None:
        super().__init__(message)
        self.users = users


class BadEnding(Failure):
    """An encoder program ended badly, or not at all, after the channel had given its verdict."""


class Unwritable(Failure):
    """A file that passed its checks could not be written after all, as on a full disk."""


class VerdictUnknown(PeerSilent):
    """An encoder sent its whole message, but the channel never said whether it arrived intact."""


class CodeError(Failure):
    """A code raised an exception, stalled, or broke a rule of the `Code` interface."""

    names_its_place = False
    """True once the message begins with the code, the party and the round."""
    checked_for_shared_state = False
    """True once the message says so if the cause is state that the code's parties share."""


class CutOff(CodeError):
    """The error for a code that was stopped before it finished, so it may be right or wrong."""


class LimitPassed(CutOff):
    """The error for a code that has passed one of adder-mac's limits. Its processes still run."""


class Stalled(CutOff):
    """A user's code did not answer within its time limit."""


class PartyDied(CutOff):
    """The process that ran a code has crashed or was killed."""
