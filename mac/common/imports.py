"""Finds the files that a Python file imports, by parsing it. None of them is run."""

import ast
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from pathlib import Path

from xxhash import xxh3_64_hexdigest

from mac.common.textfile import python_source


def digest_of(files: Iterable[Path]) -> str:
    """Return one hash of the contents of these files, also if saved with CRLF or as UTF-16."""
    lines = [line for file in files for line in python_source(file).splitlines()]
    return xxh3_64_hexdigest(b"\n".join(lines))


def imported_files(roots: Mapping[str, Path], wanted: Callable[[Path], bool]) -> dict[str, Path]:
    """Return, by name, the file of each module that the `roots` import, directly or not.

    Imports inside functions count too. Only files for which `wanted` is true are returned and
    searched further.
    """
    found: dict[str, Path] = {}
    unread = list(roots.items())
    while unread:
        for name in _imports(*unread.pop()):
            if name not in found and (file := locate(name)) and wanted(file):
                found[name] = file
                unread.append((name, file))
    return found


def locate(name: str) -> Path | None:
    """Return the file that importing this module would load, or None. Nothing is imported."""
    spec = _spec(name)
    return Path(spec.origin) if spec and spec.origin and spec.has_location else None


def _spec(name: str) -> ModuleSpec | None:
    folders: Sequence[str] | None = None
    if package := name.rpartition(".")[0]:
        parent = _spec(package)
        if not (folders := parent.submodule_search_locations if parent else None):
            return None
    try:
        return next(filter(None, (each.find_spec(name, folders) for each in sys.meta_path)), None)
    except KeyError:  # a namespace package inside a package that is not imported
        return None


def _imports(name: str, file: Path) -> Iterator[str]:
    try:
        tree = ast.parse(python_source(file))
    except (OSError, SyntaxError, ValueError):  # a compiled module, say
        return
    package = name if file.stem == "__init__" else name.rpartition(".")[0]
    depth = len(package.split(".")) if package else 0
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= depth:
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
