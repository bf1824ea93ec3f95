"""The one way to write a user's file.

`check_destination` refuses before anything is touched. A `Draft` then takes the name in one step,
and whatever had that name and may not be replaced is kept under another.
"""

import errno
import fcntl
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count, takewhile
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory
from typing import Self

from mac.common.wording import notice, writing
from mac.errors import BadInput, Unwritable


def check_destination(path: Path, inputs: Iterable[Path]) -> None:
    with writing(path, BadInput):
        for each in inputs:
            if same_file(path, each) and not path.is_char_device():
                alias = "" if each == path else f" (as {each})"
                raise BadInput(f"{path} is an input{alias}, and this job would overwrite it")
        try:
            mode = path.stat().st_mode
        except FileNotFoundError:
            mode = 0
        if stat.S_ISDIR(mode):
            raise BadInput(f"cannot write {path}: it is a folder")
        if mode:
            _check_access(path, os.W_OK)
        if not _written_in_place(path):
            check_folder(_through_link(path).parent)


def check_folder(folder: Path) -> None:
    """Raise the OSError that making files there would."""
    nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    if not stat.S_ISDIR(nearest.stat().st_mode):
        raise OSError(errno.ENOTDIR, f"{nearest} is not a folder")
    _check_access(nearest, os.W_OK | os.X_OK)


def same_file(one: Path, other: Path) -> bool:
    """Under any name: through links of either kind, or before either exists."""
    with suppress(OSError):
        return one.samefile(other)
    return real(one) == real(other)


def real(path: Path) -> Path:
    """Like `resolve`, which before Python 3.13 raises on a loop of links."""
    return Path(os.path.realpath(path))


def holds_data(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


class Draft:
    """Write to `descriptor`, then `publish`. A draft that is left unpublished leaves nothing."""

    def __init__(self, path: Path, mode: int = 0o666) -> None:
        self._path, self._hidden = path, None
        self._published = False
        with ExitStack() as self._undo, writing(path, Unwritable):
            flags = os.O_APPEND | (os.O_WRONLY if path.is_fifo() else os.O_RDWR)
            if not _written_in_place(path):
                self._path = _through_link(path)
                self._undo.enter_context(made_folder(self._path.parent))
                self._hidden = self._path.with_name(f".mac-{token_hex(4)}.draft")
                flags |= os.O_CREAT | os.O_EXCL
            self.descriptor = os.open(self._hidden or path, flags, mode)
            self._undo = self._undo.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._undo, suppress(OSError):
            self._undo.callback(os.close, self.descriptor)
            if self._published:
                return
            if self._hidden:
                self._hidden.unlink()
            else:
                os.ftruncate(self.descriptor, 0)

    def publish(self, may_replace: bool) -> None:
        if self._hidden and not self._published:
            with writing(self._path, Unwritable):
                with suppress(FileNotFoundError, PermissionError):
                    self._hidden.chmod(stat.S_IMODE(self._path.stat().st_mode))
                move(self._hidden, self._path, may_replace)
        self._published = True


def write_file(path: Path, data: bytes, may_replace: bool, mode: int = 0o666) -> None:
    with Draft(path, mode) as draft:
        with writing(path, Unwritable):
            write_all(draft.descriptor, data)
            if stat.S_ISREG(os.fstat(draft.descriptor).st_mode):
                os.fsync(draft.descriptor)
        draft.publish(may_replace)


def write_all(descriptor: int, data: bytes | memoryview) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


def move(source: Path, path: Path, may_replace: bool) -> None:
    if not may_replace and holds_data(path):
        set_aside(path)
    source.replace(path)


def set_aside(path: Path) -> None:
    names = (path.with_name(f"{path.stem[:200]}.kept-{n}{path.suffix}") for n in count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    path.rename(kept)
    notice(f"{path} may hold work that is not this job's, so it is kept as {kept}")


@contextmanager
def made_folder(folder: Path) -> Iterator[None]:
    """Make it and its parents. Those that were made and stay empty go again."""
    missing = list(takewhile(lambda each: not each.exists(), (folder, *folder.parents)))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for each in missing:
            with suppress(OSError):
                each.rmdir()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with writing("a temporary folder", Unwritable):
        scratch = TemporaryDirectory(prefix="mac-", ignore_cleanup_errors=True)
    with scratch:
        yield Path(scratch.name)


@contextmanager
def locked(path: Path, flags: int, rival: str) -> Iterator[int]:
    """Open the file or folder for this job alone. `rival` is the refusal if another has it."""
    with ExitStack() as stack:
        descriptor = os.open(path, flags, 0o666)
        stack.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(rival) from None
        stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)  # a fork may hold it open
        yield descriptor


def _through_link(path: Path) -> Path:
    return real(path) if path.is_symlink() else path


def _written_in_place(path: Path) -> bool:
    """A device, a pipe or an empty file has nothing to lose, and somebody may hold it open."""
    return path.exists() and not holds_data(path)


def _check_access(path: Path, mode: int) -> None:
    if not os.access(path, mode):
        cause = errno.EROFS if os.statvfs(path).f_flag & os.ST_RDONLY else errno.EACCES
        raise OSError(cause, os.strerror(cause))
