"""Loads a user's code that is already in this process: a class, an object, or "__main__:Name".

Other processes that run it are sent a pickled copy, a `Packed`, over a socket from their own parent
or through the user's own cluster. Nothing that a peer or a file supplies is unpickled.
"""

import io
import marshal
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from functools import cache, cached_property, lru_cache
from inspect import getmodule
from pathlib import Path
from secrets import token_hex
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
from xxhash import xxh3_64_hexdigest

from mac.codes.interface.base import Code, Origin, Packed
from mac.common.imports import digest_of, locate
from mac.common.started import IMPORTED_AT
from mac.errors import BadInput
from mac.loading.host import Host, described
from mac.loading.own_files import file_of, is_own
from mac.loading.python_file import code_in, files_of

_THIS_PROCESS = token_hex(8)
_CACHED_FUNCTION: Any = type(cache(len))
_BOOKKEEPING = ("__dict__", "__weakref__", "__slotnames__", "__abstractmethods__", "_abc_impl")


def lives_in_memory(target: str) -> bool:
    """Return whether `module:Name` is in a module that no other process could import.

    That is so for the main script, and for a notebook.
    """
    place = target.rpartition(":")[0]
    return place == "__main__" or (place in sys.modules and not locate(place))


def load_from_memory(target: str) -> tuple[Code, str, Origin]:
    """Return the code `module:Name` of an imported module, its name and its origin."""
    place, _, attribute = target.rpartition(":")
    name, code = code_in(sys.modules[place], attribute)
    return code, name, _origin(sys.modules[place], code)


def load_object(given: Code | type[Code]) -> tuple[Code, str, Origin]:
    """Return a code object or an instance of a code class, its name and its origin."""
    code = given() if isinstance(given, type) else given
    kind = type(code)
    if not hasattr(code, "name"):  # as its host would, but before the digests are taken
        vars(code)["name"] = kind.__name__
    origin = _origin(sys.modules.get(kind.__module__) or ModuleType(kind.__module__), code)
    # Only the name goes into the fingerprint, so the same class in a file can replay its trace.
    identity = {
        f"an attribute of {kind.__name__}": _digest_of_values(_attributes(code), kind),
        f"the class {kind.__name__}": origin.digest,
        **origin.imports,
    }
    return code, kind.__name__, Origin("", identity, origin.files)


def pack(host: Host) -> Packed:
    """Return the code that `host` wraps, pickled for another process, or raise `BadInput`.

    The user's own modules are included as they are in memory. If that fails, only their names are,
    for the other process to import.
    """
    profile = host.profile
    names = [*profile.origin.imports, *(kind.__module__ for kind in type(host.code).__mro__)]
    contents = host.code, profile.name, profile.origin
    try:
        try:
            data = _pickled(contents, filter(None, map(sys.modules.get, names)))
        except Exception:
            data = _pickled(contents, ())
    except Exception as error:
        raise BadInput(described(error)) from error
    return Packed(data)


def _pickled(contents: object, modules: Iterable[ModuleType]) -> bytes:
    with ExitStack() as stack:
        for module in modules:
            registered = module.__name__ in cloudpickle.list_registry_pickle_by_value()
            if (file := file_of(module)) and is_own(file) and not registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return _dumps(contents, _Sender)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A cloudpickle pickler that also handles `functools` caches, and leaves out their contents."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is cached_property:  # on Python 3.11 it holds a lock
            return cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, _CACHED_FUNCTION) and _goes_by_value(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


class _Sender(_Pickler):
    """A pickler that keeps the names of the source files, which a traceback needs."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


class _Describer(_Pickler):
    """A pickler that leaves out a class's identity, so that only its contents decide the bytes.

    So a notebook's cell that is run again gives the same ones. They cannot be unpickled.
    """

    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented:
            own = {name: each for name, each in vars(value).items() if name not in _BOOKKEEPING}
            return str, (value.__qualname__,), (value.__bases__, own)
        return reduced


def _goes_by_value(module: str) -> bool:
    registered = module in cloudpickle.list_registry_pickle_by_value()
    return registered or module not in sys.modules or lives_in_memory(f"{module}:")


def _cached(function: Any, parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)


def _dumps(value: object, pickler: type[_Pickler]) -> bytes:
    pickler(pickled := io.BytesIO()).dump(value)
    return pickled.getvalue()


def _origin(module: ModuleType, code: Code) -> Origin:
    used = {getattr(getmodule(value), "__name__", "") for value in list(vars(module).values())}
    own, imports = files_of(module, code, sorted(used))
    digests = {name: _digest_as_imported([file]) for name, file in imports.items()}
    attributes = {name: value for name, value in _attributes(code).items() if name != "name"}
    values = _digest_of_values((type(code), attributes), type(code))
    # Only this process can tell whether a variable has changed, so only it finds this entry.
    digests[f"a value in {module.__name__} (process {_THIS_PROCESS})"] = values
    digest = _digest_as_imported(own) if own else values
    return Origin(digest, digests, [*own, *imports.values()])


def _attributes(code: Code) -> dict[str, object]:
    """Return the object's own attributes, without those that a `cached_property` adds on use."""
    is_cached = {
        name for name in vars(code) if type(getattr(type(code), name, None)) is cached_property
    }
    return {name: value for name, value in vars(code).items() if name not in is_cached}


def _digest_as_imported(files: list[Path]) -> str:
    """Return a digest that identifies the source files as this process imported them.

    If one was saved after the process began, its text may not be what is running. The digest then
    gets a random suffix, so that it matches no other process's.
    """
    # `cp -p` and `rsync -a` keep a file's old `st_mtime`, but nothing can set its `st_ctime`.
    saved_since = any(file.stat().st_ctime > IMPORTED_AT for file in files)
    return digest_of(files) + _THIS_PROCESS * saved_since


def _digest_of_values(values: object, kind: type) -> str:
    """Return a digest of the pickled `values`, which shows whether they later change.

    If they cannot be pickled, return a random token that is fixed for the class `kind`.
    """
    try:
        return xxh3_64_hexdigest(_dumps(values, _Describer))
    except Exception:  # it holds a lock or a file, say
        return _identity(kind)


@cache
def _identity(kind: type) -> str:
    """Return a random token that stays the same for this class, and changes if it is redefined.

    It stands in for a digest where there is neither a source file nor a pickle to take one of.
    """
    return token_hex(8)
