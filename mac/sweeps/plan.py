"""Checks a sweep's plan: the combinations of settings to measure, and when to stop at each."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, get_args

import numpy as np

from mac.codes.interface.base import Code
from mac.common import defaults
from mac.common.sizes import checked_timeout, may_be_thousands, size, whole_number
from mac.common.users import MAX_USERS, checked_users
from mac.common.wording import at, suggestion
from mac.errors import BadInput
from mac.faults import Fault, parse_faults
from mac.loading import is_built_in
from mac.protocol.options import OPTIONS, record_class
from mac.protocol.settings import Settings
from mac.runs.local import AnyPath, Transport
from mac.sweeps.plan_codes import is_one_ratio, load_codes, shares_in, users_of
from mac.sweeps.plan_file import read_plan_file

MAX_POINTS = 10_000
MAX_COUNT = 10**15
MAX_CHUNK_BITS = 1 << 36

# An option that has no fixed default is 0 in a plan, which leaves its value to the run.
_OPTION_AXES = {
    name: 0 if option.default is None else option.default
    for name, option in OPTIONS.items()
    if option.is_axis and name != "faults"
}
AXES: dict[str, object] = {
    "code": defaults.CODE,
    "block_bits": None,
    "fault": "none",
    "arq": False,
    "transport": "memory",
}
"""Each axis with its default, in the order in which they number the points."""
AXES |= {name: default for name, default in _OPTION_AXES.items() if name not in AXES}
FLAGS = [name for name, default in _OPTION_AXES.items() if isinstance(default, bool)]
_LIMITS = {
    "max_blocks": MAX_COUNT,
    "max_bits": MAX_COUNT,
    "max_errors": MAX_COUNT,
    "chunk_bits": MAX_CHUNK_BITS,
}
_SHORTHANDS = ("users", "shares", "noise")
"""These axes become part of a point's `code` or `fault`, and are not settings of their own."""
KEYS = [*AXES, *_SHORTHANDS, *_LIMITS, "timeout"]


class Point(record_class(AXES)):  # type: ignore[misc]
    """One combination of a sweep's settings, with an attribute for each setting in `AXES`."""

    code: str
    block_bits: int
    transport: Transport

    def options(self) -> dict[str, Any]:
        """Return these settings as keyword arguments for `mac.run`, without code and transport."""
        given = {axis: getattr(self, axis) for axis in _OPTION_AXES}
        left_open = {a: None for a in given if OPTIONS[a].default is None and not given[a]}
        return given | left_open | {"faults": _specs(self.fault)}

    @property
    def faults(self) -> tuple[Fault, ...]:
        """The faults to inject at these settings, parsed from the text in `fault`."""
        return faults_in(self.fault)

    @property
    def timed(self) -> bool:
        """True if these settings use real processes and sockets, and not the virtual clock."""
        return self.transport != "memory"

    def __str__(self) -> str:
        said = (axis for axis in AXES if getattr(self, axis) != 0 or axis == "arq")
        return ", ".join(f"{axis}={getattr(self, axis)}" for axis in said)


