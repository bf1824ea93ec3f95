"""One signal ends any command, whatever it is doing."""

import errno
import json
import os
import signal
import subprocess
import sys

import psutil
import pytest
from commands import has_ended, wait_until

SIGNALS = pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])

# As compiled code does, it lets no handler run; as a careless library does, it swallows interrupts.
DEAF = """
import os, signal, threading
from mac.cli import group, main

def deaf():
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])
    print("busy", flush=True)
    while True:
        try:
            threading.Event().wait()
        except KeyboardInterrupt:
            pass

group.run_command = deaf
main()
"""
HANGING_CODE = """
import pathlib, threading
from mac.codes.two_stage import TwoStage

class Hanging(TwoStage):
    def decode(self, lengths):
        pathlib.Path("hanging").touch()
        threading.Event().wait()
"""


def assert_ends(process, how):
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(how)
    _, errors = process.communicate()
    assert (process.returncode, errors.splitlines()[-1]) == (130, "mac: interrupted")
    assert "Traceback" not in errors
    wait_until(lambda: all(map(has_ended, children)))


def writing_end(pipe):
    """Open only once the pipe has a reader."""
    opened = []

    def has_reader():
        try:
            opened.append(os.open(pipe, os.O_WRONLY | os.O_NONBLOCK))
        except OSError as error:
            if error.errno != errno.ENXIO:
                raise
        return opened

    wait_until(has_reader)
    return os.fdopen(opened[0], "wb")


@SIGNALS
@pytest.mark.parametrize(
    "command",
    [
        "run pipe b b",
        pytest.param("encoder pipe --connect ipc://none --user 1", marks=pytest.mark.thorough),
        pytest.param("sweep pipe --out out.csv", marks=pytest.mark.thorough),
        pytest.param("trace replay pipe", marks=pytest.mark.thorough),
    ],
)
def test_while_it_waits_for_a_pipe(here, start, command, how):
    os.mkfifo("pipe")
    (here / "b").write_text("b")
    process = start(*command.split())
    with writing_end("pipe"):
        assert_ends(process, how)


@pytest.mark.thorough
def test_a_missing_file_is_named_before_a_pipe_is_waited_for(here, start):
    os.mkfifo("pipe")
    assert "cannot read b" in start("run", "pipe", "b", "c").communicate()[1]


@pytest.mark.thorough
@pytest.mark.parametrize("command", ["verify", "run --transport memory --code", "run --code"])
def test_while_a_users_code_hangs(here, start, command):
    (here / "code.py").write_text(HANGING_CODE)
    (here / "tmp").mkdir()
    env = os.environ | {"TMPDIR": str(here / "tmp")}
    process = start(*command.split(), "code.py", "--timeout", 1000, env=env)
    wait_until((here / "hanging").exists)
    assert_ends(process, signal.SIGTERM)
    assert list((here / "tmp").iterdir()) == []


@pytest.mark.thorough
@SIGNALS
def test_while_no_handler_can_run(how):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", DEAF], **pipes) as process:
        process.stdout.readline()
        assert_ends(process, how)


@pytest.mark.thorough
def test_a_terminated_search_keeps_a_proven_code(here, start):
    process = start(
        "search", "--max-states", 3000, "--rounds", 1000, "--out", "code.json", "--json"
    )
    next(line for line in process.stderr if line.startswith("round 9 "))
    process.terminate()
    report = json.loads(process.communicate()[0])
    assert len(json.loads((here / "code.json").read_text())["states"]) == report["states"] > 3


def test_a_wait_for_a_thread_hears_a_signal_that_the_thread_caught():
    script = """
import signal, sys, threading, traceback
from mac.common.threads import in_thread, result_of

def catch():
    main = threading.main_thread().ident
    while "result_of" not in (f.name for f in traceback.extract_stack(sys._current_frames()[main])):
        pass
    signal.pthread_kill(threading.get_ident(), signal.SIGTERM)
    threading.Event().wait()

signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
result_of(in_thread(catch))
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == 7
