"""The output folder: decoded messages, and the state from which a transfer resumes.

Work in progress lives in a hidden subfolder. A message gets its final name only once it is whole
and matches its digest.
"""

import fcntl
import os
import re
import shutil
import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Literal, Self

from xxhash import xxh3_128

from mac.bits import Bits
from mac.codes.base import Code
from mac.errors import BadInput, Failure, MacError, writing
from mac.protocol.ports import CHUNK_BYTES, Offer
from mac.protocol.reception import Tally
from mac.protocol.settings import Settings
from mac.storage.journal import Journal, Record, check_format, read_records, write_all

FORMAT, VERSION = "adder-mac/resume", 1
STATE_FOLDER = ".partial"
RESULT_NAME = re.compile(r"user-\d\.bin(\.damaged)?")

# Messages are flushed to the disk, or written for the run's own use, or only hashed.
Keep = Literal["durably", "briefly", "digests"]


def result_path(folder: Path, user: int, intact: bool) -> Path:
    return folder / f"user-{user}.bin{'' if intact else '.damaged'}"


class Results:
    """The channel's sink. Opening it locks the folder and picks up an unfinished transfer."""

    offers: Sequence[Offer] | None
    intact: Sequence[bool] | None
    _sizes: list[int]
    _digests: list[xxh3_128]

    def __init__(
        self, folder: Path, code: Code, settings: Settings, force: bool, keep: Keep = "durably"
    ) -> None:
        self.folder, self.may_start_over = folder, force
        self._code, self._keep = code, keep
        self._terms = {"code": code.fingerprint, **settings.outcome_depends_on()}
        self._state = folder / STATE_FOLDER
        self._journal_path = self._state / "journal"
        self._parts = [self._state / f"part-{user}" for user in range(1, code.users + 1)]
        self._resources = ExitStack()
        self.counters: Counter[str] = Counter()
        self._forget()
        with ExitStack() as on_error, self._explaining(BadInput):
            on_error.push(self)
            if folder.exists() and not folder.is_dir():
                raise BadInput(f"cannot write to {folder}: it is not a folder")
            folder.mkdir(parents=True, exist_ok=True)
            self._resources.enter_context(_locked(folder))
            self.reopened = self._journal_path.exists()
            if self.reopened:
                self._load()
            if not force and self.intact is None and (earlier := self._earlier_results()):
                raise BadInput(f"{earlier[0]} exists; choose another folder, or use --force")
            self._state.mkdir(exist_ok=True)
            self._journal = self._resources.enter_context(Journal(self._journal_path))
            on_error.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def seconds(self) -> float:
        """From the first slot to the last block written or checked."""
        return self._updated - self._started

    def begin(self, offers: Sequence[Offer]) -> None:
        with self._explaining(Failure):
            if self.offers != list(offers):
                self._forget()
                self.offers = list(offers)
                self._started = self._updated = time.time()
                os.truncate(self._journal_path, 0)
                header = {"format": FORMAT, "version": VERSION, "terms": self._terms}
                self._journal.append(header | {"offers": offers, "started": self._started})
            self._files = []
            for part, size in zip(self._parts, self._sizes, strict=True):
                file = self._resources.enter_context(part.open("ab", buffering=0))
                file.truncate(size)
                self._files.append(file.fileno())

    def commit(self, messages: Sequence[Bits], tally: Tally) -> None:
        assert self.offers is not None
        with self._explaining(Failure):
            for index, (message, offer) in enumerate(zip(messages, self.offers, strict=True)):
                bits = min(message.size, max(offer.bits - 8 * self._sizes[index], 0))
                data = Bits.from_bytes(message.data, [bits]).data
                if self._keep != "digests":
                    write_all(self._files[index], data)
                self._digests[index].update(data)
                self._sizes[index] += len(data)
            self.tally += tally
            self._save()

    def check(self) -> None:
        assert self.offers is not None
        pairs = zip(self._digests, self.offers, strict=True)
        self.intact = [digest.hexdigest() == offer.digest for digest, offer in pairs]
        with self._explaining(Failure):
            self._save()

    def publish(self) -> None:
        assert self.intact is not None
        names = [result_path(self.folder, user, ok) for user, ok in enumerate(self.intact, 1)]
        with self._explaining(Failure):
            for part, name in zip(self._parts, names, strict=True):
                if part.exists():
                    if self._keep == "durably":
                        with part.open("rb") as file:
                            os.fsync(file.fileno())
                    part.replace(name)
            for earlier in set(self._earlier_results()) - set(names):
                earlier.unlink()

    def _forget(self) -> None:
        self.offers = None
        self.intact = None
        self.tally = Tally()
        self._sizes = [0] * len(self._parts)
        self._digests = [xxh3_128() for _ in self._parts]
        self._started = self._updated = 0.0

    def _save(self) -> None:
        self._updated = time.time()
        self._journal.append(
            {
                "time": self._updated,
                "tally": asdict(self.tally),
                "counters": self.counters,
                "sizes": self._sizes,
                "digests": [digest.hexdigest() for digest in self._digests],
                "intact": self.intact,
            }
        )

    def _load(self) -> None:
        records = read_records(self._journal_path)
        header, last = next(records, None), deque(records, maxlen=1)
        if header is None or not last:
            return
        try:
            check_format(header, FORMAT, VERSION, self._journal_path)
            if changed := [key for key in self._terms if header["terms"][key] != self._terms[key]]:
                raise BadInput(f"it was made with another setting for {changed[0]}")
            self._restore(header, last[0])
        except (BadInput, LookupError, TypeError, ValueError) as error:
            self._forget()
            if not self.may_start_over:
                cause = error if isinstance(error, BadInput) else "its journal is damaged"
                raise BadInput(
                    f"cannot resume the transfer in {self.folder}: {cause}; --force starts over"
                ) from None

    def _restore(self, header: Record, last: Record) -> None:
        self.offers = [Offer(*offer) for offer in header["offers"]]
        self.tally, self.intact = Tally(**last["tally"]), last["intact"]
        self._started, self._updated = float(header["started"]), float(last["time"])
        self._sizes = [int(size) for size in last["sizes"]]
        self.counters.update(last["counters"])
        if self.intact is not None and self._keep == "digests":
            return
        for index, part in enumerate(self._parts):
            if self.intact is not None and not part.exists():
                part = result_path(self.folder, index + 1, self.intact[index])
            self._digests[index] = _digest_of(part, self._sizes[index])
            if self._digests[index].hexdigest() != last["digests"][index]:
                self._forget()  # as after a power cut: the journal is ahead of the data
                return

    def _earlier_results(self) -> list[Path]:
        return sorted(path for path in self.folder.iterdir() if RESULT_NAME.fullmatch(path.name))

    def _explaining(self, kind: type[MacError]) -> AbstractContextManager[None]:
        return writing(f"to {self.folder}", kind)


def tidy(folder: Path) -> None:
    """Remove the resume state, unless it is in use or holds data that is nowhere else."""
    with suppress(BadInput, OSError), _locked(folder):
        if not any(part.stat().st_size for part in (folder / STATE_FOLDER).glob("part-*")):
            discard_state(folder)


def discard_state(folder: Path) -> None:
    shutil.rmtree(folder / STATE_FOLDER, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(f"another channel is writing to {folder}") from None
        yield
    finally:
        os.close(descriptor)


def _digest_of(path: Path, size: int) -> xxh3_128:
    digest = xxh3_128()
    if path.exists():
        with path.open("rb") as file:
            for start in range(0, size, CHUNK_BYTES):
                digest.update(file.read(min(CHUNK_BYTES, size - start)))
    return digest
