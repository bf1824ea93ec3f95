"""Loads a user's Python code, and chooses the processes in which its encoders and decoder run.

A `CycleCode` comes out as the product's own table code, since its Python is needed only to load it.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial

from mac.codes.interface.base import AnyCode, Code, Packed
from mac.codes.plugins.cycle_rule import unrolled
from mac.codes.plugins.host import Host
from mac.codes.plugins.in_memory import lives_in_memory, load_from_memory, load_object, pack, unpack
from mac.codes.plugins.party import LocalParty, Party, PartyProcess, call_within
from mac.codes.plugins.python_file import load_from_source
from mac.codes.plugins.user_code import UserCode
from mac.common.children.inheritance import child_environment, working_folder
from mac.common.wording import notice
from mac.errors import BadInput, CutOff


def load_isolated(
    code: AnyCode | Packed, time_limit: float, debug: bool = False, thorough: bool = False
) -> Code:
    """Load a user's code so that each encoder and the decoder runs in a process of its own.

    Args:
        code: `path.py:Name`, `module:Name`, a class, an object or a pickled copy.
        time_limit: The seconds that one call may take. A class or an object gets no limit.
        debug: Run all parties in this process and thread instead, with no time limit.
        thorough: Repeat the questions to a cycle's rule many times, and not just once.
    """
    if isinstance(code, UserCode):
        return code
    limit: float | None = time_limit
    if not isinstance(code, str | Packed):
        host, limit = load_object(code), None
    elif isinstance(code, str) and lives_in_memory(code):
        host = load_from_memory(code)
    elif isinstance(code, str) and debug:
        host = load_from_source(code, owns_process=False)
    else:
        return _started(_children(code, time_limit), code, thorough)
    if debug or host.profile.is_cycle:
        # A time limit needs a thread, which could not be stopped in the caller's own process.
        host.debug, party = debug, LocalParty(host, None)
        return _started(lambda: party, BadInput("a code that is debugged stays here"), thorough)
    return _from_memory(host, limit)


def load_here(code: str | Packed, time_limit: float) -> Code:
    """Load a user's code into this process, which must run only one encoder or the decoder.

    Each call of the code may take `time_limit` seconds.
    """
    with _refusing(code):
        if isinstance(code, Packed):
            host = unpack(code)
        else:
            host = call_within(time_limit, load_from_source, code)
    party = LocalParty(host, time_limit)
    return _started(lambda: party, code)


def _children(code: str | Packed, time_limit: float | None) -> Callable[[], Party]:
    return partial(PartyProcess, code, working_folder(), child_environment(), time_limit)


def _started(
    start: Callable[[], Party], portable: str | Packed | BadInput, thorough: bool = False
) -> Code:
    """Start the first party of a code, and return the code once that has loaded it."""
    with ExitStack() as stack:
        stack.callback((first := start()).end)
        with _refusing(portable):
            profile = first.profile()
        if profile.is_cycle:
            return unrolled(first, thorough)
        stack.pop_all()
    return UserCode(start, portable, profile, first)


def _from_memory(host: Host, time_limit: float | None) -> Code:
    """Return the user's code that `host` wraps, set up to run in child processes.

    If it cannot be pickled, it runs in this process, with a warning. Each call of it may take
    `time_limit` seconds; None is no limit.
    """
    try:
        return _started(_children(packed := pack(host), time_limit), packed)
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
def _refusing(code: object) -> Iterator[None]:
    """Raise `BadInput`, "cannot load ...", if the code stalls or crashes in the `with` block."""
    try:
        yield
    except CutOff as error:
        name = code.removesuffix(":") if isinstance(code, str) else "the code's pickled copy"
        raise BadInput(f"cannot load {name}: {error}") from error
