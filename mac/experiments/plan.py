"""A plan: the grid of points to measure, and when to stop at each."""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, get_args

from mac.codes.base import Code
from mac.codes.registry import DEFAULT_CODE, load_code
from mac.errors import BadInput
from mac.protocol.settings import Settings, checked_seed, whole_number
from mac.runs.local import AnyPath, Transport
from mac.textfile import read_text

MAX_PLAN_BYTES = 1 << 16
MAX_POINTS = 10_000
MAX_COUNT = 10**15

AXES: dict[str, object] = {
    "code": DEFAULT_CODE,
    "block_bits": None,
    "fault": "none",
    "arq": False,
    "transport": "memory",
    "slots_per_round": 0,
}
"""Each axis with its default."""
KEYS = [*AXES, "seed", "max_blocks", "max_bits", "max_errors"]


@dataclass(frozen=True)
class Point:
    """The values of the axes, each in its one spelling."""

    code: str
    block_bits: int
    fault: str
    arq: bool
    transport: Transport
    slots_per_round: int

    @property
    def faults(self) -> list[str]:
        return split_faults(self.fault)

    def __str__(self) -> str:
        return ", ".join(f"{axis}={getattr(self, axis)}" for axis in AXES)


@dataclass(frozen=True)
class Plan:
    seed: int
    points: list[Point]
    codes: dict[str, Code]
    folder: Path
    max_blocks: int | None
    max_bits: int | None
    max_errors: int | None

    def blocks_at(self, point: Point) -> int:
        """The most blocks that this point may take."""
        by_bits = self.max_bits and -(-self.max_bits // point.block_bits)
        return min(limit for limit in (self.max_blocks, by_bits) if limit)


def load_plan(plan: AnyPath | Mapping[str, object]) -> Plan:
    """Check a TOML file, or a mapping with the same keys."""
    if isinstance(plan, Mapping):
        return _checked(plan, Path())
    text = read_text(Path(plan), MAX_PLAN_BYTES)
    try:
        return _checked(tomllib.loads(text), Path(plan).parent)
    except RecursionError:
        raise BadInput(f"{plan}: lists are nested too deeply") from None
    except ValueError as error:
        raise BadInput(f"{plan}: {error}") from None


def split_faults(fault: str) -> list[str]:
    return re.split(r"\+(?=\s*[A-Za-z])", fault)  # not the plus of 1e+3


def locate_code(spec: str, folder: Path) -> tuple[Path | None, str]:
    """Split a code into its file, if it has one, and the rest. Files beside the plan come first."""
    match = re.fullmatch(r"(.+\.(?:json|py))(:\w+)?", spec, re.IGNORECASE)
    if not match:
        return None, spec
    beside = folder / match[1]
    return (beside if beside.exists() else Path(match[1])).absolute(), match[2] or ""


def _checked(given: Mapping[str, object], folder: Path) -> Plan:
    values: dict[str, Any] = {}
    for written, value in given.items():
        key = _choice("key", str(written).replace("-", "_"), KEYS)
        if key in values:
            raise BadInput(f"{key} is given twice")
        values[key] = value
    max_blocks, max_bits, max_errors = (
        whole_number(key, _whole(values[key]), 1, MAX_COUNT) if key in values else None
        for key in ("max_blocks", "max_bits", "max_errors")
    )
    if not max_blocks and not max_bits:
        raise BadInput("give max_blocks or max_bits: a point without errors would never end")
    seed = checked_seed(_whole(values.get("seed", 0)))
    axes = {axis: _axis(axis, values.get(axis, default)) for axis, default in AXES.items()}
    if (size := prod(map(len, axes.values()))) > MAX_POINTS:
        raise BadInput(f"the grid has {size} points, and the limit is {MAX_POINTS}")
    codes = {}
    for spec in axes["code"]:
        file, rest = locate_code(spec, folder)
        codes[spec] = load_code(f"{file or ''}{rest}")
    points = dict.fromkeys(_point(codes, *values) for values in product(*axes.values()))
    return Plan(seed, list(points), codes, folder, max_blocks, max_bits, max_errors)


def _axis(axis: str, given: object) -> list[Any]:
    values = list(given) if isinstance(given, list | tuple | range) else [given]
    if not values:
        raise BadInput(f"the axis {axis} is empty")
    kind = type(AXES[axis])
    for value in values:
        if kind in (str, bool) and not isinstance(value, kind):
            expected = "text in quotes" if kind is str else "true or false"
            raise BadInput(f"{axis} must be {expected}, not {value!r}")
    return [value.strip() if isinstance(value, str) else _whole(value) for value in values]


def _point(
    codes: Mapping[str, Code],
    code: str,
    block_bits: int | None,
    fault: str,
    arq: bool,
    transport: str,
    slots_per_round: int,
) -> Point:
    faults = [spec.strip() for spec in split_faults(fault)]
    settings = Settings.checked(codes[code], block_bits=block_bits, arq=arq, faults=faults)
    return Point(
        code,
        settings.block_bits,
        " + ".join(map(str, settings.faults)) or "none",
        arq,
        _choice("transport", transport, get_args(Transport)),
        whole_number("slots_per_round", slots_per_round, 0, MAX_COUNT),
    )


def _choice(noun: str, written: str, choices: Collection[str]) -> Any:
    if (word := written.strip().lower()) in choices:
        return word
    nearest = get_close_matches(word, choices, 1)
    hint = f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(choices)}"
    raise BadInput(f"unknown {noun} {written!r}; {hint}")


def _whole(value: object) -> object:
    """People write a million as 1e6, which TOML reads as a float."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
