"""The library works in whatever ordinary state its caller is, and leaves no descriptor open."""

import gc
import os
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
from commands import random_files

import mac

SCRIPT = """
import io, os, pathlib, resource, signal, socket, sys, mac
code, done = os.path.abspath("own.py"), os.path.abspath("done")
{state}
report = mac.run([b"a" * 9] * 3, code=code, block_bits=8, faults=["crash:block=4"])
assert report.messages == [b"a" * 9] * 3 and report.restarts, report.error
assert len(mac.sweep(dict(max_blocks=1, block_bits=[8, 16]), done + ".csv", workers=2)) == 2
assert all(line.startswith("{{") for line in open(done + ".csv.journal"))
open(done, "w")
"""
MANY_FILES = (
    "resource.setrlimit(resource.RLIMIT_NOFILE, (1200, 1200)); "
    "files = [open(os.devnull) for _ in range(1100)]"
)
STATES = {
    "odd sys.path": "sys.path += [pathlib.Path('lib'), b'lib', None]; sys.argv = []",
    "many open files": MANY_FILES,
    "closed descriptors": "os.closerange(0, 3); sys.stdin = sys.stdout = sys.stderr = None",
    "closed streams": "sys.stdout = sys.stderr = io.StringIO(); sys.stderr.close()",
    "removed folder": "os.mkdir('gone'); os.chdir('gone'); os.rmdir('../gone')",
    "SIGCHLD ignored": "signal.signal(signal.SIGCHLD, signal.SIG_IGN)",
    "SIGCHLD ignored, no forks": (
        "signal.signal(signal.SIGCHLD, signal.SIG_IGN); os.environ['MAC_FORK_SERVER'] = '0'"
    ),
    "SIGCHLD blocked": "signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGCHLD])",
    "socket timeout": "socket.setdefaulttimeout(0.001)",
}
OWN_CODE = "import mac.codes.tdma as base\nclass Own(base.Tdma): pass\n"


def python(script):
    env = os.environ | {"MAC_PROGRESS": "1"}
    command = [sys.executable, "-c", script]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=100)


@pytest.mark.thorough
@pytest.mark.parametrize("state", STATES)
def test_a_run_and_a_sweep_work(here, state):
    (here / "own.py").write_text(OWN_CODE)
    done = python(SCRIPT.format(state=STATES[state]))
    assert (here / "done").exists(), done.stderr


def test_a_path_object_in_sys_path_is_ignored_as_python_ignores_it(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])
    assert mac.run(random_bytes=1).delivered


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a fork server")
def test_the_fork_server_lives_with_many_open_files():
    done = python(
        f"import os, resource, psutil, mac; {MANY_FILES}\n"
        "from mac.common.children import fork_server\n"
        "with fork_server.keep():\n"
        "    assert mac.run(random_bytes=1).delivered\n"
        "    print([child.status() == 'zombie' for child in psutil.Process().children()])"
    )
    assert done.stdout == "[False]\n", done.stderr


@pytest.mark.thorough
def test_too_low_a_limit_on_open_files_is_named():
    done = python(
        "import gc, psutil, resource, mac\n"
        "mac.run([b'a'] * 3); gc.disable()\n"
        "used = psutil.Process().num_fds()\n"
        "for limit in range(used + 1, used + 60, 2):\n"
        "    resource.setrlimit(resource.RLIMIT_NOFILE, (limit, 1000))\n"
        "    try: error = mac.run([b'a'] * 3).error\n"
        "    except mac.MacError as raised: error = str(raised)\n"
        "    print(error)\n"
        "    if not error: break\n"
    )
    *errors, last = done.stdout.splitlines()
    assert (done.returncode, last) == (0, "None"), done.stderr
    assert all("too many open files" in error.lower() for error in errors), errors


JOBS = {
    "bytes": lambda _: mac.run([b"a"] * 3),
    "files in memory": lambda files: mac.run(files, transport="memory", out="out", force=True),
    "damaged": lambda files: mac.run(files, faults=["noise:p=0.3"], trace="trace", force=True),
    "refused": lambda files: mac.run(files, faults=["crash:block=999"]),
    "folder as a file": lambda files: mac.run([*files[:2], "."]),
    "own code": lambda files: mac.run(files, code="own.py"),
    "verify": lambda _: mac.verify("own.py", 1),
    "explain": lambda _: mac.explain(["1", "0", "1"], code="own.py"),
    "sweep": lambda _: mac.sweep({"max_blocks": 1, "code": "own.py"}, workers=1),
}


@pytest.mark.own_server
@pytest.mark.parametrize(
    "job", [pytest.param(job, marks=() if job == "bytes" else pytest.mark.thorough) for job in JOBS]
)
def test_no_descriptor_waits_for_the_garbage_collector(here, job):
    (here / "own.py").write_text(OWN_CODE)
    files, counts = random_files(here, [50] * 3), []
    mac.run(random_bytes=1)  # The pipe by which children notice our end stays for good.
    gc.collect()
    gc.disable()
    try:
        counts.append(psutil.Process().num_fds())
        with suppress(mac.BadInput):
            JOBS[job](files)
        counts.append(psutil.Process().num_fds())
    finally:
        gc.enable()
    assert counts[1] == counts[0]
