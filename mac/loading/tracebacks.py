"""Finds the user's own frames in a failure, and shows them in the place of the product's.

A user's code mostly runs in another process, so its frames travel as plain data, on an error's
attribute `frames`. A traceback is built from them again where the error leaves the public API.
"""

import ast
import linecache
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ContextDecorator
from itertools import dropwhile, starmap
from pathlib import Path
from traceback import walk_stack, walk_tb
from types import FrameType, TracebackType
from typing import TypeVar

from mac.errors import Frame, MacError, Stalled
from mac.loading.own_files import PACKAGE, is_own

MAX_FRAMES = 50  # the innermost ones, since a recursion without end has a thousand

Placed = TypeVar("Placed", Frame, TracebackType)


def frames_of(error: BaseException) -> Sequence[Frame]:
    """Return the calls in a user's code that led to `error` or to its cause, innermost last."""
    for each in _with_causes(error):
        calls = walk_tb(each.__traceback__)
        if frames := getattr(each, "frames", ()) or own_frames(starmap(_frame_at, calls)):
            return frames
    return ()


def stack_of(frame: FrameType | None) -> list[Frame]:
    """Return the stack of a running thread whose innermost frame is `frame`, outermost first."""
    return [_frame_at(*call) for call in walk_stack(frame)][::-1] if frame else []


def place_of(frames: Sequence[Frame]) -> str:
    """Return the innermost of these frames like "mine.py, line 7, in next_bit", or empty text."""
    return "".join(f"{Path(at.file).name}, line {at.line}, in {at.function}" for at in frames[-1:])


def stalled(seconds: float, stack: Iterable[Frame]) -> Stalled:
    """Return the error for a code that has been silent for `seconds`, and now has this stack."""
    frames = own_frames(stack)
    place = f" ({place_of(frames)})" if frames else ""
    error = Stalled(f"stalled: no answer within {seconds:g} s{place}")
    error.frames = frames
    return error


def traceback_rows(frames: Sequence[Frame]) -> Iterator[tuple[str, str]]:
    """Yield a row of a table for each frame, with its line of source if that can be read."""
    for number, frame in enumerate(frames):
        source = linecache.getline(frame.file, frame.line).strip()
        yield "" if number else "traceback", ": ".join(filter(None, [place_of([frame]), source]))


class _OnlyUsersFrames(ContextDecorator):
    """A context in which our errors and Ctrl-C keep only the user's frames in their traceback.

    Any other exception is a bug in adder-mac, and keeps all its frames.
    """

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, MacError | KeyboardInterrupt):
            # Real frames come first, since a debugger can show their variables.
            real = next(filter(None, map(_own_entries, _with_causes(error))), None)
            entries = real or list(map(_imitation, frames_of(error)))
            error.__traceback__ = error.__cause__ = None  # which also hides the context
            for entry in reversed(entries):
                place = entry.tb_frame, entry.tb_lasti, entry.tb_lineno
                error.__traceback__ = TracebackType(error.__traceback__, *place)


only_users_frames = _OnlyUsersFrames()


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__


def _own_entries(error: BaseException) -> list[TracebackType]:
    entries, entry = [], error.__traceback__
    while entry:
        entries.append(entry)
        entry = entry.tb_next
    return own_frames(entries)


def own_frames(stack: Iterable[Placed]) -> list[Placed]:
    """Return those frames of a stack, outermost first, in which adder-mac runs a user's code."""

    def file_of(each: Placed) -> Path:
        return Path(each.file if isinstance(each, Frame) else each.tb_frame.f_code.co_filename)

    called = dropwhile(lambda each: not file_of(each).is_relative_to(PACKAGE), stack)
    return [each for each in called if is_own(file_of(each))][-MAX_FRAMES:]


def _frame_at(frame: FrameType, line: int | None) -> Frame:
    return Frame(frame.f_code.co_filename, line or 0, frame.f_code.co_name)


def _imitation(frame: Frame) -> TracebackType:
    """Return an entry of a traceback with this file, line and function.

    Python makes a frame only by running code, so a `raise` is compiled as if it stood there.
    """
    tree = ast.parse("raise LookupError")
    for node in ast.walk(tree.body[0]):  # Without columns, no part of the real line is underlined.
        vars(node).update(col_offset=-1, end_col_offset=-1)
    code = compile(tree, frame.file, "exec").replace(
        co_firstlineno=frame.line, co_name=frame.function, co_qualname=frame.function
    )
    try:
        exec(code, {})
    except LookupError as error:
        entry = error.__traceback__ and error.__traceback__.tb_next
    assert entry
    return entry
