"""The names in an output folder, and which of the files there are a transfer's own.

Work in progress lives in a hidden subfolder: a journal, and a part for each user. Its files count
as ours only if the journal says so. Anything else in there is never removed.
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
    def __init__(self, path: Path, users: int) -> None:
        self.path, self.state = path, path / ".partial"
        self.journal = self.state / "journal"
        self.parts = self._parts(users)

    def result(self, user: int, intact: bool) -> Path:
        return self.path / f"user-{user}.bin{'' if intact else '.damaged'}"

    def results(self) -> list[Path]:
        """Every name that a message may get."""
        users = range(1, len(self.parts) + 1)
        return [self.result(user, intact) for user in users for intact in (True, False)]

    def names(self) -> list[Path]:
        """Every name that a transfer may write or remove."""
        return [*self.results(), self.journal, *self.parts, *self.own_state()]

    def check(self, inputs: Iterable[Path]) -> None:
        inputs = list(inputs)
        with writing(f"to {self.path}", BadInput):
            check_folder(self.path)
            check_folder(self.state)
            for name in self.names():
                check_destination(name, inputs)

    def locked(self) -> AbstractContextManager[int]:
        return locked(self.path, os.O_RDONLY, f"another channel is writing to {self.path}")

    def own_state(self) -> list[Path]:
        """The parts that exist, then the journal."""
        header = None if self.journal.is_symlink() else header_of(self.journal, FORMAT)
        if header is None:
            return []
        offers = header.get("offers")
        parts = self._parts(len(offers) if isinstance(offers, list) else 0)
        return [*(part for part in parts if part.is_file() and not part.is_symlink()), self.journal]

    def foreign_files(self) -> list[Path]:
        """What is not ours, yet has a name that the state needs."""
        own = self.own_state()
        return [
            name
            for name in (self.journal, *self.parts)
            if os.path.lexists(name) and name not in own
        ]

    def discard_state(self) -> None:
        with suppress(OSError):
            if own := self.own_state():
                for file in own:
                    file.unlink()
                self.state.rmdir()

    def tidy(self) -> None:
        """Remove the state, unless it is in use or holds data that is nowhere else."""
        with suppress(BadInput, OSError), self.locked():
            if not any(part.stat().st_size for part in self.own_state()[:-1]):
                self.discard_state()

    def _parts(self, users: int) -> list[Path]:
        return [self.state / f"part-{user}" for user in range(1, users + 1)]
