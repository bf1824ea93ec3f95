"""Works out how to start a user's program, or why it cannot be started.

The system's own error often misleads. It says "No such file or directory" of a file that exists, if
what is missing is the script's interpreter or the binary's loader.
"""

import errno
import os
import shlex
import shutil
import stat
from codecs import BOM_UTF8
from collections.abc import Sequence
from pathlib import Path

HEAD_BYTES = 512  # No system reads a longer #! line.
SHELLS = {"sh", "ash", "dash", "bash", "ksh", "zsh"}  # They take a CR for part of a word.


class CannotStart(Exception):
    """The error for a program that cannot be started. Its text gives the cause and the remedy."""


def startable(command: Sequence[str]) -> list[str]:
    """Return the command in a form that the system can start, or raise `CannotStart`.

    A script's interpreter is put first if the system would misread its #! line. That happens with
    a CR at its end, a byte order mark before it, or on Linux with several words after `env`.
    """
    head = _head(path := _located(command[0]))
    for encoding in ("UTF-32", "UTF-16"):
        starts = (s.encode(encoding + end) for s in ("\ufeff", "#!") for end in ("LE", "BE"))
        if head.startswith(tuple(starts)):
            raise CannotStart(f"it is saved as {encoding}; save it as UTF-8")
    if not (text := head.removeprefix(BOM_UTF8)).startswith(b"#!"):
        return list(command)
    line = text.splitlines()[0]
    if not (words := os.fsdecode(line[2:]).strip().split(maxsplit=1)):
        raise CannotStart("its #! line names no interpreter")
    interpreter = _checked_interpreter(words[0], searches_path=False)
    must_be_split = False
    if interpreter == "env" and words[1:] and not words[1].startswith("-"):
        words[1:] = words[1].split()
        must_be_split = len(words) > 2
        if "=" not in words[1]:
            interpreter = _checked_interpreter(words[1], searches_path=True)
    has_cr = text.startswith(line + b"\r")
    if has_cr and interpreter in SHELLS:
        raise CannotStart("it has CRLF or CR line ends, which a shell cannot read; save it with LF")
    if has_cr or must_be_split or text != head:
        return [*words, path, *command[1:]]
    return list(command)


def cause_of(error: OSError, name: str) -> str:
    """Return why the system has refused, with this error, to start the program called `name`."""
    if error.errno not in (errno.ENOENT, errno.ENOEXEC) or not (path := shutil.which(name)):
        return str(error.strerror)
    head = _head(path)
    if head.startswith(b"#!"):
        return "the interpreter in its #! line cannot be started on this machine"
    if error.errno == errno.ENOENT:
        return "its loader is missing, so it was built for another system; build it on this machine"
    if b"\0" in head:
        return "it is built for another processor or system, or damaged; build it on this machine"
    if not head:
        return "the file is empty"
    return "it does not begin with #! and its interpreter; add that line, or name one before it"


def _checked_interpreter(name: str, searches_path: bool) -> str:
    """Return the file name of a script's interpreter, or raise `CannotStart` if it cannot run."""
    try:
        if not (searches_path or "/" in name or Path(name).exists()):
            raise CannotStart("it needs its full path, or /usr/bin/env before it")
        _located(name if searches_path or "/" in name else f"./{name}")
    except CannotStart as cause:
        raise CannotStart(f"its #! line names the interpreter {name}, but {cause}") from None
    return Path(name).name


def _located(name: str) -> str:
    """Return the path of the executable file called `name`, or raise `CannotStart`."""
    if path := shutil.which(name) or shutil.which(name, os.F_OK):
        name = path
    elif "/" not in name:
        hint = f"; for the file in this folder, write ./{name}" if os.path.lexists(name) else ""
        raise CannotStart(f"it is not on PATH{hint}")
    file = Path(name)
    try:
        mode = file.stat().st_mode
    except FileNotFoundError:
        if file.is_symlink():
            raise CannotStart(f"it is a link to {file.readlink()}, which does not exist") from None
        hint = "; ~ is not expanded here, so write the full path" if name.startswith("~") else ""
        raise CannotStart(f"there is no such file{hint}") from None
    except OSError as error:
        raise CannotStart(error.strerror) from None
    if not stat.S_ISREG(mode):
        raise CannotStart("it is a folder" if stat.S_ISDIR(mode) else "it is not a regular file")
    if os.access(file, os.X_OK):
        return name
    if os.statvfs(file).f_flag & getattr(os, "ST_NOEXEC", 0):  # Only Linux has that flag.
        raise CannotStart("its file system is mounted with noexec; copy it to another one")
    raise CannotStart(f"it is not executable; allow that with chmod +x {shlex.quote(name)}")


def _head(path: str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(HEAD_BYTES)
    except OSError:  # A binary can be run without the right to read it.
        return b""
