"""Finds a code by the name that a user gives."""

from mac.codes.base import Code
from mac.codes.table.code import searched
from mac.codes.three_stage import ThreeStage
from mac.codes.two_stage import TwoStage
from mac.errors import BadInput

DEFAULT_CODE = "two-stage"
BUILT_IN = {"two-stage": TwoStage, "three-stage": ThreeStage, "searched": searched}


def load_code(spec: str | Code, patience: float = 15.0) -> Code:
    """Return the code named. A user's code may take `patience` seconds for one step."""
    if isinstance(spec, Code):
        return spec
    if spec not in BUILT_IN:
        raise BadInput(f"unknown code {spec!r}")
    return BUILT_IN[spec]()


def name_for_child(code: str | Code) -> str:
    """The name under which another process can load this code."""
    if isinstance(code, str):
        return code
    raise BadInput("a Code object runs with transport='memory'; processes need 'path.py:Name'")
