"""Tells a user's own Python files from those of libraries, and imports them from source."""

import sys
import sysconfig
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from mac.common.textfile import decoded_text, python_source

# These are looked up before the import hook is installed. From Python 3.14 `sysconfig.get_path`
# imports a module, so a hook that called it would call itself without end.
PACKAGE = Path(__file__).parents[1]
_LIBRARY_FOLDERS = Path(sysconfig.get_path("stdlib")), PACKAGE


def is_own(path: Path) -> bool:
    """Return whether the file is the user's, and not part of Python, a library or adder-mac.

    The import hook calls this, so it must not import anything.
    """
    if str(path).startswith("<frozen") or {"site-packages", "dist-packages"} & set(path.parts):
        return False
    return not any(map(path.is_relative_to, _LIBRARY_FOLDERS))


def file_of(module: ModuleType | None) -> Path | None:
    """Return the file from which a module was loaded, or None if it has none."""
    file = Path(getattr(module, "__file__", None) or "")
    return file if file.is_file() else None


@contextmanager
def own_files_from_source(for_good: bool) -> Iterator[None]:
    """Import the user's files from their source, within the `with` block or `for_good`.

    Python's bytecode cache misses an edit of equal size within the same second, and Python reads
    no source in UTF-16.
    """
    sys.meta_path.insert(sys.meta_path.index(PathFinder), _OwnFileFinder)
    try:
        yield
    finally:
        if not for_good:
            sys.meta_path.remove(_OwnFileFinder)


class SourceOnlyLoader(SourceFileLoader):
    """A module loader that always compiles the source, and ignores cached bytecode."""

    def get_code(self, fullname: str) -> CodeType:
        """Compile the module's source file as it is now."""
        source = python_source(path := Path(self.path))
        try:
            return self.source_to_code(source, self.path)
        except SyntaxError:
            # Python's message for a file in some code page does not say what to do.
            if not any(b"coding" in line for line in source.splitlines()[:2]):
                decoded_text(source, path)
            raise


class _OwnFileFinder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec and isinstance(spec.loader, SourceFileLoader) and is_own(Path(spec.loader.path)):
            spec.loader = SourceOnlyLoader(name, spec.loader.path)
        return spec
