"""The journal beside a results file: every finished chunk, so that a sweep can resume."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from mac.errors import BadInput
from mac.experiments.chunks import Chunk, Counts
from mac.experiments.plan import Plan, Point
from mac.storage.journal import Journal, Record, check_format, read_records
from mac.version import __version__

FORMAT, VERSION = "adder-mac/sweep", 1
_REMEDY = "choose another --out, or start again with --force"


class Ledger:
    def __init__(self, journal: Journal, earlier: dict[Chunk, Counts]) -> None:
        self._journal, self.earlier = journal, earlier

    def add(self, chunk: Chunk, counts: Counts) -> None:
        self._journal.append({"chunk": asdict(chunk), "counts": asdict(counts)})


@contextmanager
def open_ledger(out: Path, plan: Plan, force: bool) -> Iterator[Ledger]:
    path = Path(f"{out}.journal")
    if out.exists() and not out.is_file():
        raise BadInput(f"{out} is not a regular file")
    if out.exists() and out.stat().st_size and not path.exists() and not force:
        raise BadInput(f"{out} exists, without the {path.name} needed to resume; {_REMEDY}")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(f"another sweep is writing {out}") from None
        if force:
            lock.truncate(0)
        try:
            earlier = dict(_finished_chunks(path, out, plan))
        except (LookupError, TypeError, AttributeError):
            raise BadInput(f"{path} is damaged; {_REMEDY}") from None
        with Journal(path) as journal:
            journal.append(_header(plan))
            yield Ledger(journal, earlier)


def _header(plan: Plan) -> Record:
    return {
        "format": FORMAT,
        "version": VERSION,
        "adder_mac": __version__,
        "seed": plan.seed,
        "max_blocks": plan.max_blocks,
        "max_bits": plan.max_bits,
        "max_errors": plan.max_errors,
        "codes": {name: code.fingerprint for name, code in plan.codes.items()},
        "points": list(map(asdict, plan.points)),
    }


def _finished_chunks(path: Path, out: Path, plan: Plan) -> Iterator[tuple[Chunk, Counts]]:
    points = set(plan.points)
    fingerprints: dict[str, str] = {}
    seed = None
    for number, record in enumerate(read_records(path)):
        if number == 0 or "chunk" not in record:
            check_format(record, FORMAT, VERSION, path)
            seed, fingerprints = record["seed"], record["codes"]
            continue
        point = Point(**record["chunk"]["point"])
        if seed != plan.seed:
            difference = f"its seed is {seed}, not {plan.seed}"
        elif point not in points:
            difference = f"this plan lacks its point {point}"
        elif fingerprints[point.code] != plan.codes[point.code].fingerprint:
            difference = f"the code {point.code} has changed"
        else:
            counts = record["counts"] | {"failed_blocks": tuple(record["counts"]["failed_blocks"])}
            yield Chunk(**record["chunk"] | {"point": point}), Counts() + Counts(**counts)
            continue
        raise BadInput(f"{out} is from another plan: {difference}; {_REMEDY}")
