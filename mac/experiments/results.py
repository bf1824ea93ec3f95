"""The results table: one row per point, kept as CSV."""

import csv
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mac.errors import BadInput, Failure, writing
from mac.experiments.chunks import Counts
from mac.experiments.intervals import error_interval, rate_interval
from mac.experiments.plan import Plan, Point
from mac.version import __version__

VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@")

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
        "chunk_bits": plan.chunk_bits,
        "fingerprint": plan.codes[point.code].fingerprint,
        "slots_per_second": counts.slots / counts.seconds,
    }


def given(row: Row, column: str) -> float:
    """A number that a table cut down in a spreadsheet may lack."""
    if row[column] is None:
        raise BadInput(f"this figure needs {column} in every row")
    return float(row[column])


def write_rows(path: Path, rows: Sequence[Row]) -> None:
    """Replace the file in one step, so that it is whole whenever it is read."""
    draft = Path(f"{path}.part")
    with writing(path, Failure):
        with draft.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(rows[0])
            writer.writerows(map(_cell, row.values()) for row in rows)
        draft.replace(path)


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
