"""Runs a whole `mac` command for a benchmark."""

import sys
from collections.abc import Callable

from mac.common.children.inheritance import child_environment
from mac.common.children.program import Program


def start_mac(*arguments: object, on_line: Callable[[str], None] = lambda _: None) -> Program:
    """Start `mac` with these arguments. `on_line` is called with each line that it prints."""
    command = [sys.executable, "-P", "-m", "mac", *map(str, arguments)]
    return Program(command, on_line, child_environment())
