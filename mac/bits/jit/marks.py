"""Defines the markers and types that `@compiled` functions share with their compiler.

It imports neither of them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

Signature = tuple[Any, ...]
"""The types of some arguments. Each is `int`, `np.uint64`, the pair of an array's dtype and its
number of dimensions, or the pair of a tuple's class and the signature of its items."""

FAILED = -(1 << 63)
"""What a kernel's machine code returns if the function has raised an exception."""


class Instruction(NamedTuple):
    """A stand-in for a processor instruction, which the compiler replaces by the real one.

    `name` is the function in `instructions.py` or `lanes.py` that implements it.
    """

    name: str


def inlined(function: Function) -> Function:
    """Mark a helper that kernels may call. The compiler copies its body into each of them."""
    vars(function)["is_inlined"] = True
    return function
