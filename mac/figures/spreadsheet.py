"""Reads a results table for figures, also after a spreadsheet has saved it again."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, cast, get_args, runtime_checkable

from mac.analysis.intervals import error_interval
from mac.common.textfile import read_text
from mac.common.users import MAX_USERS, MIN_USERS, family_member
from mac.common.wording import at
from mac.errors import BadInput
from mac.loading import is_built_in
from mac.runs.local import AnyPath, Transport
from mac.sweeps.plan import AXES, FLAGS, MAX_POINTS, checked_choice, faults_in
from mac.sweeps.rows import VERSION, Row, as_csv

MAX_BYTES = 1 << 24
MAX_TITLE_LINES = 20

_REQUIRED = ("code", "block_bits", "fault", "rate_per_user", "bler", "bler_low", "bler_high")
_WHOLE = (
    "block_bits",
    "blocks",
    "block_errors",
    "slots",
    "slots_per_round",
    "users",
    "format_version",
    "batch_bits",
    "window",
    "repeats",
    "bit_errors",
)
_FRACTIONS = ("rate_per_user", "bler", "bler_low", "bler_high", "rate_low", "rate_high")
_OTHERS = ("goodput_per_user", "bits_per_second", "seconds", "slots_per_second", "slots_deviation")
_OF_BITS = ("ber", "ber_low", "ber_high", "bit_errors_deviation")
_FLAGS = dict.fromkeys(("true", "1", "yes"), True) | dict.fromkeys(("false", "0", "no", ""), False)
_MISSING = ("nan", "<na>", "[]")  # what pandas makes of an empty cell, and of an empty list
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.'\s])\d{3}(\1\d{3})*([,.]0*)?")

Cells = dict[str, str]


@runtime_checkable
class DataFrame(Protocol):
    """What is needed of a pandas DataFrame, so that pandas need not be installed."""

    def to_csv(self) -> str:
        """Return the table as CSV, with its index."""


Results = AnyPath | Sequence[Row] | DataFrame


def read_results(results: Results | Sequence[Results]) -> tuple[list[Path], list[Row]]:
    """Read results that are CSV files, rows from `mac.sweep` or DataFrames.

    Return the files and all rows. Each row gains the key `file`, which names where it came from.
    """
    is_one = isinstance(results, str | PathLike | DataFrame) or not isinstance(results, Iterable)
    parts: list[Any] = [results] if is_one else list(cast(Iterable[Any], results))
    if not parts:
        raise BadInput("give at least one CSV file, or the rows of a sweep")
    parts = [parts] if isinstance(parts[0], Mapping) else parts
    files = list(dict.fromkeys(Path(part) for part in parts if isinstance(part, str | PathLike)))
    tables = {str(file): read_rows(file) for file in files}
    for number, part in enumerate(parts, 1):
        if not isinstance(part, str | PathLike):
            name = f"sweep {number}"
            tables[name] = _rows(_as_text(part), name)
    return files, [row | {"file": name} for name, rows in tables.items() for row in rows]


def _as_text(results: object) -> str:
    """Return results that are in memory as CSV, so that they are read by the rules for a file."""
    if isinstance(results, DataFrame):
        return results.to_csv()
    if isinstance(results, Sequence) and results and all(isinstance(r, Mapping) for r in results):
        return as_csv(results).decode()
    raise BadInput(f"results are CSV files, rows from mac.sweep or DataFrames, not {results!r:.80}")


def read_rows(path: Path) -> list[Row]:
    """Read a sweep's CSV file, and return each row as a dictionary of settings and results.

    Numbers and faults are parsed, and an empty numeric cell becomes None.
    """
    return _rows(read_text(path, MAX_BYTES), path)


def _rows(text: str, path: Path | str) -> list[Row]:
    table = _table(text, path)
    # Rates lie below 1 or near it, so a comma in one is a decimal comma.
    comma = any("," in cells.get(name, "") for cells in table for name in _FRACTIONS)
    rows = []
    for number, cells in enumerate(table, 1):
        with at(f"{path}, row {number} of the results"):
            rows.append(_parsed(cells, comma))
    return rows


def _table(whole: str, path: Path | str) -> list[Cells]:
    """Return the rows of CSV text as cells by column name, skipping any title above the header."""
    lines = whole.lstrip().split("\n", MAX_TITLE_LINES)
    start = max(range(len(lines)), key=lambda n: sum(name in _name(lines[n]) for name in _REQUIRED))
    text = io.StringIO("\n".join(lines[start:]), newline="")
    try:
        delimiter = max(",;\t|", key=lines[start].count)
        reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
        header = list(map(_name, next(reader, [])))
        body = [cells for line in reader if any(cells := [cell.strip() for cell in line])]
    except csv.Error as error:
        raise BadInput(f"{path} is not CSV: {error}") from None
    if missing := [name for name in _REQUIRED if name not in header]:
        raise BadInput(f"{path} is not a CSV from `mac sweep`: it lacks {', '.join(missing)}")
    body = [cells for cells in body if list(map(_name, cells)) != header]  # tables pasted together
    if not 0 < len(body) <= MAX_POINTS:
        raise BadInput(f"{path} must have from 1 to {MAX_POINTS} rows of results")
    rows = (zip(header, cells, strict=False) for cells in body)
    return [{name: "" if cell.lower() in _MISSING else cell for name, cell in row} for row in rows]


def _name(heading: str) -> str:
    """Return a column's heading in lower case, with underscores for spaces and hyphens."""
    return re.sub(r"[\s-]", "_", heading.strip().lower())


