"""Estimates each plotted value and its 95% confidence interval, pooling the results over seeds."""

from collections.abc import Callable, Sequence
from itertools import groupby
from math import inf
from statistics import fmean
from typing import NamedTuple

from mac.analysis.intervals import bit_error_interval, error_interval, margin_of_mean
from mac.loading import built_in, is_built_in
from mac.sweeps.chunks import Measurement
from mac.sweeps.plan import Point
from mac.sweeps.rate_interval import MeasuredCode, channel_faults, rate_interval
from mac.sweeps.rows import Row, given

_COUNTS = ("blocks", "block_errors", "slots", "repeats", "users", "slots_deviation")

Estimator = Callable[[Sequence[Row]], tuple[float, float, float]]


class Estimate(NamedTuple):
    """A plotted point, with the `low` and `high` ends of the 95% confidence interval of `y`."""

    x: float
    y: float
    low: float
    high: float


def estimates(curve: Sequence[Row], estimator: Estimator) -> list[Estimate]:
    """Return a y value and its confidence interval for each x of a curve.

    `curve` holds rows of sweep results, sorted by x. `estimator` turns the rows that share an x
    into (y, low, high).
    """
    places = groupby((row for row in curve if not row["failed"]), key=lambda row: row["x"])
    return [Estimate(x, *estimator(list(rows))) for x, rows in places]


def mean_of(value: Callable[[Row], float]) -> Estimator:
    """Return a function that averages `value` over rows of results, giving (mean, low, high).

    `low` and `high` bound Student's 95% confidence interval. For one row, both equal the mean.
    """

    def estimator(repeats: Sequence[Row]) -> tuple[float, float, float]:
        values = list(map(value, repeats))
        mean, margin = fmean(values), margin_of_mean(values) if len(values) > 1 else 0
        return mean, max(mean - margin, 0), mean + margin

    return estimator


def is_delivered(row: Row) -> bool:
    """Return whether, with this result row's settings, the receiver knows which blocks are right.

    It does on an error-free channel, with `arq` (checksums and resending), and with `repair` (error
    correction) if `noise` is the only fault that changes sums.
    """
    kinds = {fault.kind for fault in channel_faults(row["faults"])}
    if row["arq"] or (row["repair"] and kinds == {"noise"}):
        return True
    return not kinds and not row["bler"]


def rate(repeats: Sequence[Row]) -> tuple[float, float, float]:
    """Return the rate per user and its 95% confidence interval, as (rate, low, high).

    `repeats` are rows of sweep results that differ only in their seed, and are pooled.
    """
    y = fmean(row["rate_per_user"] for row in repeats)
    if len(repeats) > 1 and not all(row["rate_low"] for row in repeats):
        _, low, high = mean_of(lambda row: row["rate_per_user"])(repeats)
        return y, low, min(high, max(y, 1))  # a user sends one bit a slot
    lows = [row["rate_low"] or y for row in repeats]
    highs = [row["rate_high"] or (max(y, 1) if row["rate_low"] else y) for row in repeats]
    if len(repeats) == 1 or any(row[name] is None for row in repeats for name in _COUNTS):
        return y, fmean(lows), fmean(highs)
    y, pooled_low, pooled_high = _pooled_rate(repeats)
    # The rows were made with the code at hand, so they may know more, such as that it is exact.
    low, high = max(pooled_low or 0, min(lows)), min(pooled_high or inf, max(highs))
    return y, min(low, y), max(high, y)


