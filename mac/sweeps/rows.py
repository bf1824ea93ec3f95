"""Builds a sweep's CSV table: a row per combination of settings, with confidence intervals."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from mac.analysis.intervals import bit_error_interval, error_interval, sample_deviation
from mac.codes.interface.layout import widths_of
from mac.codes.interface.traits import traits_of
from mac.common.wording import printable
from mac.errors import BadInput
from mac.runs.notes import notes_on_settings
from mac.sweeps.chunks import Measurement
from mac.sweeps.plan import Plan, Point
from mac.sweeps.point_progress import PointProgress
from mac.sweeps.rate_interval import MeasuredCode, rate_interval
from mac.version import __version__

VERSION = 1
_FIRST_AXES = ("code", "block_bits", "fault", "arq", "transport", "slots_per_round")
_FORMULA_STARTS = ("=", "+", "-", "@")
_ENDED_EARLY = (
    "A block of this code ends at its first impossible sum, so the rate counts bits that were "
    "never sent; compare goodput_per_user, which counts only right blocks."
)

Row = dict[str, Any]


def row_of(plan: Plan, number: int, progress: PointProgress) -> Row:
    """Return the results row for one combination of settings, from the totals in `progress`.

    The row has the settings, the counts of blocks, slots and errors, and the rates with their
    confidence intervals. `number` is the row's number. If no block was measured, the rates are
    None.
    """
    point, counts = progress.point, progress.counts
    code, settings = plan.codes[point.code], plan.settings_at(point)
    rate_low, rate_high = rate_interval(MeasuredCode.of(code, point.block_bits), point, counts)
    errors = error_interval(counts.block_errors, counts.blocks) if counts.blocks else (None, None)
    runs = counts.timed_runs
    timed = runs or not counts.blocks  # or else the times are from batches of unknown size
    by_user = list(counts.bit_errors_by_user) or [0] * code.users
    payloads = [bits * counts.blocks for bits in widths_of(code, point.block_bits)]
    notes = list(map(str, notes_on_settings(code, settings)))
    # Without a remedy, the settings alone have led to such a note.
    if counts.block_errors and traits_of(code).stops_on_error and (point.arq or point.repair):
        notes.append(_ENDED_EARLY)
    row = {
        "point": number,
        **{axis: getattr(point, axis) for axis in _FIRST_AXES},
        "blocks": counts.blocks,
        "block_errors": counts.block_errors,
        "bit_errors": counts.bit_errors,
        "slots": counts.slots,
        "rate_per_user": _ratio(counts.payload_bits / code.users, counts.slots),
        "rate_low": rate_low,
        "rate_high": rate_high,
        "bler": _ratio(counts.block_errors, counts.blocks),
        "bler_low": errors[0],
        "bler_high": errors[1],
        "ber": _ratio(counts.bit_errors, counts.payload_bits),
        "goodput_per_user": _ratio(counts.good_bits / code.users, counts.slots),
        "repeats": counts.repeats,
        "retransmissions": counts.retransmissions,
        "seconds": counts.seconds,
        "simulated_seconds": counts.simulated_seconds or None,
        "bits_per_second": _ratio(
            counts.timed_bits if runs else counts.good_bits,
            counts.simulated_seconds or counts.seconds,
        ),
        "failed_blocks": " ".join(map(str, counts.failed_blocks)),
        "complete": progress.complete,
        "users": code.users,
        "seed": point.seed,
        "max_blocks": plan.blocks_at(point),
        "max_errors": plan.max_errors,
        "adder_mac": __version__,
        "format_version": VERSION,
        "chunk_bits": plan.chunk_bits,
        "fingerprint": code.fingerprint,
        "slots_per_second": _ratio(counts.timed_slots if runs else counts.slots, counts.seconds),
        "batch_bits": settings.batch_bits if timed else None,
        "window": settings.window if timed else None,
        "timed_blocks": counts.timed_blocks or counts.blocks,
        "steady": settings.is_steady(counts.timed_blocks // runs) if runs else None,
        "missed_faults": counts.missed_faults,
        "timeout": plan.timeout,
        "error": progress.failure,
        "replay": progress.replay,
        "repair": point.repair,
        "scramble": point.scramble,
        "slots_deviation": sample_deviation(counts.blocks, counts.slots, counts.slots_squared)
        if counts.blocks > 1
        else None,
        "notes": notes,
        "bit_errors_by_user": by_user if sum(by_user) == counts.bit_errors else None,
        "sum_rate": _ratio(counts.payload_bits, counts.slots),
        "rates_by_user": [bits / counts.slots for bits in payloads] if counts.slots else None,
        "noise": _plain_noise(point, code.users),
        **_spread_of_bit_errors(counts),
    }
    # Released columns keep their places, so any newer axis comes last.
    return row | {axis: value for axis, value in vars(point).items() if axis not in row}


def _plain_noise(point: Point, users: int) -> float:
    """Return the chance that noise without bursts changes a sum, at the settings in `point`."""
    chance = 0.0
    for fault in point.faults:
        if fault.kind == "noise" and not fault.burst:
            chance += fault.p * (1 - chance - chance / users)  # A second change may undo the first.
    return chance


def _spread_of_bit_errors(counts: Measurement) -> Row:
    """Return the columns that need each block's wrong bits, which older releases did not count."""
    low = high = deviation = None
    if counts.blocks and not counts.unsquared_errors:
        errors, squares = counts.bit_errors, counts.bit_errors_squared
        low, high = bit_error_interval(
            counts.blocks, counts.block_errors, counts.payload_bits, errors, squares
        )
        deviation = sample_deviation(counts.blocks, errors, squares) if counts.blocks > 1 else 0.0
    return {"ber_low": low, "ber_high": high, "bit_errors_deviation": deviation}


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def given(row: Row, column: str) -> float:
    """Return a row's number in this column. Raise `BadInput` if it was deleted from the table."""
    if row[column] is None:
        raise BadInput(f"this figure needs a value in the column {column} in every row of results")
    return float(row[column])


def as_csv(rows: Sequence[Row]) -> bytes:
    """Return the rows as the bytes of a CSV file, in which no text can be taken for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows([_cell(row.get(column)) for column in rows[0]] for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = " ".join(map(str, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return "'" * value.startswith(_FORMULA_STARTS) + printable(value)
    return value
