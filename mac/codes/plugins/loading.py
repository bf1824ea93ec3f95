"""Loads a user's Python code, and chooses where its parties run."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

from mac.codes.interface.base import AnyCode, Packed
from mac.codes.plugins.host import Host
from mac.codes.plugins.in_memory import lives_in_memory, load_from_memory, load_object, pack, unpack
from mac.codes.plugins.party import LocalParty, PartyProcess, call_within
from mac.codes.plugins.python_file import load_from_source
from mac.codes.plugins.user_code import UserCode
from mac.common.children import child_environment
from mac.common.wording import notice
from mac.errors import BadInput, CutOff


def load_isolated(code: AnyCode | Packed, time_limit: float) -> UserCode:
    """Return the code with a process for each party. A name is `path.py:Name` or `module:Name`.

    A class or an object gets no time limit, so that it can be debugged.
    """
    if isinstance(code, UserCode):
        return code
    if not isinstance(code, str | Packed):
        return _from_memory(load_object(code), None)
    if isinstance(code, str) and lives_in_memory(code):
        return _from_memory(load_from_memory(code), time_limit)
    return _in_children(code, time_limit)


def load_here(code: str | Packed, time_limit: float) -> UserCode:
    """Return the code loaded into this process, which must be a node that plays only one party."""
    with _refusing(code):
        if isinstance(code, Packed):
            host = unpack(code)
        else:
            host = call_within(time_limit, load_from_source, code)
    party = LocalParty(host, time_limit)
    return UserCode(lambda: party, code)


def _in_children(code: str | Packed, time_limit: float | None) -> UserCode:
    start = partial(PartyProcess, code, Path.cwd(), child_environment(), time_limit)
    with _refusing(code):
        return UserCode(start, code)


def _from_memory(host: Host, time_limit: float | None) -> UserCode:
    """Send the code to child processes or, if it does not survive pickling, run it in this one."""
    try:
        return _in_children(pack(host), time_limit)
    except BadInput as error:
        problem = f"{host.profile.name} cannot be sent to other processes ({error})"
    party = LocalParty(host, time_limit)

    @cache
    def start() -> LocalParty:
        notice(
            f"{problem}, so its encoders and its decoder all run in this one. They are not kept "
            "apart: if they share state, the code may pass although it breaks the model."
        )
        return party

    remedy = "use transport='memory', or save it in a file and name it as 'path.py:Name'"
    return UserCode(start, BadInput(f"{problem}; {remedy}"), host.profile)


@contextmanager
def _refusing(code: str | Packed) -> Iterator[None]:
    """Turn a stall or a crash while the code loads into a refusal of that code."""
    try:
        yield
    except CutOff as error:
        name = code.removesuffix(":") if isinstance(code, str) else "its pickled copy"
        raise BadInput(f"cannot load {name}: {error}") from None
