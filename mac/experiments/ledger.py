"""The journal beside a results file: every finished chunk, so that a sweep can resume."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path

from mac.codes.watched import Watched
from mac.errors import BadInput, Failure, writing
from mac.experiments.chunks import Chunk, Counts
from mac.experiments.plan import Plan
from mac.storage.journal import Journal, Record, check_format, read_records
from mac.version import __version__

FORMAT, VERSION = "adder-mac/sweep", 1
_REMEDY = "choose another --out, or start again with --force"


class Ledger:
    """Nothing on disk changes before the first new chunk is in, not even with `force`."""

    def __init__(self, path: Path, out: Path, plan: Plan, force: bool, files: ExitStack) -> None:
        self._path, self._out, self._plan, self._force, self._files = path, out, plan, force, files
        self._fingerprints = {name: code.fingerprint for name, code in plan.codes.items()}
        self._imports = {
            name: code.imports for name, code in plan.codes.items() if isinstance(code, Watched)
        }
        self._journal: Journal | None = None

    def earlier(self) -> Iterator[tuple[Chunk, Counts]]:
        if self._force:
            return
        points, header = set(self._plan.points), None
        try:
            for record in read_records(self._path):
                if header is None or "chunk" not in record:
                    check_format(record, FORMAT, VERSION, self._path)
                    header = record
                    continue
                chunk = Chunk.from_record(record["chunk"])
                code = chunk.point.code
                if header["seed"] != self._plan.seed:
                    raise self._foreign(f"its seed is {header['seed']}, not {self._plan.seed}")
                if chunk.point not in points:
                    raise self._foreign(f"this plan lacks its point {chunk.point}")
                if header["codes"][code] != self._fingerprints[code]:
                    raise self._foreign(f"the code {code} has changed")
                for module, digest in header.get("imports", {}).get(code, {}).items():
                    if self._imports[code].get(module, digest) != digest:
                        raise self._foreign(f"{module}, which {code} imports, has changed")
                yield chunk, Counts.from_record(record["counts"])
        except (LookupError, TypeError, AttributeError):
            raise BadInput(f"{self._path} is damaged; {_REMEDY}") from None
        if header is None and self._out.exists() and self._out.stat().st_size:
            raise BadInput(
                f"{self._out} exists, without the {self._path.name} needed to resume; {_REMEDY}"
            )

    def add(self, chunk: Chunk, counts: Counts) -> None:
        with writing(self._path, Failure):
            if self._journal is None:
                if self._force:
                    self._out.unlink(missing_ok=True)
                    os.truncate(self._path, 0)
                self._journal = self._files.enter_context(Journal(self._path))
                self._journal.append(self._header())
            self._journal.append({"chunk": asdict(chunk), "counts": asdict(counts)})

    def _foreign(self, difference: str) -> BadInput:
        holder = self._out if self._out.exists() else self._path
        return BadInput(f"{holder} is from another plan: {difference}; {_REMEDY}")

    def _header(self) -> Record:
        plan = self._plan
        return {
            "format": FORMAT,
            "version": VERSION,
            "adder_mac": __version__,
            "seed": plan.seed,
            "max_blocks": plan.max_blocks,
            "max_bits": plan.max_bits,
            "max_errors": plan.max_errors,
            "chunk_bits": plan.chunk_bits,
            "codes": self._fingerprints,
            "imports": self._imports,
            "points": list(map(asdict, plan.points)),
        }


@contextmanager
def open_ledger(out: Path, plan: Plan, force: bool) -> Iterator[Ledger]:
    path = Path(f"{out}.journal")
    with ExitStack() as files:
        with writing(out, BadInput):
            if out.exists() and not out.is_file():
                raise BadInput(f"{out} is not a regular file")
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = files.enter_context(path.open("ab"))
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise BadInput(f"another sweep is writing {out}") from None
        try:
            yield Ledger(path, out, plan, force, files)
        finally:
            if not os.fstat(lock.fileno()).st_size:
                path.unlink(missing_ok=True)
