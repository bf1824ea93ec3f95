"""The results table: one row per point, kept as CSV."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mac.codes.base import MAX_USERS, MIN_USERS
from mac.errors import BadInput
from mac.experiments.chunks import Counts
from mac.experiments.intervals import error_interval, rate_interval
from mac.experiments.plan import MAX_POINTS, Plan, Point
from mac.textfile import read_text
from mac.version import __version__

VERSION = 1
MAX_BYTES = 1 << 24
_FORMULA_STARTS = ("=", "+", "-", "@")
_REQUIRED = ("code", "block_bits", "fault", "rate_per_user", "bler", "bler_low", "bler_high")
_NUMBERS = (
    *("block_bits", "rate_per_user", "bler", "bler_low", "bler_high", "rate_low", "rate_high"),
    *("goodput_per_user", "bits_per_second", "slots_per_round", "users", "format_version"),
)

Row = dict[str, Any]


def row_of(plan: Plan, number: int, point: Point, counts: Counts, complete: bool) -> Row:
    users = plan.codes[point.code].users
    bits = counts.payload_bits / users
    rate_low, rate_high = rate_interval(bits, counts.blocks, counts.slots, counts.slots_squared)
    bler_low, bler_high = error_interval(counts.block_errors, counts.blocks)
    return {
        "point": number,
        **asdict(point),
        "blocks": counts.blocks,
        "block_errors": counts.block_errors,
        "bit_errors": counts.bit_errors,
        "slots": counts.slots,
        "rate_per_user": bits / counts.slots,
        "rate_low": rate_low,
        "rate_high": rate_high,
        "bler": counts.block_errors / counts.blocks,
        "bler_low": bler_low,
        "bler_high": bler_high,
        "ber": counts.bit_errors / counts.payload_bits,
        "goodput_per_user": counts.good_bits / users / counts.slots,
        "repeats": counts.repeats,
        "retransmissions": counts.retransmissions,
        "seconds": counts.seconds,
        "simulated_seconds": counts.simulated_seconds or None,
        "bits_per_second": counts.good_bits / (counts.simulated_seconds or counts.seconds),
        "failed_blocks": " ".join(map(str, counts.failed_blocks)),
        "complete": complete,
        "users": users,
        "seed": plan.seed,
        "max_blocks": plan.blocks_at(point),
        "max_errors": plan.max_errors,
        "adder_mac": __version__,
        "format_version": VERSION,
    }


def write_rows(path: Path, rows: Sequence[Row]) -> None:
    """Replace the file in one step, so that it is whole whenever it is read."""
    draft = Path(f"{path}.part")
    with draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(rows[0])
        writer.writerows(map(_cell, row.values()) for row in rows)
    draft.replace(path)


def read_rows(path: Path) -> list[Row]:
    """Read what figures need, also after a spreadsheet has saved the file again."""
    text = read_text(path, MAX_BYTES).lstrip()
    delimiter = max(",;\t|", key=text.partition("\n")[0].count)
    if text.lower().startswith("sep="):
        text = text.partition("\n")[2]
    try:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        lines = [cells for line in reader if any(cells := [cell.strip() for cell in line])]
    except csv.Error as error:
        raise BadInput(f"{path} is not CSV: {error}") from None
    header = [name.lower().replace(" ", "_") for name in lines[0]] if lines else []
    if missing := [name for name in _REQUIRED if name not in header]:
        raise BadInput(f"{path} is not from `mac sweep`: its first row lacks {', '.join(missing)}")
    if not 1 < len(lines) <= MAX_POINTS + 1:
        raise BadInput(f"{path} must have from 1 to {MAX_POINTS} rows of results")
    return [
        _parsed(dict(zip(header, cells, strict=False)), f"{path}, row {number}")
        for number, cells in enumerate(lines[1:], 1)
    ]


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def _parsed(cells: dict[str, str], place: str) -> Row:
    if empty := [name for name in _REQUIRED if not cells.get(name)]:
        raise BadInput(f"{place}: {empty[0]} is empty")
    row = {name: _number(cells.get(name, ""), f"{place}: {name}") for name in _NUMBERS}
    if row["format_version"] not in (None, VERSION):
        raise BadInput(f"{place}: this adder-mac reads format version {VERSION} only")
    if (row["block_bits"] or 0) < 1:
        raise BadInput(f"{place}: block_bits must be at least 1")
    if row["users"] not in (None, *range(MIN_USERS, MAX_USERS + 1)):
        raise BadInput(f"{place}: users must be from {MIN_USERS} to {MAX_USERS}")
    arq = cells.get("arq", "").lower()
    if arq not in ("", "true", "false", "1", "0", "yes", "no"):
        raise BadInput(f"{place}: arq must be true or false, not {arq!r}")
    return row | {
        "code": cells["code"].removeprefix("'"),
        "fault": cells["fault"],
        "arq": arq in ("true", "1", "yes"),
        "transport": cells.get("transport", "").lower(),
    }


def _number(cell: str, name: str) -> float | None:
    if not cell:
        return None
    try:
        value = float(cell.replace(",", ".").removesuffix("%")) / (100 if "%" in cell else 1)
    except ValueError:
        value = math.nan
    if not 0 <= value < 1e18:
        raise BadInput(f"{name} must be a number from 0 to 1e18, not {cell[:40]!r}")
    return value
