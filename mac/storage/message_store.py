"""Stores the decoded messages as they arrive, so that an interrupted transfer can resume.

A message gets its final name only once it is complete and has been compared with its digest.
"""

import os
import time
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Literal, NamedTuple

from xxhash import xxh3_128

from mac.bits import Bits
from mac.codes.interface.base import Code
from mac.common.option_names import typed
from mac.common.wording import writing
from mac.errors import BadInput, Failure, MacError, Unwritable
from mac.protocol.batch_decoder import Tally
from mac.protocol.events import Ended
from mac.protocol.ports import READ_BYTES, Offer
from mac.protocol.settings import Settings
from mac.storage import journal
from mac.storage.folder import FORMAT, VERSION, OutputFolder
from mac.storage.journal import Journal, Record
from mac.storage.safe import if_offered, made_folder, move, set_aside, write_all

# "durably" flushes the messages to the disk, "briefly" writes them for the run's own use, and
# "digests" only hashes them.
Keep = Literal["durably", "briefly", "digests"]


class ResumePoint(NamedTuple):
    """Where an earlier transfer stopped: its messages' sizes and digests, and the blocks stored."""

    offers: Sequence[Offer]
    blocks: int


class MessageStore(AbstractContextManager["MessageStore"]):
    """The channel's `Sink`, which writes the decoded messages to an output folder.

    Creating it locks the folder and loads any unfinished transfer. Nothing in the folder changes
    before `begin`. `force` allows earlier results and resume state to be replaced. `warn` says
    whether to tell the user if the folder cannot be locked, which a run does only once.
    """

    offers: Sequence[Offer] | None
    intact: Sequence[bool] | None
    inputs: Sequence[Offer] = ()
    """The size and digest of each user's own input, if a launcher has read them."""
    _sizes: list[int]
    _digests: list[xxh3_128]

    def __init__(
        self,
        folder: Path,
        code: Code,
        settings: Settings,
        force: bool,
        keep: Keep = "durably",
        warn: bool = True,
    ) -> None:
        self.folder, self.may_start_over = OutputFolder(folder, code.users), force
        self._origin, self.keep = code.origin, keep
        # A transfer can be resumed only if all of these are unchanged.
        self._terms = {"code": code.fingerprint, **settings.outcome_depends_on()}
        self._resources = ExitStack()
        self.counters: Counter[str] = Counter()
        self.offers = None
        self.earlier: ResumePoint | None = None
        self._published = False
        self.rewind()
        with ExitStack() as on_error, self._reporting_errors(BadInput):
            on_error.push(self)
            self._resources.enter_context(made_folder(folder))
            self._resources.enter_context(self.folder.locked(warn and keep == "durably"))
            self.reopened = bool(self.folder.resume_files())
            if self.reopened:
                self._load()
            if not force:
                self._check_nothing_is_in_the_way()
            on_error.pop_all()

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def final_event(self, error: MacError | None) -> Ended:
        """Return the event that reports the transfer's final state, with this error if any.

        Its seconds run from the first slot until the last block was written or checked.
        """
        intact, seconds = self.intact if self._published else None, self._updated - self._started
        cause = str(error) if error else None
        return Ended(self.offers, self.tally, dict(self.counters), intact, seconds, cause)

    def rewind(self) -> None:
        """Forget the stored progress, so that the transfer starts again from its first block."""
        self.intact = None
        self.tally = Tally()
        self._sizes = [0] * len(self.folder.parts)
        self._digests = [xxh3_128() for _ in self.folder.parts]
        self._started = self._updated = 0.0

    def begin(self, offers: Sequence[Offer]) -> None:
        """Open the files: resume if these are the stored messages, and otherwise start anew.

        `offers` has the size and digest of each user's message, by which they are compared.
        """
        for user, (announced, true) in enumerate(zip(offers, self.inputs, strict=False), 1):
            _check_offer(user, announced, true)
        with self._reporting_errors(Unwritable):
            if self.offers != list(offers) or not self.tally.blocks:
                self._start_afresh(offers)
            self._journal = Journal(self._open(self.folder.journal))
            self._files = [self._open(part) for part in self.folder.parts]
            for file, size in zip(self._files, self._sizes, strict=True):
                os.ftruncate(file, size)

    def commit(self, messages: Sequence[Bits], tally: Tally) -> None:
        """Append a decoded batch to each user's file, without padding, and record the progress.

        `tally` holds the batch's counts of blocks, slots, errors and repeats.
        """
        assert self.offers is not None
        with self._reporting_errors(Unwritable):
            self._check_sizes()
            for index, (message, offer) in enumerate(zip(messages, self.offers, strict=True)):
                bits = min(message.size, max(offer.bits - 8 * self._sizes[index], 0))
                data = Bits.from_bytes(message.data, [bits]).data
                if self.keep != "digests":
                    write_all(self._files[index], data)
                self._digests[index].update(data)
                self._sizes[index] += len(data)
            self.tally += tally
            self._save()

    def check(self) -> None:
        """Compare each message with its announced digest, and record the result in `intact`."""
        assert self.offers is not None
        self._check_sizes()
        pairs = zip(self._digests, self.offers, strict=True)
        self.intact = [digest.hexdigest() == offer.digest for digest, offer in pairs]
        with self._reporting_errors(Unwritable):
            self._save()

    def publish(self) -> None:
        """Move the decoded messages from their temporary files to their final names."""
        assert self.intact is not None
        with self._reporting_errors(Unwritable):
            verdicts = zip(self.folder.parts, self.intact, strict=True)
            for user, (part, intact) in enumerate(verdicts, 1):
                if part.exists():
                    if self.keep == "durably":
                        with part.open("rb") as file, if_offered():
                            os.fsync(file.fileno())
                    move(part, self.folder.result(user, intact), self.may_start_over)
                if self.may_start_over:  # Remove an earlier result with the opposite verdict.
                    self.folder.result(user, not intact).unlink(missing_ok=True)
        self._published = True

    def _check_sizes(self) -> None:
        """Raise `Unwritable` if another process has written to the files, as it can without locks.

        The digests are taken in memory, so they would not show that.
        """
        if self.keep == "durably" and [os.fstat(f).st_size for f in self._files] != self._sizes:
            raise Unwritable(
                f"another process is writing to {self.folder.path}; give each run its own folder"
            )

    def _check_nothing_is_in_the_way(self) -> None:
        if foreign := self.folder.foreign_files():
            raise BadInput(
                f"the transfer must keep its progress in {foreign[0]}, but an unrelated file is "
                f"there; move it, choose another folder, or let {typed(force=True)} set it aside"
            )
        for name in self.folder.results():
            if self.intact is None and os.path.lexists(name):
                raise BadInput(f"{name} exists; choose another folder, or use {typed(force=True)}")

    def _start_afresh(self, offers: Sequence[Offer]) -> None:
        self.rewind()
        self.offers = list(offers)
        self.folder.discard_state()
        for foreign_file in self.folder.foreign_files():
            set_aside(foreign_file)
        header = {"format": FORMAT, "version": VERSION, "terms": self._terms, "offers": offers}
        self._started = self._updated = time.time()
        header |= {"started": self._started, "imports": self._origin.imports}
        self.folder.state.mkdir(exist_ok=True)
        write_all(self._open(self.folder.journal), journal.line_of(header))

    def _open(self, path: Path) -> int:
        descriptor = os.open(path, journal.APPENDING | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        self._resources.callback(os.close, descriptor)
        return descriptor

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
        """Load an unfinished transfer. If it cannot be resumed, raise `BadInput` unless forced."""
        records = journal.read_records(self.folder.journal)
        header, last = next(records, None), deque(records, maxlen=1)
        if header is None or not last:
            return
        try:
            journal.check_format(header, FORMAT, VERSION, self.folder.journal)
            journal.check_appendable(self.folder.journal)
            for key, value in self._terms.items():
                if header["terms"].get(key) != value:
                    raise BadInput(f"the earlier run used another setting for {key}")
            if module := self._origin.changed_since(header.get("imports", {})):
                raise BadInput(f"the module {module}, which the code uses, has changed")
            self._restore(header, last[0])
        except (BadInput, LookupError, TypeError, ValueError, AttributeError) as error:
            self.offers = self.earlier = None
            self.rewind()
            if not self.may_start_over:
                cause = error if isinstance(error, BadInput) else "its journal is damaged"
                raise BadInput(
                    f"cannot resume the transfer in {self.folder.path}: {cause}; "
                    f"{typed(force=True)} starts over"
                ) from None

    def _restore(self, header: Record, last: Record) -> None:
        """Restore an interrupted transfer's progress from its journal's first and last records.

        If the partly written messages do not match those records, start from the first block.
        """
        self.offers = [Offer(*offer) for offer in header["offers"]]
        self.tally, self.intact = Tally(**last["tally"]), last["intact"]
        self.earlier = ResumePoint(self.offers, self.tally.blocks)
        self._started, self._updated = float(header["started"]), float(last["time"])
        self._sizes = [int(size) for size in last["sizes"]]
        self.counters.update(last["counters"])
        if self.intact is not None and self.keep == "digests":
            return
        own = self.folder.resume_files()
        for index, part in enumerate(self.folder.parts):
            if self.intact is not None and not part.exists():
                part = self.folder.result(index + 1, self.intact[index])
                own.append(part)
            if part in own and part.exists():
                self._digests[index] = _digest_of(part, self._sizes[index])
            if part not in own or self._digests[index].hexdigest() != last["digests"][index]:
                self.offers = None  # as after a power cut: the journal is ahead of the data
                self.rewind()
                return

    def _reporting_errors(self, kind: type[MacError]) -> AbstractContextManager[None]:
        return writing(f"to {self.folder.path}", kind)


def has_verdict(folder: OutputFolder) -> bool:
    """Return whether the folder's journal says that the messages have been checked."""
    last = deque(journal.read_records(folder.journal), maxlen=1) if folder.resume_files() else ()
    return any(record.get("intact") for record in last)


def _check_offer(user: int, announced: Offer, true: Offer) -> None:
    """Raise `Failure` if an encoder announces another size or digest than its user's file has.

    Otherwise the wrong data would match the announced digest, and count as delivered.
    """
    for field, given, right in zip(Offer._fields, announced, true, strict=True):
        if given != right:
            raise Failure(
                f"the encoder of user {user} gave {given!r:.80} as `{field}` in its `hello` "
                f"message, but its input file has {right!r}"
            )


def _digest_of(path: Path, size: int) -> xxh3_128:
    digest = xxh3_128()
    with path.open("rb") as file:
        for start in range(0, size, READ_BYTES):
            digest.update(file.read(min(READ_BYTES, size - start)))
    return digest
