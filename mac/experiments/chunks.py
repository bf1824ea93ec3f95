"""A chunk is the unit of work: consecutive blocks of one point, sent as one run.

Its size and seed follow from its place alone, so counts do not depend on who runs it or when.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mac.codes.registry import load_code
from mac.errors import Failure
from mac.experiments.plan import Plan, Point, locate_code
from mac.runs.local import run

LISTED_BLOCKS = 10


@dataclass(frozen=True)
class Counts:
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

    def __add__(self, later: Counts) -> Counts:
        sums = {f.name: getattr(self, f.name) + getattr(later, f.name) for f in fields(self)}
        return Counts(**sums | {"failed_blocks": sums["failed_blocks"][:LISTED_BLOCKS]})


@dataclass(frozen=True)
class Chunk:
    point: Point
    first_block: int
    blocks: int
    seed: int


@dataclass(frozen=True)
class PortableCode:
    """A code as a worker needs it. With `source`, the worker need not see the user's file."""

    spec: str
    fingerprint: str
    source: bytes | None = None

    @classmethod
    def of(cls, plan: Plan, name: str, with_source: bool) -> PortableCode:
        file, rest = locate_code(name, plan.folder)
        fingerprint = plan.codes[name].fingerprint
        if file and with_source:
            return cls(file.name + rest, fingerprint, file.read_bytes())
        return cls(f"{file or ''}{rest}", fingerprint)


def chunks_of(plan: Plan, point: Point) -> Iterator[Chunk]:
    """Chunks start small, to stop soon after `max_errors`, and grow to the code's batch."""
    largest, end = plan.codes[point.code].batch_bits, plan.blocks_at(point)
    first, bits = 0, max(largest // 16, 1)
    while first < end:
        blocks = min(max(bits // point.block_bits, 1), end - first)
        entropy = np.random.SeedSequence(plan.seed, spawn_key=(point.block_bits, first))
        yield Chunk(point, first, blocks, int(entropy.generate_state(1, np.uint64)[0]))
        first, bits = first + blocks, min(4 * bits, largest)


def measure(chunk: Chunk, code: PortableCode) -> Counts:
    if code.source is None:
        return _measure(chunk, code.spec, code.fingerprint)
    with TemporaryDirectory(prefix="mac-") as folder:
        Path(folder, code.spec.partition(":")[0]).write_bytes(code.source)
        return _measure(chunk, str(Path(folder, code.spec)), code.fingerprint)


def _measure(chunk: Chunk, spec: str, fingerprint: str) -> Counts:
    point = chunk.point
    if load_code(spec).fingerprint != fingerprint:
        raise Failure(f"a worker's {point.code} is not the code that the sweep began with")
    report = run(
        code=spec,
        random_blocks=chunk.blocks,
        block_bits=point.block_bits,
        seed=chunk.seed,
        faults=point.faults,
        arq=point.arq,
        transport=point.transport,
        slots_per_round=point.slots_per_round or None,
    )
    if report.block_errors is None or report.bit_errors is None:
        raise Failure(f"{point}: {report.error}")
    return Counts(
        blocks=report.blocks,
        block_errors=report.block_errors,
        bit_errors=report.bit_errors,
        slots=report.slots,
        slots_squared=report.slots_squared,
        payload_bits=sum(report.payload_bits),
        good_bits=round((report.goodput_per_user or 0) * report.slots * len(report.payload_bits)),
        repeats=report.repeats,
        retransmissions=report.retransmissions,
        seconds=report.seconds,
        simulated_seconds=report.simulated_seconds or 0.0,
        failed_blocks=tuple(chunk.first_block + n for n in report.failed_blocks[:LISTED_BLOCKS]),
    )