def _parsed(cells: Cells, comma: bool) -> Row:
    """Convert one row's cells to checked values. `comma` says that decimals use a comma."""
    failed = bool(cells.get("replay") or cells.get("error"))
    if empty := [name for name in _REQUIRED[: 3 if failed else None] if not cells.get(name)]:
        raise BadInput(f"the required column {empty[0]} is empty")
    numbers = (*_WHOLE, *_FRACTIONS, *_OTHERS, *_OF_BITS)
    row: Row = {name: _number(name, cells.get(name, ""), comma) for name in numbers}
    member = is_built_in(cells["code"]) and family_member(cells["code"])
    if member and row["users"] is None:
        row["users"] = len(member[1])
    _check(row)
    row["rates_by_user"] = None if failed else _rates_by_user(cells, row, comma)
    row |= {} if failed else _error_rates(row)
    for flag in FLAGS:
        row[flag] = _FLAGS.get(cells.get(flag, "").lower())
        if row[flag] is None:
            raise BadInput(f"{flag} must be true or false, not {cells[flag]!r:.40}")
    if transport := cells.get("transport", ""):
        transport = checked_choice("transport", transport, get_args(Transport))
    row |= {axis: cells.get(axis, "") for axis in AXES if axis not in row}
    return row | {
        "code": cells["code"].removeprefix("'"),
        "faults": faults_in(cells["fault"]),
        "seconds": row["seconds"] or None,  # A time of 0 was rounded, so it is not known.
        "failed": failed,
        "seed": _seed(cells.get("seed", ""), comma),
        "steady": _FLAGS.get(cells.get("steady", "").lower() or "unknown"),
        "transport": transport,
    }


def _rates_by_user(cells: Cells, row: Row, comma: bool) -> list[float] | None:
    """Return each user's rate. Without that column, return them if the row shows them equal."""
    if cell := cells.get("rates_by_user", "").strip("[] "):
        words = re.split(r",?\s+", cell)  # pandas writes a list as [0.5, 0.25]
        rates = [_number("each of rates_by_user", word, comma) or 0 for word in words]
        if len(rates) != (row["users"] or len(rates)) or not all(rates):
            raise BadInput(
                f"rates_by_user must have a rate above 0 for each user, not {cell!r:.80}"
            )
        return rates
    if not (row["users"] and row["slots"] and row["blocks"]):
        return None
    # No user has fewer bits in a block than its length, so none has more if that is their mean.
    slowest = row["block_bits"] * row["blocks"] / row["slots"]
    is_equal = math.isclose(slowest, row["rate_per_user"], rel_tol=0.01)
    return [row["rate_per_user"]] * int(row["users"]) if is_equal else None


def _seed(cell: str, comma: bool) -> float | str | None:
    """Return a seed in a form in which its spellings, such as 1000, 1000.0 and 1,000, are equal."""
    with suppress(ValueError):
        return int(cell)  # A float would lose the last digits of a large one.
    with suppress(ValueError):
        return _value(cell, comma, whole=True)
    return cell or None


def _check(row: Row) -> None:
    if row["format_version"] not in (None, VERSION):
        raise BadInput(f"format_version must be {VERSION}, the only one that this adder-mac reads")
    if row["block_bits"] < 1:
        raise BadInput("block_bits must be at least 1")
    if row["users"] not in (None, *range(MIN_USERS, MAX_USERS + 1)):
        raise BadInput(f"users must be from {MIN_USERS} to {MAX_USERS}")


def _error_rates(row: Row) -> Row:
    """Recompute a row's block error rate and its confidence interval if rounding spoiled them.

    Return the corrected columns, or an empty dictionary if none need correcting.
    """
    errors, blocks, bler = row["block_errors"], row["blocks"], row["bler"]
    in_order = row["bler_low"] <= bler <= row["bler_high"] <= 1
    if in_order and (row["bler_low"] if errors else row["bler_high"]):
        return {}
    if errors is None or not blocks or errors > blocks:
        raise BadInput(
            "the block error rate and its bounds (bler, bler_low, bler_high) are rounded to 0 or "
            "out of order, and cannot be recomputed without valid block_errors and blocks"
        )
    low, high = error_interval(errors, blocks)
    return {"bler": errors / blocks, "bler_low": low, "bler_high": high}


def _number(name: str, cell: str, comma: bool) -> float | None:
    if not cell:
        return None
    try:
        value = _value(cell, comma, whole=name in _WHOLE)
    except ValueError:
        value = math.nan
    if not 0 <= value < 1e18 or (name in _WHOLE and not value.is_integer()):
        kind = "whole number" if name in _WHOLE else "number"
        raise BadInput(f"{name} must be a {kind} from 0 to 1e18, not {cell!r:.40}")
    return value


def _value(cell: str, comma: bool, whole: bool) -> float:
    """Read a number as a spreadsheet may write it: with grouping, a decimal comma or `%`."""
    if whole and (grouped := _GROUPED.fullmatch(cell)):
        return float(cell.removesuffix(grouped[3] or "").replace(grouped[1], ""))
    mark, grouping = ",." if comma else ".,"
    digits = re.sub(r"['\s%]", "", cell)
    if re.match(rf"[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{mark}|$)", digits):
        digits = digits.replace(grouping, "")
    return float(digits.replace(mark, ".")) / (100 if cell.endswith("%") else 1)
