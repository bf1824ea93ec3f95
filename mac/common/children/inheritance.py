"""Says what a child process inherits from this one, whatever state the caller has left it in."""

import os
import sys
from collections.abc import Hashable, Mapping
from contextlib import suppress
from pathlib import Path

# Python, the C library, NumPy and the product read these variables once, when they are loaded.
_READ_AT_START = (
    *("PYTHON", "HOME", "LANG", "LC_", "TZ", "LD_", "MALLOC_", "GLIBC_"),
    *("OMP_", "OPENBLAS_", "MKL_", "NPY_", "NUMPY_", "NUMBA_", "XDG_CACHE_HOME", "MAC_PROGRESS"),
)
# These lines of a thread's status in /proc pass on to a child. proc_pid_status(5) describes them.
_INHERITED_STATUS = (
    *("Umask", "Uid", "Gid", "Groups", "SigBlk", "SigIgn"),
    *("Cap", "NoNewPrivs", "Seccomp", "Cpus_allowed", "Mems_allowed"),
)


def working_folder() -> Path:
    """Return the working folder's path, or "." if it has been removed or may not be entered."""
    with suppress(OSError):
        if os.access(folder := Path.cwd(), os.X_OK):
            return folder
    return Path()


def child_environment() -> dict[str, str]:
    """Return an environment in which a child finds the same modules as this process."""
    # Imports ignore what is not a string. Python cannot start with a relative entry if the working
    # folder has been removed.
    here = working_folder()
    entries = (here / each for each in sys.path if isinstance(each, str) and "\0" not in each)
    path = os.pathsep.join(str(each) for each in entries if each.is_absolute())
    # Nothing here multiplies matrices, and OpenBLAS's threads would only slow each child's start.
    return {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": path}


def fixed_at_start(environment: Mapping[str, str]) -> Hashable:
    """Return the settings, such as the umask and limits, that a child gets only when it starts.

    A process cannot get back a limit, a priority or a privilege that it has given up, nor load its
    libraries again. So one child can stand in for another only if this value is equal for both.
    The child's variables are `environment`. Only on Linux does the value cover more than those.
    """
    # A fork can take on another `sys.path`, but not run another `sitecustomize`.
    variables = {**environment, "PYTHONPATH": os.environ.get("PYTHONPATH", "")}
    state: list[Hashable] = [
        frozenset(each for each in variables.items() if each[0].startswith(_READ_AT_START)),
        sys.executable,
        os.isatty(2),  # It decides how Python buffers the child's output.
        os.getpriority(os.PRIO_PROCESS, 0),
    ]
    if sys.platform == "linux":
        status = _about_this_thread("status").splitlines()
        state += [line for line in status if line.startswith(_INHERITED_STATUS)]
        state += map(_about_this_thread, ["limits", "cgroup", "oom_score_adj"])
        state.append(os.sched_getscheduler(0))
        if "\nUmask" not in "\n".join(status):  # Linux lists it from version 4.7 on.
            os.umask(umask := os.umask(0o077))
            state.append(umask)
    return tuple(state)


def _about_this_thread(name: str) -> str:
    with suppress(OSError):
        return Path("/proc/thread-self", name).read_text(errors="replace")
    return ""
