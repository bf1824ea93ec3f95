"""Computes what formulas predict for a row of results. docs/plans.md gives the formulas."""

from collections.abc import Sequence
from math import ceil, inf
from statistics import fmean
from typing import Any

import numpy as np

from mac.analysis.bounds import noisy_bound
from mac.channel import planes_for
from mac.loading import built_in_traits
from mac.sweeps.rows import Row


def error_rates(row: Row, against: str, places: Sequence[float]) -> tuple[Any, Any] | None:
    """Return the block error rate that theory predicts for a row's settings, as a curve (xs, ys).

    x is the setting `against`, "noise" or "block_bits", and covers the range of the values in
    `places`. Return None where no formula applies: there is one only for a code that states it,
    under plain `noise`, with errors neither resent nor corrected.
    """
    faults = [fault for fault in row["faults"] if fault.layer == "channel"]
    corrected = row["arq"] or row["repair"]
    if corrected or [fault.kind for fault in faults] != ["noise"]:
        return None
    if against not in ("noise", "block_bits") or not faults[0].p or not places:
        return None
    if not (block_error_rate := built_in_traits(row["code"]).block_error_rate):
        return None
    xs = np.geomspace(min(places) / 1.3, max(places) * 1.3, 200)
    if against == "noise":
        xs = xs[xs < 1]
        return xs, block_error_rate(xs, row["block_bits"], faults[0].burst)
    return xs, block_error_rate(min(faults[0].p, 1 - 1e-12), xs, faults[0].burst)


def goodput_bound(rows: Sequence[Row]) -> tuple[Any, Any] | None:
    """Return an upper bound on the reliable rate per user against noise probability, as (xs, ys).

    The curve spans the x values of the result `rows`. Return None if they differ in their number of
    users, or if anything but independent noise changes their sums.
    """
    faults = [[fault for fault in row["faults"] if fault.layer == "channel"] for row in rows]
    plain = all(
        len(own) <= 1 and all(f.kind == "noise" and not f.burst for f in own) for own in faults
    )
    users, *others = {int(row["users"] or 3) for row in rows}
    if others or not plain or not (ps := [row["x"] for row in rows if row["x"]]):
        return None
    xs = np.geomspace(min(ps), max(ps), 200)
    return xs, [noisy_bound(users, float(p)) for p in xs]


def throughput(row: Row) -> float | None:
    """Predict the total bits per second of a long run with this result row's delay and bandwidth.

    Return None if no formula covers the row's settings.
    """
    faults = [fault for fault in row["faults"] if not fault.inert]
    lasting = all(
        f.kind in ("delay", "bandwidth") and f.from_ms is f.until_ms is None for f in faults
    )
    corrected = row["arq"] or row["repair"]
    if corrected or not (faults and lasting and row["users"] and row["goodput_per_user"]):
        return None
    users, planes = int(row["users"]), planes_for(row["users"])
    slots = min((f.rate / (1 if f.dir == "up" else planes) for f in faults if f.rate), default=inf)
    bits = slots * row["goodput_per_user"]
    if round_trip := max(_round_trip(row, user) for user in range(1, users + 1)):
        round_slots = built_in_traits(row["code"]).round_slots
        if not (round_slots and row["batch_bits"] and row["window"]):
            return None
        rounds = (row["batch_bits"] * n for n in round_slots)
        piece_slots = row["slots_per_round"]
        pieces = sum(ceil(slots / piece_slots) if piece_slots else 1 for slots in rounds)
        rates = row["rates_by_user"] or [1]  # A batch's size counts the slowest user's bits.
        in_flight = row["window"] * row["batch_bits"] * fmean(rates) / min(rates)
        bits = min(bits, in_flight / (pieces * round_trip))
    return float(users * bits) if bits < inf else None


def _round_trip(row: Row, user: int) -> float:
    delays = (fault for fault in row["faults"] if fault.kind == "delay" and fault.hits(user))
    return float(sum(fault.ms * (1 if fault.dir else 2) for fault in delays) / 1000)
