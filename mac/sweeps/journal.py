"""Logs each finished run of a sweep in a file beside the results, so that the sweep can resume.

This journal also has a digest of each results table written, which tells the sweep's own file from
an edited one.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from xxhash import xxh3_64_hexdigest

from mac.codes.interface.traits import traits_of
from mac.common.notices import notice
from mac.common.option_names import option, typed
from mac.common.wording import writing
from mac.errors import BadInput, Unwritable
from mac.storage import journal, safe
from mac.storage.journal import Journal, Record
from mac.sweeps.chunks import Chunk, Measurement
from mac.sweeps.plan import Plan, Point
from mac.version import __version__

FORMAT, VERSION = "adder-mac/sweep", 1
MAX_TABLE_BYTES = 1 << 28


class SweepJournal:
    """The open log of a sweep's finished runs, which also writes the results table `out`.

    `force` discards the runs logged earlier. Even then, nothing on disk changes until the first new
    run has finished.
    """

    def __init__(self, path: Path, descriptor: int, out: Path, plan: Plan, force: bool) -> None:
        self._path, self._descriptor, self._out = path, descriptor, out
        self._plan, self._force = plan, force
        self._journal: Journal | None = None
        self._tables = {str(record.get("table")) for record in journal.read_records(path)}

    def earlier(self) -> Iterator[tuple[Chunk, Measurement]]:
        """Yield each range of blocks that the sweep has already measured, with its measurement.

        Raise `BadInput` if the journal was written for a sweep with other settings.
        """
        if self._force:
            return
        journal.check_appendable(self._path)
        points, header, spoilt = set(self._plan.points), None, False
        seeds = dict.fromkeys(point.seed for point in self._plan.points)
        try:
            for record in journal.read_records(self._path):
                if header is None or "chunk" not in record:
                    journal.check_format(record, FORMAT, VERSION, self._path)
                    header = record
                    continue
                chunk = Chunk.from_record(record["chunk"], header["seed"])
                if chunk.point.seed not in seeds:
                    mine = " or ".join(map(str, seeds))
                    raise self._foreign(f"its seed is {chunk.point.seed}, not {mine:.80}")
                if chunk.point not in points:
                    raise self._foreign(f"this plan lacks its point {chunk.point}")
                self._check_code(header, chunk.point.code)
                if header.get("barriers") or not self._needs_barriers(chunk.point):
                    yield chunk, Measurement.from_record(record["counts"])
                elif not spoilt:
                    spoilt = True
                    notice(
                        "the stored results for table codes under feedback-noise are measured "
                        "again, since an older adder-mac got them wrong"
                    )
        except (LookupError, TypeError, AttributeError):
            raise BadInput(f"{self._path} is damaged; {_remedy()}") from None
        if header is None and safe.holds_data(self._out):
            raise BadInput(
                f"{self._out} exists, without the {self._path.name} needed to resume; {_remedy()}"
            )

    def add(self, chunk: Chunk, counts: Measurement, table: bytes | None) -> None:
        """Log that the range of blocks `chunk` has been sent, with its measurement `counts`.

        `table` is the CSV that is about to be written, if any. Its digest is recorded too.
        """
        stamp = {"table": xxh3_64_hexdigest(table)} if table else {}
        self._append({"chunk": asdict(chunk), "counts": asdict(counts)} | stamp)

    def write_table(self, table: bytes) -> None:
        """Write the results file. An old one that someone has edited is kept under another name."""
        with writing(self._out, Unwritable):
            present = self._digest_of_table()
        digest = xxh3_64_hexdigest(table)
        if digest not in self._tables:
            self._append(self._header() | {"table": digest})
        if digest != present:
            safe.write_file(self._out, table, may_replace=present in self._tables)

    def _digest_of_table(self) -> str | None:
        if not safe.holds_data(self._out):
            return None
        with self._out.open("rb") as file:
            return xxh3_64_hexdigest(file.read(MAX_TABLE_BYTES))

    def _append(self, record: Record) -> None:
        with writing(self._path, Unwritable):
            if self._journal is None:
                if self._force:
                    os.ftruncate(self._descriptor, 0)
                self._journal = Journal(self._descriptor)
                if "chunk" in record:
                    self._journal.append(self._header())
            self._journal.append(record)
        self._tables.add(str(record.get("table")))

    def _check_code(self, header: Record, name: str) -> None:
        code = self._plan.codes[name]
        if header["codes"][name] != code.fingerprint:
            raise self._foreign(f"the code {name} has changed")
        if module := code.origin.changed_since(header.get("imports", {}).get(name, {})):
            raise self._foreign(f"{module}, which {name} uses, has changed")

    def _needs_barriers(self, point: Point) -> bool:
        """Return whether old releases measured these settings wrongly, so they must be run again.

        That is so for a code with a `Barrier` under `feedback-noise`. Without it, one misheard
        block would spoil the rest of its batch.
        """
        misheard = any(fault.kind == "feedback-noise" for fault in point.faults)
        return misheard and traits_of(self._plan.codes[point.code]).has_barrier

    def _foreign(self, difference: str) -> BadInput:
        holder = self._out if self._out.exists() else self._path
        return BadInput(f"{holder} is from another plan: {difference}; {_remedy()}")

    def _header(self) -> Record:
        plan = self._plan
        return {
            "format": FORMAT,
            "version": VERSION,
            "adder_mac": __version__,
            "seed": plan.points[0].seed,
            "timeout": plan.timeout,
            "max_blocks": plan.max_blocks,
            "max_bits": plan.max_bits,
            "max_errors": plan.max_errors,
            "chunk_bits": plan.chunk_bits,
            "codes": {name: code.fingerprint for name, code in plan.codes.items()},
            "imports": {name: code.origin.imports for name, code in plan.codes.items()},
            "barriers": True,
            "points": list(map(asdict, plan.points)),
        }


@contextmanager
def open_journal(out: Path, plan: Plan, force: bool) -> Iterator[SweepJournal]:
    """Check that the results file `out` can be written, and give its journal, locked.

    With `force`, the sweep starts again, whatever the journal holds.
    """
    path = Path(f"{out}.journal")
    with ExitStack() as stack:
        with writing(out, BadInput):
            if plan.file and safe.same_file(out, plan.file):
                raise BadInput(
                    f"{out} is the plan file and would be overwritten; {_another_file()}"
                )
            safe.check_destination(out, plan.inputs)
            safe.check_destination(path, [*plan.inputs, out])
            if out.exists() and not out.is_file():
                raise BadInput(f"{out} is not a regular file")
            if path.exists() and journal.header_of(path, FORMAT) is None:
                if not force:
                    raise BadInput(f"{path} is not a sweep's journal; {_remedy()}")
                safe.set_aside(path)
            stack.enter_context(safe.made_folder(path.parent))
            rival = f"another sweep is writing {out}"
            unguarded = f"another sweep from writing {out}"
            descriptor = stack.enter_context(
                safe.locked(path, journal.APPENDING | os.O_CREAT, rival, unguarded)
            )
        try:
            yield SweepJournal(path, descriptor, out, plan, force)
        finally:
            with suppress(OSError):
                if not os.fstat(descriptor).st_size:
                    path.unlink()


def _another_file() -> str:
    return f"choose another file for {option('out')}"


def _remedy() -> str:
    return f"{_another_file()}, or start again with {typed(force=True)}"