@dataclass(frozen=True)
class Plan:
    """A checked description of a sweep: the settings to measure, its codes, and when to stop.

    `points` lists every combination of settings. The `max_` limits apply to each one separately.
    """

    points: list[Point]
    codes: dict[str, Code]
    file: Path | None
    timeout: float
    max_blocks: int | None = None
    max_bits: int | None = None
    max_errors: int | None = None
    chunk_bits: int | None = None

    @property
    def inputs(self) -> list[Path]:
        """The files that the sweep reads, and so must not overwrite."""
        of_codes = (file for code in self.codes.values() for file in code.origin.files)
        return [*filter(None, [self.file]), *of_codes]

    def settings_at(self, point: Point) -> Settings:
        """Return the full run settings for `point`, one of the sweep's combinations of values."""
        return Settings.checked(self.codes[point.code], **point.options(), timeout=self.timeout)

    def blocks_at(self, point: Point) -> int:
        """Return the most blocks that the sweep may send with the settings in `point`."""
        by_bits = self.max_bits and -(-self.max_bits // point.block_bits)
        return min(limit for limit in (self.max_blocks, by_bits) if limit)


def load_plan(plan: AnyPath | Mapping[str, object]) -> Plan:
    """Read and check a sweep's description from a TOML file, or a mapping with the same keys."""
    if isinstance(plan, Mapping):
        return _checked(plan, None)
    given = read_plan_file(Path(plan))
    with at(plan):
        return _checked(given, Path(plan))


def varying_axes(rows: Sequence[Mapping[str, Any]], axes: Iterable[str] = AXES) -> list[str]:
    """Return the names of the settings, among `axes`, whose values differ between the rows.

    `batch_bits` and `window` are left out if the other settings that vary determine their values.
    """

    def distinct(chosen: Iterable[str]) -> int:
        return len({tuple(row[axis] for axis in chosen) for row in rows})

    varying = [axis for axis in axes if distinct([axis]) > 1]
    for axis in ("window", "batch_bits"):
        others = [other for other in varying if other != axis]
        if distinct(others) == distinct(varying):
            varying = others
    return varying


def faults_in(fault: str) -> tuple[Fault, ...]:
    """Return the faults in a plan's text such as "drop:p=0.1 + delay:ms=5"."""
    return parse_faults(_specs(fault), MAX_USERS)


def _checked(given: Mapping[str, object], plan: Path | None) -> Plan:
    values = _by_key(given)
    limits = {
        key: whole_number(key, _number(key, values[key]), 1, most)
        for key, most in _LIMITS.items()
        if key in values
    }
    if not limits.keys() & {"max_blocks", "max_bits"}:
        raise BadInput("give max_blocks or max_bits: without a limit, the sweep might never end")
    timeout = _seconds(values.get("timeout", defaults.TIMEOUT))
    axes = {axis: _axis(axis, values.get(axis, default)) for axis, default in AXES.items()}
    numbers, ratios, noises = (
        _axis(axis, values[axis]) if axis in values else [] for axis in _SHORTHANDS
    )
    users = users_of(numbers, ratios)
    if (total := prod(map(len, [*axes.values(), users, noises or [0]]))) > MAX_POINTS:
        raise BadInput(
            f"the plan has {total} combinations of settings, and the limit is {MAX_POINTS}"
        )
    codes = load_codes(axes["code"] if "code" in values else [None], users, plan, timeout)
    axes["code"] = list(codes)
    if noises:
        axes["fault"] = [_with_noise(fault, p) for fault in axes["fault"] for p in noises]
    points = dict.fromkeys(_point(codes, Point(*values)) for values in product(*axes.values()))
    return Plan(list(points), codes, plan, timeout, **limits)


def _by_key(given: Mapping[str, object]) -> dict[str, Any]:
    values = {}
    for written, value in given.items():
        if isinstance(value, Mapping):
            raise BadInput(f"a plan has no sections; remove [{written}]")
        key = checked_choice("key", str(written).replace("-", "_"), KEYS)
        if key in values:
            raise BadInput(f"{key} is given twice")
        values[key] = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    return values


def _axis(axis: str, given: object) -> list[Any]:
    values = given if isinstance(given, list | tuple | range) else [given]
    if not values:
        raise BadInput(f"the list of values for {axis} is empty")
    if values[MAX_POINTS:]:
        raise BadInput(f"{axis} lists more values than the limit of {MAX_POINTS}")
    if axis == "shares" and values[1:] and is_one_ratio(values):
        values = [list(values)]
    return [_value(axis, value) for value in values]


def _value(axis: str, value: object) -> object:
    match axis, value:
        case _ if axis in FLAGS:
            if (word := str(value).strip().lower()) not in ("true", "false"):
                raise BadInput(f"{axis} must be true or false, not {value!r:.80}")
            return word == "true"
        case _ if axis in _OPTION_AXES and OPTIONS[axis].parse is not str:
            return _number(axis, value)
        case "users", _:
            return checked_users(_number(axis, value))
        case "shares", _:
            return shares_in(value)
        case "noise", _:
            return _probability(value)
        case "fault", [*together]:
            return " + ".join(map(str, together)) or "none"
        case "code", Code() | type():
            return value
        case "code", str(name) if is_built_in(name.strip().lower()):
            return name.strip().lower()
        case _, str(text):
            return text.strip()
    raise BadInput(f"{axis} must be text in quotes, not {value!r:.80}")


def _number(key: str, value: object) -> object:
    """Return the value as an `int` if it is a whole number written as 1e6 or in quotes."""
    if isinstance(value, str):
        with at(key):
            return size(value)
    if isinstance(value, np.generic):
        value = value.item()
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _probability(value: object) -> float:
    """Return a value of the axis `noise`, which may also be text such as "1e-3" or "0.1%"."""
    text = str(value).strip()
    with suppress(ValueError, ArithmeticError):
        if 0 <= (p := float(Decimal(text.removesuffix("%")) / 100 ** text.endswith("%"))) <= 1:
            return p
    raise BadInput(
        "noise must be a probability from 0 to 1 with a decimal point, such as 0.01, "
        f"not {value!r:.80}"
    )


def _with_noise(fault: str, p: float) -> str:
    """Add noise of chance `p` to the text of a fault, as in "drop:p=0.1 + noise:p=0.01"."""
    if any(each.kind == "noise" for each in faults_in(fault)):
        raise BadInput(f"the key noise and the fault {fault!r:.80} both give noise; keep only one")
    return f"{fault} + noise:p={p}" if p else fault


def _seconds(value: object) -> float:
    if isinstance(value, str) and may_be_thousands(value):
        raise BadInput(f"timeout: {value} is ambiguous: its dot may separate thousands")
    with suppress(ValueError):
        value = float(value.strip().removesuffix("s")) if isinstance(value, str) else value
    return checked_timeout(value)


def _point(codes: Mapping[str, Code], given: Point) -> Point:
    """Check one combination of settings, and respell it so that equal ones compare equal."""
    for axis in _OPTION_AXES:
        if OPTIONS[axis].default is None and axis != "block_bits":
            whole_number(axis, getattr(given, axis), 0, MAX_COUNT)
    options: dict[str, Any] = given.options() | {"block_bits": given.block_bits}
    settings = Settings.checked(codes[given.code], **options)
    return replace(
        given,
        block_bits=settings.block_bits,
        fault=" + ".join(map(str, settings.faults)) or "none",
        transport=checked_choice("transport", given.transport, get_args(Transport)),
        batch_bits=given.batch_bits and settings.batch_bits,
        seed=settings.seed,
    )


def _specs(fault: str) -> list[str]:
    return [spec.strip() for spec in re.split(r"\+(?=\s*[A-Za-z])", fault)]  # not the + of 1e+3


def checked_choice(noun: str, written: str, choices: Collection[str]) -> Any:
    """Return `written` in lower case if it is among the choices, and else raise `BadInput`.

    `noun` says in the error what was being chosen, as in "unknown transport".
    """
    if (word := written.strip().lower()) in choices:
        return word
    raise BadInput(f"unknown {noun} {written!r}; {suggestion(word, choices)}")
