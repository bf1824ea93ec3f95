"""Finds a code by the name that a user gives."""

from mac.codes.base import Code
from mac.codes.three_stage import ThreeStage
from mac.codes.two_stage import TwoStage
from mac.errors import BadInput

DEFAULT_CODE = "two-stage"
BUILT_IN = {"two-stage": TwoStage, "three-stage": ThreeStage}


def load_code(spec: str | Code, patience: float = 15.0) -> Code:
    """Return the code named. A user's code may take `patience` seconds for one step."""
    if isinstance(spec, Code):
        return spec
    if spec not in BUILT_IN:
        raise BadInput(f"unknown code {spec!r}")
    return BUILT_IN[spec]()
