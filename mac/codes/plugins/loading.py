"""Chooses where a user's Python code runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import NoReturn

from mac.codes.interface.base import AnyCode, Packed
from mac.codes.plugins.apart import ApartCode
from mac.codes.plugins.host import Host
from mac.codes.plugins.hosted import ThreadedCode
from mac.codes.plugins.in_memory import lives_in_memory, load_from_memory, load_object, pack, unpack
from mac.codes.plugins.party_process import LocalParty, PartyProcess
from mac.codes.plugins.python_file import load_from_source
from mac.common.children import child_environment
from mac.common.threads import within
from mac.common.wording import notice
from mac.errors import BadInput, CutOff


def load_apart(code: AnyCode | Packed, patience: float) -> ApartCode:
    """A name is a target. A class or an object has no time limit, so that it can be debugged."""
    if isinstance(code, ApartCode):
        return code
    if not isinstance(code, str | Packed):
        return _from_memory(load_object(code), None)
    if isinstance(code, str) and lives_in_memory(code):
        return _from_memory(load_from_memory(code), patience)
    return _in_children(code, patience)


def load_here(code: str | Packed, patience: float) -> ThreadedCode:
    if isinstance(code, Packed):
        return ThreadedCode(unpack(code), patience)
    with _refusing(code):
        return ThreadedCode(within(patience, load_from_source, code), patience)


def _in_children(code: str | Packed, patience: float | None) -> ApartCode:
    start = partial(PartyProcess, code, Path.cwd(), child_environment(), patience)
    with _refusing(code):
        return ApartCode(start, lambda: code)


def _from_memory(host: Host, patience: float | None) -> ApartCode:
    """Send the code to child processes or, if it does not survive pickling, run it in this one."""
    profile = host.profile()
    try:
        return _in_children(pack(host), patience)
    except BadInput as error:
        problem = f"{profile.name} cannot be sent to other processes ({error})"

    def refuse() -> NoReturn:
        raise BadInput(
            f"{problem}; use transport='memory', or save it in a file and name it as 'path.py:Name'"
        )

    warn_once = cache(notice)

    def start() -> LocalParty:
        warn_once(
            f"{problem}, so its encoders and its decoder all run in this one. They are not kept "
            "apart: if they share state, the code may pass although it breaks the model."
        )
        return LocalParty(Host(host.code, profile.name, profile.origin), patience)

    return ApartCode(start, refuse, profile)


@contextmanager
def _refusing(code: str | Packed) -> Iterator[None]:
    try:
        yield
    except CutOff as error:
        name = code.removesuffix(":") if isinstance(code, str) else "its pickled copy"
        raise BadInput(f"cannot load {name}: {error}") from None
