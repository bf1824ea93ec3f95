"""Runs the `mac` command in a fork of a process that has already imported it.

The tests give hundreds of commands, and for most of them starting Python and importing NumPy would
take longer than the work. A forked command is still a process of its own, with its own arguments,
folder, variables, streams and exit status, and nothing that it does reaches the next one.
"""

import multiprocessing
import os
import sys
import tempfile
from functools import partial
from pathlib import Path
from subprocess import CompletedProcess, TimeoutExpired

import psutil

from mac.cli import main
from mac.common.children import fork_server
from mac.common.children.child import Child, lifeline

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    [
        "llvmlite.binding",
        "matplotlib.figure",
        "numpy.random",
        "psutil",
        "scipy.special",
        "mac.cli.group",
        "mac.cli.run",
        "mac.loading.placing",
        "mac.figures.panels",
        "mac.processes.node_process",
        "mac.runs.code_analysis",
        "mac.runs.local",
        "mac.simulation.virtual_clock",
        "mac.sweeps.sweep",
    ]
)


def run_forked(arguments, timeout, cwd=".", input=""):
    """Run `python -m mac` with these arguments, and return what `subprocess.run` would."""
    with tempfile.TemporaryDirectory() as folder:
        outputs = Path(folder, "stdout"), Path(folder, "stderr")
        job = arguments, Path(cwd).absolute(), dict(os.environ), input, outputs
        process = FORKS.Process(target=_be_command, args=job)
        process.start()
        try:
            process.join(timeout)
            if process.exitcode is None:
                raise TimeoutExpired(arguments, timeout)
        finally:
            process.kill()
        return CompletedProcess(arguments, process.exitcode, *map(Path.read_text, outputs))


def _be_command(arguments, cwd, environment, typed, outputs):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    sys.argv[1:] = arguments
    sys.path.insert(0, str(cwd))

    reading_end, writing_end = os.pipe()
    with os.fdopen(writing_end, "w") as pipe:
        pipe.write(typed)
    os.dup2(reading_end, 0)
    sys.stdin = sys.__stdin__ = os.fdopen(0)
    for number, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)

    # The command's fork server would do the same imports again, so it is forked too. That must
    # happen now, before the command starts a thread.
    fork_server.Child = partial(Child, start=_fork)
    fork_server.start()
    fork_server.Child = Child
    main()


def _fork(launch):
    parents_lifeline = lifeline()
    if not (pid := os.fork()):
        os.dup2(parents_lifeline, 0)
        fork_server._become(launch, [os.dup(each) for each in launch.descriptors.values()], [])
    return psutil.Process(pid)
