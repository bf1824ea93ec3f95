"""Writes output files without ever losing a user's data. All commands write through it.

`check_destination` refuses a bad path before anything is touched. The data then goes to a `Draft`,
which takes the final name atomically. A file that already has that name, and may not be replaced,
is kept under another name.
"""

import errno
import fcntl
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from itertools import count, takewhile
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory

from mac.common.notices import notice
from mac.common.wording import writing
from mac.errors import BadInput, Unwritable

# A file system answers with one of these if it does not offer a call at all.
_NOT_OFFERED = (errno.ENOSYS, errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP)


def check_destination(path: Path, inputs: Iterable[Path]) -> None:
    """Raise `BadInput` if the path cannot be written, or is one of the command's inputs."""
    with writing(path, BadInput):
        for each in inputs:
            if same_file(path, each) and not path.is_char_device():
                alias = "" if each == path else f" (as {each})"
                raise BadInput(f"{path} is an input{alias}, and this command would overwrite it")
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
    """Raise the `OSError` that creating files in this folder would, without creating any."""
    nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    if not stat.S_ISDIR(nearest.stat().st_mode):
        raise OSError(errno.ENOTDIR, f"{nearest} is not a folder")
    _check_access(nearest, os.W_OK | os.X_OK)


def same_file(one: Path, other: Path) -> bool:
    """Return whether two paths name the same file, following symbolic and hard links.

    The paths need not exist.
    """
    with suppress(OSError):
        return one.samefile(other)
    return real(one) == real(other)


def real(path: Path) -> Path:
    """Return the path with links resolved. Unlike `resolve`, never raise on a loop of links."""
    return Path(os.path.realpath(path))


def holds_data(path: Path) -> bool:
    """Return whether the path is a regular file that is not empty."""
    return path.is_file() and path.stat().st_size > 0


class Draft(AbstractContextManager["Draft"]):
    """An output file that is written under a hidden name until it is published.

    Write to `descriptor`, then call `publish`. Leaving the `with` block before that discards the
    draft. A device, a pipe or an empty file is written in place.
    """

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
        """Give the draft its final name. Unless `may_replace`, a file there is set aside first."""
        if self._hidden and not self._published:
            with writing(self._path, Unwritable):
                with suppress(FileNotFoundError, PermissionError), if_offered():
                    self._hidden.chmod(stat.S_IMODE(self._path.stat().st_mode))
                move(self._hidden, self._path, may_replace)
        self._published = True


def write_file(path: Path, data: bytes, may_replace: bool, mode: int = 0o666) -> None:
    """Write a whole file through a `Draft`. Unless `may_replace`, set an existing one aside."""
    with Draft(path, mode) as draft:
        with writing(path, Unwritable):
            write_all(draft.descriptor, data)
            if stat.S_ISREG(os.fstat(draft.descriptor).st_mode):
                with if_offered():
                    os.fsync(draft.descriptor)
        draft.publish(may_replace)


@contextmanager
def if_offered() -> Iterator[None]:
    """Ignore the error of a file system that does not offer the call in the `with` block."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NOT_OFFERED:
            raise


def write_all(descriptor: int, data: bytes | memoryview) -> None:
    """Write all the data to a descriptor, continuing after partial writes."""
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


def move(source: Path, path: Path, may_replace: bool) -> None:
    """Rename `source` to `path`. Unless `may_replace`, first set aside any data at `path`."""
    if not may_replace and holds_data(path):
        set_aside(path)
    source.replace(path)


def set_aside(path: Path) -> None:
    """Rename a file to an unused name such as `NAME.kept-1.EXT`, and tell the user."""
    names = (path.with_name(f"{path.stem[:200]}.kept-{n}{path.suffix}") for n in count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    path.rename(kept)
    notice(f"the existing {path} may hold your own work, so it was renamed to {kept}")


@contextmanager
def made_folder(folder: Path) -> Iterator[None]:
    """Create a folder and its parents. On exit, remove those created that are still empty."""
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
    """Yield a new temporary folder, and remove it on exit."""
    with writing("a temporary folder", Unwritable):
        scratch = TemporaryDirectory(prefix="mac-", ignore_cleanup_errors=True)
    with scratch:
        yield Path(scratch.name)


@contextmanager
def locked(path: Path, flags: int, busy_message: str, unguarded: str | None) -> Iterator[int]:
    """Open and exclusively lock a file or folder, and yield its descriptor.

    If it is locked already, raise `BadInput` with `busy_message`. If the file system has no locks,
    go on without one, and warn that "nothing stops" what `unguarded` says, unless that is None.
    """
    with ExitStack() as stack:
        descriptor = os.open(path, flags, 0o666)
        stack.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(busy_message) from None
        except OSError as error:  # Each file system refuses in its own way.
            if unguarded:
                notice(
                    f"warning: the file system cannot lock {path} ({error.strerror}), so nothing "
                    f"stops {unguarded} at the same time, which would spoil the results of both"
                )
        else:
            stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)  # a fork may hold it open
        yield descriptor


def _through_link(path: Path) -> Path:
    return real(path) if path.is_symlink() else path


def _written_in_place(path: Path) -> bool:
    """Return whether the path is a device, a pipe or an empty file, which gets no hidden draft.

    Such a file has no data to lose, and another process may hold it open.
    """
    return path.exists() and not holds_data(path)


def _check_access(path: Path, mode: int) -> None:
    if not os.access(path, mode):
        cause = errno.EROFS if os.statvfs(path).f_flag & os.ST_RDONLY else errno.EACCES
        raise OSError(cause, os.strerror(cause))
