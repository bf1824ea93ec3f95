"""Starts the processes that carry out the runs of a sweep or of `mac chaos` side by side."""

from collections.abc import Callable
from contextlib import ExitStack

from mac.common.children.child import Child, Launch, Process, spawn
from mac.common.children.inheritance import child_environment
from mac.storage.safe import scratch_folder


def start_worker(module: str, stack: ExitStack, how: Callable[[Launch], Process] = spawn) -> Child:
    """Start a child that serves `module`, in the way `how`. It ends when `stack` is closed."""
    # A worker that is killed cannot remove its temporary files, so they go into a folder of ours.
    scratch = stack.enter_context(scratch_folder())
    environment = child_environment() | {"TMPDIR": str(scratch)}
    return stack.enter_context(Child(module, scratch=[scratch], environment=environment, start=how))