def _pooled_rate(repeats: Sequence[Row]) -> tuple[float, float | None, float | None]:
    """Return (rate per user, low, high), pooling the blocks of result rows that differ in seed.

    `low` and `high` bound the 95% confidence interval, and are None if not known.
    """
    first, counts = repeats[0], Measurement()
    users, block_bits = int(first["users"]), int(first["block_bits"])
    for row in repeats:
        blocks, slots = int(row["blocks"]), int(row["slots"])
        counts += Measurement(
            blocks=blocks,
            block_errors=int(row["block_errors"]),
            slots=slots,
            slots_squared=_squares(blocks, slots, row["slots_deviation"]),
            payload_bits=_payload_bits(row),
            repeats=int(row["repeats"]),
        )
    if not (counts.slots and counts.payload_bits):  # a spreadsheet has rounded them away
        return fmean(row["rate_per_user"] for row in repeats), None, None
    # A table only names its code, and drawing it must never run a file of the user's.
    ours = is_built_in(first["code"]) and built_in(first["code"])
    code = MeasuredCode.of(ours, block_bits) if ours else MeasuredCode(users)
    point = Point(
        first["code"], block_bits, first["fault"], first["arq"], "memory", 0, repair=first["repair"]
    )
    return counts.payload_bits / users / counts.slots, *rate_interval(code, point, counts)


def _squares(samples: int, total: int, deviation: float) -> int:
    """Return the sum of the squares of so many numbers, from their sum and standard deviation."""
    return total**2 // max(samples, 1) + round((samples - 1) * deviation**2)


def goodput(repeats: Sequence[Row]) -> tuple[float, float, float]:
    """Return the goodput (the rate times the share of right blocks) as (value, low, high).

    `repeats` are rows of sweep results that differ only in their seed. `low` and `high` bound the
    95% confidence interval.
    """
    values = [given(row, "goodput_per_user") for row in repeats]
    if len(repeats) > 1 and any(row[name] is None for row in repeats for name in _COUNTS[:2]):
        return mean_of(lambda row: row["goodput_per_user"])(repeats)
    y, low, high = rate(repeats)
    wrong, fewest_wrong, most_wrong = error_rate(repeats)
    if not wrong and all(map(is_delivered, repeats)):
        return y, low, high  # here every block arrives by design, and not by luck
    y = values[0] if len(values) == 1 else y * (1 - wrong)
    return y, min(low * (1 - most_wrong), y), max(high * (1 - fewest_wrong), y)


def error_rate(repeats: Sequence[Row]) -> tuple[float, float, float]:
    """Return the block error rate and its 95% confidence interval, as (rate, low, high).

    `repeats` are rows of sweep results that differ only in their seed, and are pooled.
    """
    if len(repeats) == 1:
        return repeats[0]["bler"], repeats[0]["bler_low"], repeats[0]["bler_high"]
    errors, blocks = (
        sum(int(given(row, key)) for row in repeats) for key in ("block_errors", "blocks")
    )
    return errors / blocks, *error_interval(errors, blocks)


def bit_error_rate(repeats: Sequence[Row]) -> tuple[float, float, float]:
    """Return the bit error rate and its 95% confidence interval, as (rate, low, high).

    `repeats` are rows of sweep results that differ only in their seed, and are pooled.
    """
    first = repeats[0]
    if not any(row["bler"] for row in repeats):
        return error_rate(repeats)  # Nothing shows how much of a wrong block would be wrong.
    if len(repeats) == 1 and first["ber"] and first["ber_low"] and first["ber_high"]:
        return first["ber"], first["ber_low"], first["ber_high"]
    if any(row["bit_errors_deviation"] is None for row in repeats):
        return mean_of(_wrong_share)(repeats)
    blocks, block_errors, errors = (
        sum(int(given(row, key)) for row in repeats)
        for key in ("blocks", "block_errors", "bit_errors")
    )
    squares = sum(
        _squares(int(row["blocks"]), int(row["bit_errors"]), row["bit_errors_deviation"])
        for row in repeats
    )
    bits = max(sum(map(_payload_bits, repeats)), errors, 1)
    return errors / bits, *bit_error_interval(blocks, block_errors, bits, errors, squares)


def _wrong_share(row: Row) -> float:
    """Return a row's bit error rate, from its counts if a spreadsheet has rounded it to 0."""
    if row["ber"] or not row["bler"]:
        return float(row["ber"] or 0)
    return given(row, "bit_errors") / max(_payload_bits(row), 1)


def _payload_bits(row: Row) -> int:
    return round(given(row, "rate_per_user") * given(row, "slots") * given(row, "users"))
