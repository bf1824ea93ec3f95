"""Loads a user's Python code from a file or a module."""

import sys
from functools import cache
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from inspect import isabstract
from numbers import Real
from pathlib import Path
from secrets import token_hex
from types import ModuleType

from xxhash import xxh3_64_hexdigest

from mac.codes.base import MAX_USERS, MIN_USERS, Code
from mac.codes.own_files import described, digest_of, file_of, imported_by, importing_from
from mac.codes.watched import Watched, within
from mac.errors import BadInput, MacError


def load_python_code(place: str, attribute: str, patience: float) -> Code:
    """`attribute` is a Code, or a class or function that makes one without arguments.

    It may be empty where the file defines only one class of code.
    """
    try:
        return within(patience, lambda: _load(place, attribute, patience))
    except (Exception, SystemExit) as error:
        cause = str(error) if isinstance(error, MacError) else described(error)
        if isinstance(error, ModuleNotFoundError) and Path(f"{place}.py").is_file():
            cause += f"; for the file, write {place}.py:{attribute}"
        raise BadInput(f"cannot load {place}{attribute and ':'}{attribute}: {cause}") from error


def _load(place: str, attribute: str, patience: float) -> Code:
    module = _run_file(Path(place)) if place.endswith(".py") else import_module(place)
    attribute = _chosen(module, attribute)
    found = getattr(module, attribute)
    code = found() if callable(found) else found
    if not isinstance(code, Code):
        raise BadInput("it is neither a mac.Code nor a mac.SlotCode")
    if not hasattr(code, "name"):
        code.name = attribute
    _check(code)
    digest = _source_digest(module, type(code))
    return Watched(code, digest, patience, imported_by(module))


def _run_file(path: Path) -> ModuleType:
    name = "mac_user_code_" + xxh3_64_hexdigest(bytes(path.resolve()))
    spec = spec_from_file_location(name, path)
    if not path.is_file() or not spec:
        raise BadInput("there is no such file")
    module = sys.modules[name] = module_from_spec(spec)
    with importing_from(path.resolve().parent):
        # Not the loader: its bytecode cache misses an edit of equal size within the same second.
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _chosen(module: ModuleType, attribute: str) -> str:
    if hasattr(module, attribute):
        return attribute
    classes = [
        name
        for name, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Code)
        if value.__module__ == module.__name__ and not isabstract(value)
    ]
    if len(classes) == 1 and not attribute:
        return classes[0]
    problem = f"it has no {attribute}" if attribute else "add :Name to say which code"
    raise BadInput(f"{problem}; it defines {', '.join(classes) or 'no complete class of code'}")


def _check(code: Code) -> None:
    if not isinstance(code.name, str) or not 1 <= len(code.name) <= 100:
        raise BadInput("its `name` must be a text of 1 to 100 characters")
    users = getattr(code, "users", None)
    if not isinstance(users, int) or not MIN_USERS <= users <= MAX_USERS:
        raise BadInput(f"its `users` must be a whole number from {MIN_USERS} to {MAX_USERS}")
    if not all(isinstance(bits, int) and bits > 0 for bits in (code.block_bits, code.batch_bits)):
        raise BadInput("its `block_bits` and `batch_bits` must be whole numbers above 0")
    rate: object = code.rate_per_user
    if rate is not None and not (isinstance(rate, Real) and 0 < float(rate) <= 1):
        raise BadInput("its `rate_per_user` must be None, or above 0 and at most 1")


def _source_digest(module: ModuleType, kind: type) -> str:
    files = list(filter(None, map(file_of, [module, sys.modules[kind.__module__]])))
    return _identity(kind) if not files and kind.__module__ == "__main__" else digest_of(files)


@cache
def _identity(kind: type) -> str:
    """A class without a file, as in a notebook, may differ each time that it is defined."""
    return token_hex(8)
