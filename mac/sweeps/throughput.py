"""Chooses between the real and the virtual clock for the throughput of a table's rows."""

from collections.abc import Sequence
from typing import NamedTuple

from mac.sweeps.plan import faults_in
from mac.sweeps.rows import Row, given


class Throughput(NamedTuple):
    """A rate of delivered bits, and whether it was measured on the virtual clock."""

    bits_per_second: float
    simulated: bool


def waits_for_network(rows: Sequence[Row]) -> bool:
    """Return whether any row has a link or process fault, which the virtual clock can time."""
    faults = {row["fault"] for row in rows}
    return any(fault.layer != "channel" for text in faults for fault in faults_in(text))


def throughput(row: Row, waiting: bool) -> Throughput:
    """Return a row's delivered bits per second, and which clock measured them.

    `waiting` says that some row of its table has a link or process fault. A simulated row then uses
    the virtual clock. Otherwise that clock would show next to nothing, so the real time of the
    computation is used.
    """
    if waiting or row["transport"] != "memory":
        return Throughput(given(row, "bits_per_second"), row["transport"] == "memory")
    slots = row["slots_per_second"] or given(row, "slots") / given(row, "seconds")
    return Throughput(given(row, "goodput_per_user") * given(row, "users") * slots, False)
