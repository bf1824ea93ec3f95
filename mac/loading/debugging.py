"""Decides what a `print` and a breakpoint in a user's code do while the product calls it.

A debugger needs the caller's own process and thread, so without `debug` a breakpoint is an error.
Some calls serve only the product's analysis, such as the repeats by which `mac verify` checks an
answer. Those are made *quietly*: they print nothing and pass every breakpoint, so that the author
sees only the calls that were asked for.
"""

import io
from bdb import Bdb
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from contextvars import ContextVar

from mac.common.option_names import typed
from mac.errors import CutOff

QUIET = ContextVar("quiet", default=False)

_SET_TRACE = Bdb.set_trace  # `breakpoint()`, pdb, ipdb and IPython all end up calling this.


@contextmanager
def quietly() -> Iterator[None]:
    """Have the calls of a user's code within the `with` block print nothing, and never stop."""
    token = QUIET.set(True)
    try:
        yield
    finally:
        QUIET.reset(token)


def surroundings(quiet: bool, debug: bool) -> ExitStack:
    """Set up this process for one call of a user's code, and return what undoes that."""
    stack = ExitStack()
    if quiet:
        stack.enter_context(redirect_stdout(io.StringIO()))
        stack.enter_context(redirect_stderr(io.StringIO()))
    if quiet or not debug:
        _at_breakpoints((lambda *_, **__: None) if quiet else _refuse)
        stack.callback(_at_breakpoints, _SET_TRACE)
    return stack


def _at_breakpoints(action: Callable[..., None]) -> None:
    Bdb.set_trace = action  # type: ignore[method-assign]


def _refuse(*_: object, **__: object) -> None:
    raise CutOff(
        f"it has reached a breakpoint, which needs {typed(debug=True)} on run, verify or explain"
    )
