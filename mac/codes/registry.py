"""Finds and loads a code by the name, the class or the object that a user gives.

Every node imports this, so the loaders of users' codes are imported only when needed. Loading may
run Python, so a name must never come from a peer.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path

from mac.codes.chang_weldon import ChangWeldon
from mac.codes.codebook import CodebookCode
from mac.codes.cooperative.code import CooperativeCode, built_in
from mac.codes.interface.base import AnyCode, Code, Origin, Packed
from mac.codes.table.code import TableCode, searched
from mac.codes.tdma import Tdma
from mac.codes.three_stage import ThreeStage
from mac.codes.two_stage import TwoStage
from mac.common import defaults
from mac.common.sizes import checked_timeout
from mac.errors import BadInput

BUILT_IN: dict[str, Callable[[], Code]] = {
    "tdma": Tdma,
    "chang-weldon": ChangWeldon,
    "two-stage": TwoStage,
    "three-stage": ThreeStage,
    "searched": searched,
    "cooperative": partial(built_in, "cooperative"),
    "cooperative-2": partial(built_in, "cooperative-2"),
}
ENTRY_POINT_GROUP = "adder_mac.codes"

_OUR_OWN = (Tdma, ChangWeldon, TwoStage, ThreeStage, TableCode, CodebookCode, CooperativeCode)


@contextmanager
def open_code(spec: AnyCode | Packed, timeout: float = defaults.TIMEOUT) -> Iterator[Code]:
    """Load a code for a `with` block, and at its end stop any processes that the code needed.

    A code that is already open may be opened again. `timeout` is the run's.
    """
    code = load_code(spec, timeout)
    in_use = getattr(code, "in_use", nullcontext)  # The product's own codes have no processes.
    with in_use():
        yield code


def load_code(spec: AnyCode | Packed, timeout: float = defaults.TIMEOUT) -> Code:
    """Load a code whose processes end only when it is garbage collected. Prefer `open_code`."""
    is_class = isinstance(spec, type) and issubclass(spec, Code)
    if not (is_class or isinstance(spec, str | Code | Packed)):
        raise BadInput(f"a code is a name, or a class or object of mac.Code, not {spec!r:.80}")
    time_limit, found = time_limit_for_code(timeout), _find(spec) if isinstance(spec, str) else spec
    if isinstance(found, Code) and type(found) in _OUR_OWN:
        return found
    from mac.codes.plugins.loading import load_isolated

    return load_isolated(found, time_limit)


def load_for_one_party(spec: str | Packed, timeout: float) -> Code:
    """Return the code for a process that is one encoder or the channel, and nothing else."""
    time_limit, found = time_limit_for_code(timeout), _find(spec) if isinstance(spec, str) else spec
    if isinstance(found, Code):
        return found
    from mac.codes.plugins.loading import load_here

    return load_here(found, time_limit)


def portable(code: Code) -> str | Packed:
    """Return what another process needs to load this code, or raise `BadInput` if none can."""
    if type(code) in _OUR_OWN and code.origin.spec:
        return code.origin.spec
    from mac.codes.plugins.loading import load_isolated

    return load_isolated(code, defaults.TIMEOUT).hand_over()


def time_limit_for_code(timeout: float) -> float:
    """Return how long a user's code may take for one round, in a run with this timeout.

    It is less than the timeout, so that a node notices its code's stall before its peers give up.
    """
    return checked_timeout(timeout) / 2


def installed() -> dict[str, str]:
    """Return the `module:Name` of each code that another installed package offers, by its name."""
    from importlib.metadata import entry_points

    points = entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: point.value for point in points if point.name not in BUILT_IN}


def _find(spec: str) -> Code | str:
    """Return the code itself if it is built in or in a JSON file, and else its `place:Name`."""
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
    target = f"{spec}:" if spec.endswith(".py") else named
    if not target.rpartition(":")[0]:
        raise BadInput(
            f"unknown code {spec!r:.200}; use {', '.join([*BUILT_IN, *installed()])}, "
            "a .json file, path.py:Name or module:Name"
        )
    return target
