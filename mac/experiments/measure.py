"""Sends one chunk and counts what happened. This is all that a worker does."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory
from typing import NamedTuple

from mac.codes.base import Code
from mac.codes.registry import BUILT_IN, load_code
from mac.errors import Failure, MacError
from mac.experiments.chunks import LISTED_BLOCKS, Chunk, Counts
from mac.experiments.plan import Plan, locate_code
from mac.runs.local import run

Outcome = Counts | str
"""A chunk's counts, or why there are none."""


@dataclass(frozen=True)
class PortableCode:
    """A code as a worker needs it. With `source`, the worker need not see the user's file."""

    spec: str
    fingerprint: str
    source: bytes | None = None
    sweep: str = field(default_factory=token_hex)
    """A worker that outlives the sweep loads the code afresh for the next one."""

    @classmethod
    def of(cls, plan: Plan, name: str, with_source: bool) -> PortableCode:
        file, rest = locate_code(name, plan.folder)
        fingerprint = plan.codes[name].fingerprint
        if file and with_source:
            return cls(file.name + rest, fingerprint, file.read_bytes())
        return cls(f"{file or ''}{rest}", fingerprint)

    @contextmanager
    def unpacked(self) -> Iterator[tuple[str, Code]]:
        """The code, and a name under which this machine can load it meanwhile."""
        with TemporaryDirectory(prefix="mac-") as folder:
            spec = self.spec
            if self.source is not None:
                file, rest = locate_code(spec, Path(folder))
                assert file is not None
                Path(folder, file.name).write_bytes(self.source)
                spec = f"{Path(folder, file.name)}{rest}"
            code = load_code(spec)
            if code.fingerprint != self.fingerprint:
                raise Failure(f"{code.name} is no longer the code that the sweep began with")
            yield spec, code


class Task(NamedTuple):
    chunk: Chunk
    code: PortableCode


def measure(task: Task) -> Outcome:
    try:
        if not task.chunk.point.timed:
            return _send(task.chunk, _loaded(task.code))
        with task.code.unpacked() as (spec, _):
            return _send(task.chunk, spec)
    except MacError as error:
        return str(error)


@lru_cache(maxsize=32)
def _loaded(portable: PortableCode) -> Code | str:
    """Loading a large table takes longer than a chunk does. Built-in codes run faster by name."""
    with portable.unpacked() as (spec, code):
        return spec if spec in BUILT_IN else code


def _send(chunk: Chunk, code: Code | str) -> Counts:
    point = chunk.point
    report = run(
        code=code,
        random_blocks=chunk.blocks,
        block_bits=point.block_bits,
        seed=chunk.seed,
        faults=[str(fault) for fault in point.faults if fault.block < chunk.blocks],
        arq=point.arq,
        transport=point.transport,
        slots_per_round=point.slots_per_round or None,
    )
    if report.block_errors is None or report.bit_errors is None:
        raise Failure(report.error)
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
