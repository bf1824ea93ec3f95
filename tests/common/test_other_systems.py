"""macOS and Windows, imitated by changing Python in every process as it starts."""

import json
import os
import subprocess
import sys

import pytest
from commands import contents, example_encoder, mac as command, random_files, results

MACOS = """
import builtins, io, os, socket

def opening(file, *arguments, real_open=io.open, **options):
    if str(file).startswith("/dev/fd/"):  # this shares the place in the file
        file = os.dup(int(str(file).removeprefix("/dev/fd/")))
    return real_open(file, *arguments, **options)

def killpg(group, number, real_killpg=os.killpg):
    real_killpg(group, number)
    raise PermissionError

def bind(self, address, real_bind=socket.socket.bind):
    assert address[0] != "\\0", "there are no abstract sockets"
    real_bind(self, address)

builtins.open = io.open = opening
os.killpg, socket.socket.bind = killpg, bind
del os.sched_getaffinity
"""
WINDOWS = """
import os, signal, sys
sys.modules["fcntl"] = None
del signal.SIGPIPE, signal.SIGKILL, os.pread, os.fork
"""
# As a bug might, this lets encoders see only zeros, while the launcher reads the true files.
BLIND_ENCODERS = """
import os, sys
if "encoder" in sys.orig_argv:
    os.pread = lambda *arguments, pread=os.pread: bytes(len(pread(*arguments)))
"""


@pytest.fixture
def system(tmp_path):
    """Return a function that gives the environment in which each Python first runs some text.

    Children are spawned, as they are on other systems, so each of them runs the text too.
    """

    def system(text):
        (folder := tmp_path / "system").mkdir()
        (folder / "sitecustomize.py").write_text(text)
        paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
        return os.environ | {"PYTHONPATH": os.pathsep.join(paths), "MAC_FORK_SERVER": "0"}

    return system


def test_texts_arrive_on_macos_also_through_a_program_and_a_long_temporary_folder(system, tmp_path):
    (long := tmp_path / ("x" * 120)).mkdir()
    texts = [word for text in ("Hi", "Yo", "Ok") for word in ("--text", text)]
    job = [*texts, "--transport", "ipc", "--encoder", f"2={example_encoder()}", "--json"]
    done = command("run", *job, env=system(MACOS) | {"TMPDIR": str(long)})
    assert (done.returncode, json.loads(done.stdout)["texts"]) == (0, ["Hi", "Yo", "Ok"])


@pytest.mark.thorough
def test_pipes_and_open_files_arrive_on_macos_also_after_a_restart(system, tmp_path):
    files = random_files(tmp_path, [100] * 3)
    reader, writer = os.pipe()
    os.write(writer, files[0].read_bytes())
    os.close(writer)
    with os.fdopen(reader), files[1].open("rb") as file:
        inputs = [f"/dev/fd/{reader}", f"/dev/fd/{file.fileno()}", files[2]]
        job = ["--out", tmp_path / "out", "--block-bits", 8, "--fault", "crash:block=50"]
        command("run", *inputs, *job, env=system(MACOS), pass_fds=[reader, file.fileno()])
    assert results(tmp_path / "out") == contents(files)


@pytest.mark.thorough
def test_encoders_that_read_other_data_than_the_users_are_not_called_delivered(system, tmp_path):
    job = [*random_files(tmp_path, [100] * 3), "--out", tmp_path / "out", "--json"]
    done = command("run", *job, env=system(BLIND_ENCODERS))
    assert (done.returncode, json.loads(done.stdout)["delivered"]) == (1, False)
    assert results(tmp_path / "out") == []


@pytest.mark.thorough
def test_programs_that_announce_nothing_leave_no_result(tmp_path):
    empty = example_encoder(tmp_path, "Path(file).read_bytes()", 'b""')
    encoders = [word for user in "123" for word in ("--encoder", f"{user}={empty}")]
    done = command("run", "--bytes", 9, *encoders, "--out", tmp_path / "out", "--json")
    assert "gave 0 as `bits`" in json.loads(done.stdout)["error"]
    assert results(tmp_path / "out") == []


@pytest.mark.thorough
def test_windows_gets_one_line_that_points_to_wsl(system):
    env = system(WINDOWS)
    done = command("--version", env=env)
    assert (done.returncode, done.stderr.count("\n"), "WSL" in done.stderr) == (2, 1, True)
    script = [sys.executable, "-c", "import mac; mac.run"]
    assert "WSL" in subprocess.run(script, env=env, capture_output=True, text=True).stderr


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("child", "line"),
    [
        ("loading.party", "verify code.py"),
        ("node_process", "run --bytes 1"),
        ("process_pool", "sweep plan.toml --out out.csv --workers 2"),
    ],
)
@pytest.mark.parametrize(
    ("sabotage", "reason"),
    [
        ("sys.modules['numpy'] = None", "ModuleNotFoundError: import of numpy halted"),
        ("sys.modules['lazy_loader'] = None", "import of lazy_loader halted"),
    ],
    ids=["late", "early"],
)
def test_a_child_that_cannot_start_passes_on_its_reason(
    system, here, child, line, sabotage, reason
):
    (here / "plan.toml").write_text("max_blocks = 1")
    env = system(f"import sys\nif {child!r} in str(sys.orig_argv):\n    {sabotage}")
    done = command(*line.split(), "--json", env=env)
    assert reason in done.stdout + done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("transport", ["memory", "tcp"])
def test_a_crash_in_a_users_code_is_reported_with_its_place(here, transport):
    (here / "code.py").write_text(
        "import ctypes, mac.codes.two_stage as base\n"
        "class Crashing(base.TwoStage):\n"
        "    def encode(self, user, message):\n"
        "        ctypes.memset(0, 0, 1)\n"
    )
    done = command("run", "--code", "code.py", "--transport", transport, "--json")
    error = json.loads(done.stdout)["error"]
    assert "Segmentation fault" in error
    assert 'code.py", line 4 in encode' in error
