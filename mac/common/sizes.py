"""Reads and writes sizes, counts and times as people write them."""

import re
from fractions import Fraction
from numbers import Integral, Real

from mac.errors import BadInput

MAX_TIMEOUT = 1e6

_NUMBER = r"[0-9]{1,20}(?:\.[0-9]{1,20})?(?:e\+?[0-9]{1,2})?"
_UNITS = {"": 1, "b": 1} | {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgt", 1)
    for suffix, base in (("b", 1000), ("ib", 1024))
}


def size(value: object) -> int:
    """Return the number that a text such as 4096, 100_000, 1e6, 2^20, 1.5MiB or 1GB stands for."""
    text = str(value).strip().lower().replace("_", "")
    if power := re.fullmatch(r"(2|10)\^([0-9]{1,2})", text):
        return int(int(power[1]) ** int(power[2]))
    if may_be_thousands(text.removesuffix("b").rstrip()):
        raise BadInput(
            f"{text} is ambiguous: its dot may separate thousands; "
            f"write a whole number without one, like {text.replace('.', '')}"
        )
    match = re.fullmatch(rf"({_NUMBER})\s?([a-z]*)", text)
    if not match or match[2] not in _UNITS:
        raise BadInput(f"{value!r:.40} is not a size; write it like 4096, 1e6, 2^20, 64KiB or 1GB")
    amount = Fraction(match[1]) * _UNITS[match[2]]
    if amount.denominator != 1:
        raise BadInput(f"{value!r} is not a whole number")
    return int(amount)


def may_be_thousands(number: str) -> bool:
    """Return whether a number is spelled like 10.000, which in many countries is ten thousand."""
    return bool(re.fullmatch(r"\+?[1-9][0-9]{0,2}(\.[0-9]{3})+", number))


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """Return the value as an `int`. Raise `BadInput` unless it is an integer within the limits.

    NumPy's integers are accepted, and booleans are not. `name` is the subject of the error message.
    """
    if (
        not isinstance(value, Integral)
        or isinstance(value, bool)
        or not least <= int(value) <= most
    ):
        raise BadInput(f"{name} must be a whole number from {least} to {most}, not {value!r:.80}")
    return int(value)


def checked_timeout(seconds: object) -> float:
    """Return the timeout as a `float`, or raise `BadInput`."""
    if seconds is True or not (isinstance(seconds, Real) and 0 < float(seconds) <= MAX_TIMEOUT):
        raise BadInput(
            f"the timeout must be above 0 and at most {MAX_TIMEOUT:.0f} s, not {seconds!r}"
        )
    return float(seconds)


def scaled(value: float) -> str:
    """Return a number with an SI prefix, such as "1.25 G", ready for a unit to be appended."""
    for prefix, unit in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if value >= unit:
            return f"{value / unit:.2f} {prefix}"
    return f"{value:.0f} "
