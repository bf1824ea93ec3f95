"""Loads a user's Python code, and chooses the processes in which its encoders and decoder run."""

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
from mac.common.children.child import child_environment
from mac.common.wording import notice
from mac.errors import BadInput, CutOff


def load_isolated(code: AnyCode | Packed, time_limit: float) -> UserCode:
    """Load a user's code so that each encoder and the decoder runs in a process of its own.

    `code` is `path.py:Name`, `module:Name`, a class, an object or a pickled copy. Each call of it
    may take `time_limit` seconds. A class or an object gets no limit, so that it can be debugged.
    """
    if isinstance(code, UserCode):
        return code
    if not isinstance(code, str | Packed):
        return _from_memory(load_object(code), None)
    if isinstance(code, str) and lives_in_memory(code):
        return _from_memory(load_from_memory(code), time_limit)
    return _in_children(code, time_limit)


def load_here(code: str | Packed, time_limit: float) -> UserCode:
    """Load a user's code into this process, which must run only one encoder or the decoder.

    Each call of the code may take `time_limit` seconds.
    """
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
    """Return the user's code that `host` wraps, set up to run in child processes.

    If it cannot be pickled, it runs in this process, with a warning. Each call of it may take
    `time_limit` seconds; None is no limit.
    """
    try:
        return _in_children(pack(host), time_limit)
    except BadInput as error:
        problem = f"{host.profile.name} cannot be sent to other processes ({error})"
    party = LocalParty(host, time_limit)

    @cache
    def start() -> LocalParty:
        notice(
            f"{problem}, so the code's encoders and decoder all run in this process. They are not "
            "kept apart: if they share variables, the code may seem to work although it passes "
            "information outside the channel."
        )
        return party

    remedy = "use transport='memory', or save the code in a file and name it as 'path.py:Name'"
    return UserCode(start, BadInput(f"{problem}; {remedy}"), host.profile)


@contextmanager
def _refusing(code: str | Packed) -> Iterator[None]:
    """Raise `BadInput`, "cannot load ...", if the code stalls or crashes in the `with` block."""
    try:
        yield
    except CutOff as error:
        name = code.removesuffix(":") if isinstance(code, str) else "the code's pickled copy"
        raise BadInput(f"cannot load {name}: {error}") from None
