"""How helper processes are started, and how they talk to their parent.

They are plain `python -m` processes, so a user's script needs no `__main__` guard.
"""

import json
import os
import shutil
import sys
from dataclasses import asdict
from queue import SimpleQueue
from threading import Thread
from typing import Any

SCRATCH = "MAC_PARENT_SCRATCH"  # the variable that names a folder for an orphan to remove

# Without these, glibc hands each freed vector back to the kernel and faults it in again.
_MMAP_THRESHOLD, _TRIM_THRESHOLD = 32 << 20, 256 << 20
_DEFAULTS = {
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_MMAP_THRESHOLD_": str(_MMAP_THRESHOLD),
    "MALLOC_TRIM_THRESHOLD_": str(_TRIM_THRESHOLD),
}


def allocate_as_a_child_does() -> None:
    """For a process that was started without those variables."""
    import ctypes

    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(-3, _MMAP_THRESHOLD)
        mallopt(-1, _TRIM_THRESHOLD)


def child_command(module: str) -> list[str]:
    return [sys.executable, "-P", "-m", module]


def child_environment() -> dict[str, str]:
    """The child finds the modules that this process finds."""
    return _DEFAULTS | os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}


class ParentPipes:
    """Takes over standard input and output, out of reach of a user's code that reads or prints.

    When the parent's pipe closes, however the parent died, a thread removes the parent's scratch
    folder and ends this process. It can do so while the main thread hangs.
    """

    def __init__(self) -> None:
        self._from_parent, self._to_parent = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w", 1)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._lines: SimpleQueue[str] = SimpleQueue()
        self._listener = Thread(target=self._listen, daemon=True)
        self._listener.start()

    def receive(self) -> Any:
        return json.loads(self._lines.get())

    def send(self, value: object) -> None:
        try:
            print(json.dumps(value, default=asdict), file=self._to_parent)
        except BrokenPipeError:
            self._listener.join()

    def _listen(self) -> None:
        for line in self._from_parent:
            self._lines.put(line)
        shutil.rmtree(os.environ[SCRATCH], ignore_errors=True)
        os._exit(1)
