"""Finds a code by the name that a user gives.

Every node imports this, so the loaders of users' codes are imported only when needed.
"""

from collections.abc import Callable
from pathlib import Path

from mac.codes.base import Code
from mac.codes.chang_weldon import ChangWeldon
from mac.codes.table.code import searched
from mac.codes.tdma import Tdma
from mac.codes.three_stage import ThreeStage
from mac.codes.two_stage import TwoStage
from mac.errors import BadInput

DEFAULT_CODE = "two-stage"
BUILT_IN: dict[str, Callable[[], Code]] = {
    "tdma": Tdma,
    "chang-weldon": ChangWeldon,
    "two-stage": TwoStage,
    "three-stage": ThreeStage,
    "searched": searched,
}
ENTRY_POINT_GROUP = "adder_mac.codes"


def load_code(spec: str | Code, patience: float = 15.0) -> Code:
    """Return the code named. A user's code may take `patience` seconds for one step.

    This may run Python, so `spec` must never come from a peer.
    """
    if isinstance(spec, Code):
        return spec
    if not isinstance(spec, str):
        raise BadInput(f"a code is a name or a Code object, as in Mine(), not {spec!r:.80}")
    if spec in BUILT_IN:
        return BUILT_IN[spec]()
    if spec.lower().endswith(".json"):
        from mac.codes.json_file import load_json_code

        return load_json_code(Path(spec))
    named = spec if ":" in spec else installed().get(spec, "")
    place, _, attribute = (f"{spec}:" if spec.endswith(".py") else named).rpartition(":")
    if not place:
        raise BadInput(
            f"unknown code {spec!r:.200}; use {', '.join([*BUILT_IN, *installed()])}, "
            "a .json file, path.py:Name or module:Name"
        )
    from mac.codes.python_file import load_python_code

    return load_python_code(place, attribute, patience)


def installed() -> dict[str, str]:
    """The codes that other packages offer, each with its module:Name."""
    from importlib.metadata import entry_points

    points = entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: point.value for point in points if point.name not in BUILT_IN}


def name_for_child(code: str | Code) -> str:
    """The name under which another process can load this code."""
    if isinstance(code, str):
        return code
    raise BadInput("a Code object runs with transport='memory'; processes need 'path.py:Name'")
