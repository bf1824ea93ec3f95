"""Holds what kernels and the compiler must agree on, without importing either."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

Signature = tuple[Any, ...]
"""The types of some arguments. Each is `int`, `np.uint64`, the pair of an array's dtype and its
number of dimensions, or the pair of a tuple's class and the signature of its items."""

FAILED = -(1 << 63)
"""What a kernel's machine code returns if the function has raised an exception."""


class Instruction(NamedTuple):
    """A placeholder in a kernel for the function of this name in `instructions`."""

    name: str


def inlined(function: Function) -> Function:
    """Mark a helper that kernels may call. The compiler copies its body into each of them."""
    vars(function)["is_inlined"] = True
    return function
