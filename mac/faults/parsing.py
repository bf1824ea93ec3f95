"""Reads fault specs, and refuses those that are mistyped or cannot be met."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mac.common.wording import shortened, suggestion
from mac.errors import BadInput
from mac.faults.guessing import guess_spec
from mac.faults.kinds import CHANNEL, KINDS, RATE_UNITS, Fault, Layer

MAX_FAULTS, MAX_SPEC_LENGTH = 64, 1000
MAX_RATE = 1e15

_HOUR_MS, _WEEK_MS = 3_600_000, 604_800_000
# Each numeric key's type, and its least and largest value.
_NUMBERS: dict[str, tuple[type[float] | type[int], int, int]] = {
    "p": (float, 0, 1),
    "burst": (float, 1, 10**9),
    **dict.fromkeys(("ms", "jitter"), (float, 0, _HOUR_MS)),
    **dict.fromkeys(("at_ms", "from_ms", "until_ms"), (float, 0, _WEEK_MS)),
    "block": (int, 0, 2**62),
    "value": (int, 0, 1),
    "slots": (int, 0, 1024),
}
_RATE = re.compile(r"([0-9.e+]+) ?([kmg]?bit)?(?:/s)?")


class _BadFault(BadInput):
    """A refusal of a fault's spec, with `advice` on what to write in its place."""

    def __init__(self, problem: str, advice: object) -> None:
        super().__init__(problem)
        self.advice = str(advice)


def parse_faults(specs: Iterable[str], users: int) -> tuple[Fault, ...]:
    """Parse the fault specs of a run with `users` users. The spec `none` stands for no fault."""
    given = [spec for spec in map(str, specs) if spec.strip().lower() != "none"]
    faults = [_parse_or_advise(spec, users) for spec in given]
    if len(faults) > MAX_FAULTS:
        raise BadInput(f"a run takes at most {MAX_FAULTS} faults, not {len(faults)}")
    return tuple(faults)


def _parse_or_advise(spec: str, users: int) -> Fault:
    """Parse one spec. If it is bad, raise `BadInput` with a corrected spec where one is found."""
    if len(spec) > MAX_SPEC_LENGTH:
        raise BadInput(f"fault {shortened(spec, 40)!r} has more than {MAX_SPEC_LENGTH} characters")
    try:
        return _achievable(_parse(spec.lower(), users))
    except BadInput as error:
        advice = error.advice if isinstance(error, _BadFault) else ""
        with suppress(BadInput):
            advice = advice or _achievable(_parse(guess_spec(spec), users)).brief
        problem = f"fault {spec!r}: {error}"
        if advice:  # The problem may end with a question, as in "did you mean drop?".
            problem += f" Then write {advice}" if problem[-1] == "?" else f"; write {advice}"
        raise BadInput(problem) from None


def _parse(spec: str, users: int) -> Fault:
    name, _, settings = (part.strip() for part in spec.partition(":"))
    if name not in KINDS:
        raise BadInput(f"unknown kind of fault; {suggestion(name, KINDS)}")
    kind = KINDS[name]
    keys = kind.required + kind.optional
    values: dict[str, Any] = {}
    for setting in filter(str.strip, settings.split(",")):
        key, _, text = (part.strip() for part in setting.partition("="))
        if key[:1].isdigit() and values:
            raise BadInput(
                "numbers need a decimal point, as in 0.01, since a comma separates settings"
            )
        if key not in keys:
            raise BadInput(f"{name} takes {', '.join(f'{key}=' for key in keys)}, not {key!r}")
        if key in values:
            raise BadInput(f"{key} is given twice")
        values[key] = _node(text, users, kind.layer) if key == "node" else _value(key, text)
    if missing := [key for key in kind.required if key not in values]:
        raise BadInput(f"{name} needs {missing[0]}=")
    fault = Fault(name, **values)
    if {"block", "at_ms"} <= values.keys():
        raise _BadFault("give block or at_ms, not both", f"{replace(fault, at_ms=None)} or {fault}")
    return fault


def _achievable(fault: Fault) -> Fault:
    """Return the fault, or raise `_BadFault` if its values contradict one another."""
    if fault.burst is not None and fault.p == 1:
        raise _BadFault("at p=1 a burst never ends", replace(fault, burst=None))
    if fault.burst is not None and fault.burst_entry > 1 + 1e-12:
        least = replace(fault, burst=math.ceil(round(fault.p / (1 - fault.p), 9)))
        raise _BadFault("bursts this short cannot add up to a share of p", f"{least} or longer")
    begins, ends = fault.from_ms or 0, fault.until_ms
    if ends is not None and ends <= begins:
        later = replace(fault, until_ms=begins + ends if ends else None)
        raise _BadFault("until_ms must exceed from_ms, as both count from the first slot", later)
    return fault


def _node(text: str, users: int, layer: Layer) -> int:
    if text in map(str, range(1, users + 1)):
        return int(text)
    if layer == "channel":
        raise BadInput(f"node must be a user from 1 to {users}")
    if text != "channel":
        raise BadInput(f"node must be 'channel' or a user from 1 to {users}")
    return CHANNEL


def _value(key: str, text: str) -> float | str:
    if key == "dir":
        if text not in ("up", "down"):
            raise BadInput(f"dir must be up (towards the channel) or down, not {text!r}")
        return text
    if key == "rate":
        match, units = _RATE.fullmatch(text), {unit.lower(): n for unit, n in RATE_UNITS.items()}
        rate = _number(float, match[1]) * units[match[2] or "bit"] if match else math.nan
        if not 1 <= rate <= MAX_RATE:
            raise BadInput(f"rate must be 1bit or more, as in 64kbit or 10Mbit, not {text!r}")
        return float(f"{rate:.15g}")
    kind, least, most = _NUMBERS[key]
    if not least <= (value := _number(kind, text)) <= most:
        noun = "a whole number" if kind is int else "a number"
        raise BadInput(f"{key} must be {noun} from {least} to {most}, not {text!r}")
    return value


def _number(kind: type[float] | type[int], text: str) -> float:
    """Convert the text to this type of number, or return NaN, which fails every range check."""
    with suppress(ValueError):
        return kind(text)
    return math.nan
