"""Loads and opens a code, by taking the steps that the package's docstring lists.

Every node imports this, so what only a user's Python needs is imported when it is needed.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module

from mac import loading
from mac.codes.interface.base import AnyCode, Code, Packed
from mac.common import defaults
from mac.common.children import fork_server
from mac.common.sizes import checked_timeout
from mac.common.users import ANY_USERS, Users
from mac.errors import BadInput
from mac.loading.registry import check_users, find, is_product_code


@contextmanager
def open_code(
    spec: AnyCode | Packed | None,
    timeout: float = defaults.TIMEOUT,
    debug: bool = False,
    thorough: bool = False,
    users: Users = ANY_USERS,
) -> Iterator[Code]:
    """Load a code for a `with` block, and at its end stop any processes that the code needed.

    Args:
        spec: A code's name, file, class or object, which may be open already. None is the default.
        timeout: The run's timeout, in seconds. A user's code may take half of it for one round.
        debug: Run a user's code in this process and thread, with no time limit.
        thorough: Repeat the questions to a `CycleCode` many times, as `mac verify` must.
        users: What the caller has said about the users. It chooses the default code and a family's
            member, and any other code is refused unless it fits.
    """
    with fork_server.keep():
        code = load_code(users.choose(spec), timeout, debug, thorough)
        in_use = getattr(code, "in_use", nullcontext)  # The product's own codes have no processes.
        with in_use():
            check_users(code, users)
            yield code


def load_code(
    spec: AnyCode | Packed,
    timeout: float = defaults.TIMEOUT,
    debug: bool = False,
    thorough: bool = False,
) -> Code:
    """Load a code whose processes end only when it is garbage collected, or has been opened.

    Prefer `open_code`, which describes the arguments.
    """
    is_class = isinstance(spec, type) and issubclass(spec, Code)
    if not (is_class or isinstance(spec, str | Code | Packed)):
        raise BadInput(
            f"the code must be given as a name, or a class or object of mac.Code, not {spec!r:.80}"
        )
    time_limit = time_limit_for_code(timeout)
    found = find(spec) if isinstance(spec, str | Packed) else spec
    if isinstance(found, Code) and (is_product_code(found) or isinstance(found, loading.UserCode)):
        return found
    from mac.loading import describing, placing

    host = describing.describe_here(found, debug)
    return placing.choose(found, host, time_limit, debug).as_code(thorough)


def load_for_one_party(spec: str | Packed | None, timeout: float, users: Users = ANY_USERS) -> Code:
    """Load a code into this process, which must run only one encoder or only the channel.

    A user's code then needs no child process to keep it apart from the others. `spec` is its name
    or its pickled form, and it may take half of `timeout` seconds for one round. `users` is as for
    `open_code`.
    """
    time_limit, code = time_limit_for_code(timeout), find(users.choose(spec))
    if not isinstance(code, Code):
        from mac.loading import placing

        code = placing.in_this_node(code, time_limit).as_code()
    check_users(code, users)
    return code


def preload(spec: str | Packed) -> Code | None:
    """Load the code `spec` ahead of time or, for a user's Python, only the modules that host it.

    Return the code if it is the product's own, and otherwise None.
    """
    if isinstance(found := find(spec), Code):
        return found
    import_module("mac.loading.placing")
    return None


def portable(code: Code) -> str | Packed:
    """Return what another process needs to load this code, or raise `BadInput` if none can."""
    if is_product_code(code) and (spec := code.origin.packed or code.origin.spec):
        return spec
    if isinstance(code, loading.UserCode):
        return code.hand_over()
    from mac.loading import describing, in_memory

    return in_memory.pack(describing.describe(code))  # It is one of ours, made by the caller.


def debug_notes(code: Code) -> list[str]:
    """Return the note that a result needs if it was got with `debug`, or an empty list."""
    if is_product_code(code):
        return []
    return [
        "For debugging, the code's encoders and decoder ran in one process. They were not kept "
        "apart, so this result says nothing about a code whose parties share variables."
    ]


def time_limit_for_code(timeout: float) -> float:
    """Return how long a user's code may take for one round, in a run with this timeout.

    It is less than the timeout, so that a node notices its code's stall before its peers give up.
    """
    return checked_timeout(timeout) / 2
