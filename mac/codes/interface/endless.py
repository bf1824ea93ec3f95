"""Proves that a user's `next_bit()` will give the same answer in every further slot.

Two messages that give the same sums up to some limit may still part later, so that alone does not
make a code wrong. It does if each user will repeat its last bit for ever. To show that, the method
is handed stand-ins for its tuples, which stand for all their continuations at once. A stand-in
answers only what is true of every one of them, and any other question spoils the proof.
"""

import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from types import FunctionType, MethodType
from typing import Any, NoReturn

from mac.codes.interface.slotwise import Slots


def repeats_for_ever(next_bit: Callable[..., object], answer: object, *arguments: object) -> bool:
    """Return whether `next_bit` is proven to give `answer` for ever, if the last slot repeats.

    Each tuple among the `arguments` has a value for every slot so far. The answer must hold from
    the last of those slots on, while each tuple goes on with its last value.
    """
    doubts: list[object] = []
    given = [_Growing(each, doubts) if isinstance(each, tuple) else each for each in arguments]
    with suppress(Exception):
        return bool(_with_own_len(next_bit)(*given) == answer) and not doubts
    return False


class _StandIn:
    """A value that is only partly known. A question about the rest is noted in `doubts`."""

    def __init__(self, known: Slots, doubts: list[object]) -> None:
        self.known, self.doubts = known, doubts

    def unknown(self, *_: object) -> NoReturn:
        self.doubts.append(self)  # The user's code may catch the exception.
        raise LookupError

    __repr__ = unknown

    def __getattr__(self, name: str) -> NoReturn:
        self.unknown()

    def __bool__(self) -> bool:
        return len(self.known) > 1 or self.unknown()


class _Growing(_StandIn, Sequence[int]):
    """A tuple of all the `known` values but the last, and then that one any number of times."""

    __hash__ = __len__ = __iter__ = __add__ = __radd__ = _StandIn.unknown

    def __eq__(self, other: object) -> bool:
        is_shorter = type(other) is tuple and len(other) < len(self.known) - 1
        return False if is_shorter else self.unknown()

    def __getitem__(self, at: Any) -> Any:
        *certain, last = self.known
        if isinstance(at, slice):
            ends = at.start or 0, at.stop
            is_known = at.step is None and at.stop and all(0 <= end <= len(certain) for end in ends)
        else:
            is_known = -len(certain) <= at < len(certain) and (at >= 0 or {*certain[at:]} == {last})
        return self.known[at] if is_known else self.unknown()


def _comparison(compare: Callable[[int, int], bool]) -> Any:
    def method(length: "_Length", other: object) -> bool:
        least = len(length.known) - 1
        return compare(least, other) if type(other) is int and other < least else length.unknown()

    return method


class _Length(_StandIn):
    """The length of a `_Growing` tuple, which is known only to be above any smaller number."""

    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__ = _comparison(operator.eq)


def _with_own_len(function: Callable[..., object]) -> Callable[..., object]:
    """Return a copy of a function or a method, in which `len` also takes a `_Growing` tuple."""
    if isinstance(function, MethodType):
        return MethodType(_with_own_len(function.__func__), function.__self__)
    if not isinstance(function, FunctionType):
        return function

    def length(value: Any) -> object:
        return _Length(value.known, value.doubts) if isinstance(value, _Growing) else len(value)

    names = {"len": length} | function.__globals__
    copy = FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy
