"""Chooses where a user's Python code runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

from mac.codes.interface.base import AnyCode, Packed
from mac.codes.plugins.apart import ApartCode
from mac.codes.plugins.host import Host
from mac.codes.plugins.hosted import ThreadedCode
from mac.codes.plugins.in_memory import lives_in_memory, load_from_memory, load_object, pack, unpack
from mac.codes.plugins.party_process import PartyProcess
from mac.codes.plugins.python_file import load_from_source
from mac.errors import BadInput, CutOff
from mac.subprocesses import child_environment
from mac.threads import within


def load_apart(code: AnyCode | Packed, patience: float) -> ApartCode:
    """A name is a target. A class or an object has no time limit, so that it can be debugged."""
    if isinstance(code, ApartCode):
        return code
    if isinstance(code, Packed):
        return _forking(unpack(code), patience)
    if not isinstance(code, str):
        return _forking(load_object(code), None)
    if lives_in_memory(code):
        return _forking(load_from_memory(code), patience)
    start = partial(PartyProcess.loading, code, Path.cwd(), child_environment(), patience)
    with _refusing(code):
        return ApartCode(start, lambda: code)


def load_here(code: str | Packed, patience: float) -> ThreadedCode:
    if isinstance(code, Packed):
        return ThreadedCode(unpack(code), patience)
    with _refusing(code):
        return ThreadedCode(within(patience, load_from_source, code), patience)


def _forking(host: Host, patience: float | None) -> ApartCode:
    start = partial(PartyProcess.forked, host, patience)
    return ApartCode(start, cache(partial(pack, host)), host.profile())


@contextmanager
def _refusing(target: str) -> Iterator[None]:
    try:
        yield
    except CutOff as error:
        raise BadInput(f"cannot load {target.removesuffix(':')}: {error}") from None
