"""Finds and loads a code by the name, the class or the object that a user gives.

Every node imports this, so the loaders of users' codes are imported only when needed. Loading may
run Python, so a name must never come from a peer.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from pkgutil import resolve_name

from mac.codes.interface.base import AnyCode, Code, Origin, Packed
from mac.common import defaults
from mac.common.children import fork_server
from mac.common.sizes import checked_timeout
from mac.errors import BadInput


def _built_in(maker: str, *arguments: str) -> Callable[[], Code]:
    """Return a function that imports and makes a code, so that a run imports only its own."""
    return lambda: resolve_name(f"mac.codes.{maker}")(*arguments)


BUILT_IN = {
    "tdma": _built_in("tdma:Tdma"),
    "chang-weldon": _built_in("chang_weldon:ChangWeldon"),
    "two-stage": _built_in("two_stage:TwoStage"),
    "three-stage": _built_in("three_stage:ThreeStage"),
    "searched": _built_in("table.code:searched"),
    "cooperative": _built_in("cooperative.code:built_in", "cooperative"),
    "gaarder-wolf": _built_in("gaarder_wolf:GaarderWolf"),
    "cooperative-2": _built_in("cooperative.code:built_in", "cooperative-2"),
}
ENTRY_POINT_GROUP = "adder_mac.codes"


def is_product_code(code: object) -> bool:
    """Return whether `code` is implemented by adder-mac itself, and runs no Python of a user's."""
    kind = type(code)
    # A class that is defined by `exec`, as in a doctest, can have any module's name.
    is_ours = kind.__module__.startswith("mac.codes.") and (
        getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind
    )
    return isinstance(code, Code) and is_ours and not hasattr(code, "in_use")


def debug_notes(code: Code) -> list[str]:
    """Return the note that a result needs if it was got with `debug`, or an empty list."""
    if is_product_code(code):
        return []
    return [
        "For debugging, the code's encoders and decoder ran in one process. They were not kept "
        "apart, so this result says nothing about a code whose parties share variables."
    ]


def load_product_code(spec: str | Packed) -> Code | None:
    """Return the code if loading it runs no Python of a user's, and otherwise None."""
    return found if isinstance(found := _find(spec), Code) else None


@contextmanager
def open_code(
    spec: AnyCode | Packed,
    timeout: float = defaults.TIMEOUT,
    debug: bool = False,
    thorough: bool = False,
) -> Iterator[Code]:
    """Load a code for a `with` block, and at its end stop any processes that the code needed.

    Args:
        spec: A code's name, file, class or object, which may be open already.
        timeout: The run's timeout, in seconds. A user's code may take half of it for one round.
        debug: Run a user's code in this process and thread, with no time limit.
        thorough: Repeat the questions to a `CycleCode` many times, as `mac verify` must.
    """
    with fork_server.keep():
        code = load_code(spec, timeout, debug, thorough)
        in_use = getattr(code, "in_use", nullcontext)  # The product's own codes have no processes.
        with in_use():
            yield code


def load_code(
    spec: AnyCode | Packed,
    timeout: float = defaults.TIMEOUT,
    debug: bool = False,
    thorough: bool = False,
) -> Code:
    """Load a code whose processes end only when it is garbage collected, or has been opened.

    Prefer `open_code`, which has the same arguments.
    """
    is_class = isinstance(spec, type) and issubclass(spec, Code)
    if not (is_class or isinstance(spec, str | Code | Packed)):
        raise BadInput(
            f"the code must be given as a name, or a class or object of mac.Code, not {spec!r:.80}"
        )
    time_limit = time_limit_for_code(timeout)
    found = _find(spec) if isinstance(spec, str | Packed) else spec
    if isinstance(found, Code) and is_product_code(found):
        return found
    from mac.codes.plugins.loading import load_isolated

    return load_isolated(found, time_limit, debug, thorough)


def load_for_one_party(spec: str | Packed, timeout: float) -> Code:
    """Load a code into this process, which must run only one encoder or only the channel.

    A user's code then needs no child process to keep it apart from the others. `spec` is its name
    or its pickled form, and it may take half of `timeout` seconds for one round.
    """
    time_limit, found = time_limit_for_code(timeout), _find(spec)
    if isinstance(found, Code):
        return found
    from mac.codes.plugins.loading import load_here

    return load_here(found, time_limit)


def portable(code: Code) -> str | Packed:
    """Return what another process needs to load this code, or raise `BadInput` if none can."""
    if is_product_code(code) and (spec := code.origin.packed or code.origin.spec):
        return spec
    from mac.codes.plugins.loading import load_isolated
    from mac.codes.plugins.user_code import UserCode

    isolated = load_isolated(code, defaults.TIMEOUT)
    return isolated.hand_over() if isinstance(isolated, UserCode) else portable(isolated)


def time_limit_for_code(timeout: float) -> float:
    """Return how long a user's code may take for one round, in a run with this timeout.

    It is less than the timeout, so that a node notices its code's stall before its peers give up.
    """
    return checked_timeout(timeout) / 2


def installed() -> dict[str, str]:
    """Return the `module:Name` of each code that another installed package offers, by its name."""
    from importlib.metadata import distributions

    # Imports ignore what is not a string, but `entry_points` fails on it. An earlier folder wins.
    packages = [*distributions(path=[each for each in sys.path if isinstance(each, str)])][::-1]
    points = (
        point for each in packages for point in each.entry_points.select(group=ENTRY_POINT_GROUP)
    )
    return {point.name: point.value for point in points if point.name not in BUILT_IN}


def _find(spec: str | Packed) -> Code | str | Packed:
    """Return the code if it is the product's own, and otherwise where a user's Python is found.

    That is "module:Name", "path.py:Name" or a pickled copy. Raise BadInput for an unknown name.
    """
    if isinstance(spec, Packed):
        if not spec.is_table:
            return spec
        from mac.codes.cycle.code import unpack_table

        return unpack_table(spec)
    if spec in BUILT_IN:
        code = BUILT_IN[spec]()
        code.origin = Origin(spec=spec)
        return code
    if "\0" in spec:
        raise BadInput(f"the name of a code cannot hold a zero byte, as {spec!r:.200} does")
    if spec.lower().endswith(".json"):
        from mac.codes.plugins.json_file import load_json_code

        return load_json_code(Path(spec))
    named = spec if ":" in spec else installed().get(spec, "")
    target = f"{spec}:" if spec.lower().endswith(".py") else named
    if not target.rpartition(":")[0]:
        raise BadInput(
            f"unknown code {spec!r:.200}; use {', '.join([*BUILT_IN, *installed()])}, "
            "a .json file, path.py:Name or module:Name"
        )
    return target
