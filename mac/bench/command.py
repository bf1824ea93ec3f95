"""Runs a whole `mac` command, or a bare Python, for a benchmark."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

from mac.common.children.inheritance import child_environment
from mac.common.children.program import Program
from mac.common.threads import result_of
from mac.errors import Failure

MAC = "-m", "mac"  # the arguments that make Python run `mac`


def start_python(
    *arguments: object, on_line: Callable[[str], None] = lambda _: None, cache: Path | None = None
) -> Program:
    """Start Python with these arguments. `on_line` is called with each line that it prints.

    If a folder is given as `cache`, compiled kernels are looked for only there.
    """
    # Only the path is a child's, since the unit of the waits is the start of a user's own Python.
    environment = os.environ | {"PYTHONPATH": child_environment()["PYTHONPATH"]}
    environment |= {"NUMBA_CACHE_DIR": str(cache)} if cache else {}
    return Program([sys.executable, "-P", *map(str, arguments)], on_line, environment)


def time_python(*arguments: object, name: str = "", cache: Path | None = None) -> float:
    """Run Python with these arguments, and return the seconds. `name` is for an error's text."""
    start = time.perf_counter()
    with start_python(*arguments, cache=cache) as program:
        status = result_of(program.exit_status)
        seconds = time.perf_counter() - start
    if status:
        name = name or f"`{' '.join(map(str, arguments))}`"
        raise Failure(f"the benchmark's {name} failed: {program.last_line}")
    return seconds
