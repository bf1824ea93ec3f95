"""Names the files in an output folder, and tells which of them belong to a transfer.

An unfinished transfer keeps its resume state in a hidden subfolder: a journal, and a partial file
for each user. Those files count as ours only if the journal says so. Anything else in there is
never removed.
"""

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from mac.common.wording import writing
from mac.errors import BadInput
from mac.storage.journal import header_of
from mac.storage.safe import check_destination, check_folder, locked

FORMAT, VERSION = "adder-mac/resume", 1


class OutputFolder:
    """The paths in a transfer's output folder. Creating this object touches no file."""

    def __init__(self, path: Path, users: int) -> None:
        self.path, self.state = path, path / ".partial"
        self.journal = self.state / "journal"
        self.parts = self._parts(users)

    def result(self, user: int, intact: bool) -> Path:
        """Return the final path of a user's message, which ends in `.damaged` unless intact."""
        return self.path / f"user-{user}.bin{'' if intact else '.damaged'}"

    def results(self) -> list[Path]:
        """Return every final path that a message may get, intact or damaged."""
        users = range(1, len(self.parts) + 1)
        return [self.result(user, intact) for user in users for intact in (True, False)]

    def names(self) -> list[Path]:
        """Return every path that a transfer may write or remove."""
        return [*self.results(), self.journal, *self.parts, *self.resume_files()]

    def check(self, inputs: Iterable[Path]) -> None:
        """Raise `BadInput` if a transfer could not write here, or would overwrite an input."""
        inputs = list(inputs)
        with writing(f"to {self.path}", BadInput):
            check_folder(self.path)
            check_folder(self.state)
            for name in self.names():
                check_destination(name, inputs)

    def locked(self, warn: bool = False) -> AbstractContextManager[int]:
        """Return a context that locks the folder, or raises `BadInput` if it is in use.

        If the file system has no locks, the context goes on without one, and says so if `warn`.
        """
        unguarded = "another run from writing to this folder" if warn else None
        busy = f"another channel is writing to {self.path}"
        return locked(self.path, os.O_RDONLY, busy, unguarded)

    def resume_files(self) -> list[Path]:
        """Return the existing files of the resume state: the partial files, then the journal."""
        header = None if self.journal.is_symlink() else header_of(self.journal, FORMAT)
        if header is None:
            return []
        offers = header.get("offers")
        parts = self._parts(len(offers) if isinstance(offers, list) else 0)
        return [*(part for part in parts if part.is_file() and not part.is_symlink()), self.journal]

    def foreign_files(self) -> list[Path]:
        """Return unrelated files that occupy paths where a transfer must keep its progress."""
        own = self.resume_files()
        needed = self.journal, *self.parts
        return [name for name in needed if os.path.lexists(name) and name not in own]

    def discard_state(self) -> None:
        """Remove the resume state's own files, and its subfolder if that is then empty."""
        with suppress(OSError):
            if own := self.resume_files():
                for file in own:
                    file.unlink()
                self.state.rmdir()

    def tidy(self) -> None:
        """Remove the resume state, unless it is in use or its partial files hold data."""
        with suppress(BadInput, OSError), self.locked():
            if not any(part.stat().st_size for part in self.resume_files()[:-1]):
                self.discard_state()

    def _parts(self, users: int) -> list[Path]:
        return [self.state / f"part-{user}" for user in range(1, users + 1)]
