"""Decides whether a sweep's throughput is given in real time or in simulated time."""

from collections.abc import Sequence
from typing import NamedTuple

from mac.sweeps.plan import faults_in
from mac.sweeps.rows import Row, given


class Throughput(NamedTuple):
    """A rate of delivered bits, and whether it was measured on the virtual clock."""

    bits_per_second: float
    simulated: bool


def waits_for_network(rows: Sequence[Row]) -> bool:
    """Return whether any row of results has a fault that costs time: on a link or in a process."""
    faults = {row["fault"] for row in rows}
    return any(fault.layer != "channel" for text in faults for fault in faults_in(text))


def throughput(row: Row, waiting: bool) -> Throughput:
    """Return the delivered bits per second of a row of results, and which clock measured them.

    `waiting` says that some row of the same table has a link or process fault. Only then is a
    simulated run timed on the virtual clock, on which it would otherwise take almost no time.
    """
    if waiting or row["transport"] != "memory":
        return Throughput(given(row, "bits_per_second"), row["transport"] == "memory")
    slots = row["slots_per_second"] or given(row, "slots") / given(row, "seconds")
    return Throughput(given(row, "goodput_per_user") * given(row, "users") * slots, False)
