"""Finds a code by the name that a user gives.

Every node imports this, so the loaders of users' codes are imported only when needed. Loading may
run Python, so a name must never come from a peer.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from mac.codes.chang_weldon import ChangWeldon
from mac.codes.codebook import CodebookCode
from mac.codes.cooperative.code import CooperativeCode, built_in
from mac.codes.interface.base import AnyCode, Code, Packed
from mac.codes.table.code import TableCode, searched
from mac.codes.tdma import Tdma
from mac.codes.three_stage import ThreeStage
from mac.codes.two_stage import TwoStage
from mac.common import defaults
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


def load_code(spec: AnyCode | Packed, patience: float = defaults.TIMEOUT / 2) -> Code:
    """Return the code named, for a job that plays all its parties.

    A user's Python gets a process for each party, and may take `patience` seconds for one step.
    """
    is_class = isinstance(spec, type) and issubclass(spec, Code)
    if not (is_class or isinstance(spec, str | Code | Packed)):
        raise BadInput(f"a code is a name, or a class or object of mac.Code, not {spec!r:.80}")
    found = _find(spec) if isinstance(spec, str) else spec
    if isinstance(found, Code) and type(found) in _OUR_OWN:
        return found
    from mac.codes.plugins.loading import load_apart

    return load_apart(found, patience)


def load_for_one_party(spec: str | Packed, patience: float) -> Code:
    """Return the code named, for a process that is one encoder or the channel, and nothing else."""
    if isinstance(found := _find(spec) if isinstance(spec, str) else spec, Code):
        return found
    from mac.codes.plugins.loading import load_here

    return load_here(found, patience)


def portable(given: AnyCode, loaded: Code) -> str | Packed:
    """What another of the user's processes needs to load this code."""
    from mac.codes.plugins.apart import ApartCode
    from mac.codes.plugins.loading import load_apart

    if isinstance(given, str) and not isinstance(loaded, ApartCode):
        return given
    return load_apart(loaded, defaults.TIMEOUT).portable()


def installed() -> dict[str, str]:
    """The codes that other packages offer, each with its module:Name."""
    from importlib.metadata import entry_points

    points = entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: point.value for point in points if point.name not in BUILT_IN}


def _find(spec: str) -> Code | str:
    """A code of the product's own, or the place and name of one in Python."""
    if spec in BUILT_IN:
        return BUILT_IN[spec]()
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
