"""Tells a user's own Python files from those of libraries."""

import ast
import sys
import sysconfig
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType

from xxhash import xxh3_64_hexdigest

_THIS_PACKAGE = str(Path(__file__).parents[1])
_neighbours: set[str] = set()


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Let a file import its neighbours, as a script may, and never those of an earlier file."""
    while _neighbours:
        sys.modules.pop(_neighbours.pop(), None)
    known = set(sys.modules)
    sys.path.append(str(folder))
    try:
        yield
    finally:
        del sys.path[-1 - sys.path[::-1].index(str(folder))]
        for name in set(sys.modules) - known:
            file = file_of(sys.modules[name])
            if file and file.is_relative_to(folder) and _is_own(str(file)):
                _neighbours.add(name)


def described(error: BaseException) -> str:
    """An exception in one line, with the place in the user's file where it arose."""
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if _is_own(frame.filename)
    ]
    places = [f"{Path(at.filename).name}, line {at.lineno}, in {at.name}" for at in frames[-1:]]
    details = "; ".join([*places, *getattr(error, "__notes__", ())])
    return f"{type(error).__name__}: {error}" + (f" ({details})" if details else "")


def digest_of(files: Sequence[Path]) -> str:
    """The same for any kind of line ending."""
    lines = [line for file in files for line in file.read_bytes().splitlines()]
    return xxh3_64_hexdigest(b"\n".join(lines))


def file_of(module: ModuleType) -> Path | None:
    file = Path(getattr(module, "__file__", None) or "")
    return file if file.is_file() else None


def imported_by(module: ModuleType) -> dict[str, str]:
    """The user's own modules that this one has imported, directly or not, each with its digest."""
    digests: dict[str, str] = {}
    unread = [module]
    while unread:
        for name in _imports(unread.pop()):
            file = name in sys.modules and name not in digests and file_of(sys.modules[name])
            if file and _is_own(str(file)):
                digests[name] = digest_of([file])
                unread.append(sys.modules[name])
    return digests


def _imports(module: ModuleType) -> Iterator[str]:
    file = file_of(module)
    if file is None or file.suffix != ".py":
        return
    depth = len(module.__package__.split(".")) if module.__package__ else 0
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= depth:
            base = resolve_name("." * node.level + (node.module or ""), module.__package__)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def _is_own(file: str) -> bool:
    path = Path(file)
    if file.startswith("<frozen") or {"site-packages", "dist-packages"} & set(path.parts):
        return False
    return not any(map(path.is_relative_to, [sysconfig.get_path("stdlib"), _THIS_PACKAGE]))
