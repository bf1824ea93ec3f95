"""Chooses where the encoders and the decoder of a user's code run, and starts the first of them."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from typing import NamedTuple

from mac.codes.interface.base import AnyCode, Code, Packed
from mac.common.children.inheritance import child_environment, working_folder
from mac.common.notices import notice
from mac.errors import BadInput, CutOff
from mac.loading.cycle_rule import unrolled
from mac.loading.describing import cannot_load, describe
from mac.loading.host import Host
from mac.loading.in_memory import pack
from mac.loading.party import LocalParty, Party, PartyProcess, call_within
from mac.loading.user_code import UserCode


class Placement(NamedTuple):
    """Where the parties of a user's code run."""

    start: Callable[[], Party]
    """Starts one more party."""
    first: Party
    """The first party (an encoder or the decoder), which has already loaded the code."""
    portable: str | Packed | BadInput
    """What another process needs to load the code, or the reason why none can."""

    def as_code(self, thorough: bool = False) -> Code:
        """Return the code as the rest of the product uses it.

        A `CycleCode` comes out as a table code, since its Python is needed only to make the table.
        `thorough` repeats the questions to its rule many times, and not just once.
        """
        if not (profile := self.first.profile()).is_cycle:
            # A party in this process comes from `start` too, since that may have to warn.
            decoder = self.first if isinstance(self.first, PartyProcess) else None
            return UserCode(self.start, self.portable, profile, decoder)
        try:
            return unrolled(self.first, thorough)
        finally:
            self.first.end()


def choose(given: AnyCode | Packed, host: Host | None, time_limit: float, debug: bool) -> Placement:
    """Give each party of a code a process of its own, unless it must run in this one.

    Args:
        given: The code, as `path.py:Name`, `module:Name`, a class, an object or a pickled copy.
        host: The code, if this process has loaded it.
        time_limit: The seconds that one call may take. A class or an object gets no limit.
        debug: Run all parties in this process and thread, with no time limit.
    """
    if host is None:
        assert isinstance(given, str | Packed)
        return _in_children(given, time_limit)
    if debug or host.profile.is_cycle:
        # A time limit needs a thread, which could not be stopped in the caller's own process.
        host.debug, party = debug, LocalParty(host, None)
        return Placement(lambda: party, party, BadInput("a code that is debugged stays here"))
    limit = time_limit if isinstance(given, str) else None
    try:
        return _in_children(pack(host), limit)
    except BadInput as error:
        problem = f"{host.profile.name} cannot be sent to other processes ({error})"
        return _together(LocalParty(host, limit), problem)


def in_this_node(given: str | Packed, time_limit: float) -> Placement:
    """Load a code into this process, which must run only one encoder or the decoder.

    Each call of the code may take `time_limit` seconds.
    """
    try:
        is_copy = isinstance(given, Packed)
        host = describe(given) if is_copy else call_within(time_limit, describe, given)
    except CutOff as error:
        raise cannot_load(given, str(error), error) from error
    party = LocalParty(host, time_limit)
    return Placement(lambda: party, party, given)


def _in_children(code: str | Packed, time_limit: float | None) -> Placement:
    start = partial(PartyProcess, code, working_folder(), child_environment(), time_limit)
    with ExitStack() as on_error:
        on_error.callback((first := start()).end)
        try:
            first.profile()
        except CutOff as error:
            raise cannot_load(code, str(error), error) from error
        on_error.pop_all()
    return Placement(start, first, code)


def _together(party: LocalParty, problem: str) -> Placement:
    """Run all parties in this process because of a `problem`, with a warning when one starts."""

    @cache
    def start() -> LocalParty:
        notice(
            f"{problem}, so the code's encoders and decoder all run in this process. They are not "
            "kept apart: if they share variables, the code may seem to work although it passes "
            "information outside the channel."
        )
        return party

    remedy = "use transport='memory', or save the code in a file and name it as 'path.py:Name'"
    return Placement(start, party, BadInput(f"{problem}; {remedy}"))
