"""Loads a user's Python code, named by a *target*: `path.py:Name` or `module:Name`.

The name is a Code, or a class or function that makes one without arguments. It may be empty where
the file defines only one class of code.
"""

import os
import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from inspect import isabstract
from pathlib import Path
from types import ModuleType

from xxhash import xxh3_64_hexdigest

from mac.codes.interface.base import Code, Origin
from mac.common.imports import digest_of, imported_files, locate
from mac.errors import BadInput
from mac.loading.own_files import SourceOnlyLoader, file_of, is_own, own_files_from_source


def load_from_source(target: str, owns_process: bool) -> tuple[Code, str, Origin]:
    """Import the code `path.py:Name` or `module:Name`. Return it, its name and its origin.

    The user's files are imported from their source. If the process serves only this code,
    `owns_process` keeps that so for the files that it imports later.
    """
    place, _, attribute = target.rpartition(":")
    known, is_file = set(sys.modules), place.lower().endswith(".py")
    with own_files_from_source(for_good=owns_process):
        module = _run_file(Path(place)) if is_file else _import(place, attribute)
    name, code = code_in(module, attribute)
    own, imports = files_of(module, code, sorted(set(sys.modules) - known))
    digests = {name: digest_of([file]) for name, file in imports.items()}
    return code, name, Origin(digest_of(own), digests, [*own, *imports.values()], target)


def _run_file(path: Path) -> ModuleType:
    try:
        path.open("rb").close()
    except OSError as error:
        missing = isinstance(error, FileNotFoundError)
        raise BadInput("there is no such file" if missing else error.strerror) from None
    name = "mac_user_code_" + xxh3_64_hexdigest(bytes(path.resolve()))
    loader = SourceOnlyLoader(name, os.fspath(path.absolute()))
    spec = spec_from_file_location(name, loader.path, loader=loader)
    assert spec is not None
    module = sys.modules[name] = module_from_spec(spec)
    sys.path.append(str(path.resolve().parent))  # it may import its neighbours, as a script may
    loader.exec_module(module)
    return module


def _import(place: str, attribute: str) -> ModuleType:
    if not locate(place) and Path(f"{place}.py").is_file():
        raise BadInput(
            f"there is no module {place}; to load the file of that name, write "
            f"{place}.py:{attribute}"
        )
    return import_module(place)


def code_in(module: ModuleType, attribute: str) -> tuple[str, Code]:
    """Return the name and an instance of the code that `attribute` names in the module.

    If `attribute` is empty, the module's only code class is taken.
    """
    if not hasattr(module, attribute):
        classes = [
            name
            for name, value in vars(module).items()
            if isinstance(value, type) and issubclass(value, Code)
            if value.__module__ == module.__name__ and not isabstract(value)
        ]
        if attribute or len(classes) != 1:
            problem = f"there is no {attribute}" if attribute else "add :Name to say which code"
            defined = ", ".join(classes) or "no complete subclass of mac.Code"
            raise BadInput(f"{problem}; the module defines {defined}")
        (attribute,) = classes
    found = getattr(module, attribute)
    code = found() if callable(found) else found
    if not isinstance(code, Code):
        raise BadInput(
            "the class or object named as the code is neither a mac.Code nor a mac.SlotCode"
        )
    return attribute, code


def files_of(module: ModuleType, code: Code, used: list[str]) -> tuple[list[Path], dict[str, Path]]:
    """Return the files that define the code and, by name, the user's modules that it imports.

    `used` names the modules that were newly imported while the code was loaded.
    """
    own = list(filter(None, map(file_of, [module, sys.modules.get(type(code).__module__)])))
    roots = {
        name: file
        for name in [module.__name__, *used]
        if (file := file_of(sys.modules.get(name))) and is_own(file)
    }
    imports = roots | imported_files(roots, is_own)
    return own, {name: file for name, file in imports.items() if name != module.__name__}
