"""Loads a user's Python into this process, and wraps it in a `Host` that knows its attributes."""

import pickle

from mac.codes.interface.base import AnyCode, Packed
from mac.errors import BadInput, MacError
from mac.loading import in_memory, python_file
from mac.loading.host import Host, described
from mac.loading.tracebacks import frames_of


def describe(given: AnyCode | Packed, owns_process: bool = True) -> Host:
    """Load a code into this process, or raise a `BadInput` that says "cannot load" and why.

    `owns_process` says that the process serves only this code, so that it may go on importing the
    user's files in a way of its own.
    """
    try:
        if isinstance(given, Packed):
            return Host(*pickle.loads(given.data))  # `in_memory.pack` has made it.
        if not isinstance(given, str):
            return Host(*in_memory.load_object(given))
        if not owns_process and in_memory.lives_in_memory(given):
            return Host(*in_memory.load_from_memory(given))
        return Host(*python_file.load_from_source(given, owns_process))
    except (Exception, SystemExit) as error:
        cause = str(error) if isinstance(error, MacError) else described(error)
        raise cannot_load(given, cause, error) from error


def describe_here(given: AnyCode | Packed, debug: bool) -> Host | None:
    """Load a code into the caller's process, or return None if only its children need load it.

    They do so for a pickled copy and, unless it is to be debugged, for a code in a file.
    """
    is_elsewhere = isinstance(given, str) and not (debug or in_memory.lives_in_memory(given))
    return None if is_elsewhere or isinstance(given, Packed) else describe(given, False)


def cannot_load(given: AnyCode | Packed, cause: str, error: BaseException) -> BadInput:
    """Return the error that says why a code cannot be loaded, with the user's frames in `error`."""
    if isinstance(given, str | Packed):
        name = given.removesuffix(":") if isinstance(given, str) else "the code's pickled copy"
    else:
        name = (given if isinstance(given, type) else type(given)).__name__
    refusal = BadInput(f"cannot load {name}: {cause}")
    refusal.frames = frames_of(error)
    return refusal
