"""Divides the blocks that a sweep sends at each combination of settings into separate runs.

Such a run is a *chunk*, the unit of work of a sweep. Its size and seed follow from its place alone,
so counts do not depend on who runs it or when. Stored results rest on these rules, so they must
never change.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from itertools import zip_longest

import numpy as np

from mac.codes.interface.layout import Layout, widths_of
from mac.codes.interface.traits import traits_of
from mac.common.wording import at
from mac.errors import BadInput
from mac.protocol.feasibility import check_faults_fit
from mac.storage.journal import Record
from mac.sweeps.plan import Plan, Point

LISTED_BLOCKS = 10
_TIMES = ("seconds", "simulated_seconds", "retransmissions")


@dataclass(frozen=True)
class Chunk:
    """A sweep's unit of work: consecutive blocks at one combination of settings, and their seed."""

    point: Point
    first_block: int
    blocks: int
    seed: int

    @classmethod
    def from_record(cls, record: Record, plans_seed: int = 0) -> Chunk:
        """Return the chunk (a range of a sweep's blocks) that this record of a journal describes.

        `plans_seed` is used if the record's settings have no seed.
        """
        values: Record = record | {"point": Point(**{"seed": plans_seed} | record["point"])}
        return cls(**values)

    @property
    def end(self) -> int:
        """The number of the first block after this range of blocks."""
        return self.first_block + self.blocks


@dataclass(frozen=True)
class Measurement:
    """The counts of blocks, slots and errors, and the times, of one or more runs of a sweep.

    Measurements can be added. Times can be compared only between runs whose batch size is known, so
    the `timed_` fields cover only those. A total that has any such run leaves out the times and
    resends of the others.
    """

    blocks: int = 0
    block_errors: int = 0
    bit_errors: int = 0
    slots: int = 0
    slots_squared: int = 0
    payload_bits: int = 0
    good_bits: int = 0
    repeats: int = 0
    retransmissions: int = 0
    seconds: float = 0.0
    simulated_seconds: float = 0.0
    failed_blocks: tuple[int, ...] = ()
    timed_runs: int = 0
    timed_blocks: int = 0
    timed_slots: int = 0
    timed_bits: int = 0
    missed_faults: int = 0
    bit_errors_by_user: tuple[int, ...] = ()
    """It adds up to less than `bit_errors` if an older release has measured some of the runs."""
    bit_errors_squared: int = 0
    """The sum of the squares of each block's wrong bits."""
    unsquared_errors: int = 0
    """The wrong bits that this sum lacks, because an older release has counted them."""

    @classmethod
    def from_record(cls, record: Record) -> Measurement:
        """Rebuild a measurement from its stored JSON record. A damaged one raises `TypeError`."""
        values: Record = record | {"failed_blocks": tuple(record["failed_blocks"])}
        values["bit_errors_by_user"] = tuple(record.get("bit_errors_by_user", ()))
        if "bit_errors_squared" not in record:
            errors, blocks = record["bit_errors"], record["block_errors"]
            if blocks in (1, errors):  # They are all in one block, or each in another.
                values["bit_errors_squared"] = errors**2 // max(blocks, 1)
            else:
                values["unsquared_errors"] = errors
        return cls() + cls(**values)  # the sum raises a TypeError on anything that is no number

    def __add__(self, later: Measurement) -> Measurement:
        sums = {f.name: getattr(self, f.name) + getattr(later, f.name) for f in fields(self)}
        if bool(self.timed_runs) != bool(later.timed_runs):
            timed = self if self.timed_runs else later
            sums |= {name: getattr(timed, name) for name in _TIMES}
        by_user = zip_longest(self.bit_errors_by_user, later.bit_errors_by_user, fillvalue=0)
        sums["bit_errors_by_user"] = tuple(map(sum, by_user))
        return Measurement(**sums | {"failed_blocks": sums["failed_blocks"][:LISTED_BLOCKS]})


def chunk_at(plan: Plan, point: Point, block: int) -> Chunk:
    """Return the range of blocks, sent as one run of a sweep, that contains block number `block`.

    `point` is the combination of settings being measured. Unless `plan` fixes their size, the
    ranges start small and grow, so that a sweep can stop soon after it has seen enough errors.
    """
    code = plan.codes[point.code]
    largest = plan.chunk_bits or traits_of(code).chunk_bits or code.batch_bits
    first, bits = 0, plan.chunk_bits or max(largest // 16, 1)
    while True:
        blocks = max(bits // point.block_bits, 1)
        if bits == largest or block < first + blocks:
            break
        first, bits = first + blocks, min(4 * bits, largest)
    first = block - (block - first) % blocks
    entropy = np.random.SeedSequence(point.seed, spawn_key=(point.block_bits, first))
    seed = int(entropy.generate_state(1, np.uint64)[0])
    return Chunk(point, first, min(blocks, plan.blocks_at(point) - first), seed)


def check_faults_happen(plan: Plan, point: Point) -> None:
    """Raise `BadInput` if a fault in the settings `point` would never happen, or forces a timeout.

    A sweep sends its blocks in several runs, and a fault's `block=` counts from the start of each.
    So at least one run must reach that block.
    """
    longest = _longest_chunk(plan, point) if point.faults else 0
    for fault in point.faults:
        if fault.waits_for_block and fault.block >= longest:
            raise BadInput(
                f"fault {fault} would never happen: a sweep sends its blocks in separate runs, "
                f"block= counts from 0 in each, and with {point} the longest has {longest} "
                "block(s); raise chunk_bits or max_blocks"
            )
    code = plan.codes[point.code]
    sizes = [longest * bits for bits in widths_of(code, point.block_bits)]
    with at(point):
        check_faults_fit(code, plan.settings_at(point), Layout(code, point.block_bits, sizes))


def _longest_chunk(plan: Plan, point: Point) -> int:
    longest = block = 0
    for _ in range(5):  # by then they have stopped growing
        if block < plan.blocks_at(point):
            chunk = chunk_at(plan, point, block)
            longest, block = max(longest, chunk.blocks), chunk.end
    return longest
