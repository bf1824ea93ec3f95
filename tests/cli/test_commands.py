"""The commands as users call them: messages, exit statuses and signals."""

import json
import os
import re
import resource
import signal
import socket
from pathlib import Path

import psutil
import pytest
from commands import (
    ROOT,
    contents,
    has_ended,
    mac,
    random_files,
    results,
    saved_blocks,
    wait_until,
    workers_of,
)

from mac.common.progress import Status, _show_lines
from mac.common.sizes import size

EXAMPLES = ROOT / "examples"


def test_json_has_the_promised_keys_also_on_failure():
    done = mac("run", "--bytes", "1KiB", "--fault", "stuck:node=1,value=0", "--json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["delivered"]) == (1, False)
    keys = "code slots payload_bits rate_per_user seconds seed retransmissions restarts blocks"
    assert {*keys.split(), "block_errors", "bit_errors"} <= set(report)


def test_a_pipe_is_a_file(tmp_path):
    files = random_files(tmp_path, [9, 9])
    done = mac("run", "/dev/stdin", *files, "--out", tmp_path / "out", input="piped")
    assert "4/7" in done.stdout
    assert results(tmp_path / "out") == [b"piped", *contents(files)]


def test_the_summary_explains_a_rate_lowered_by_padding(tmp_path):
    unequal = mac("run", *random_files(tmp_path, [1, 90, 1]), "--transport", "memory")
    assert "padded with zeros" in unequal.stdout
    assert "padded with zeros" not in mac("run", "--bytes", 90, "--transport", "memory").stdout


@pytest.mark.thorough
def test_a_reader_that_leaves_is_no_failure(start):
    process = start("explain", *["01" * 5000] * 3)
    process.stdout.close()
    assert (process.wait(), process.stderr.read()) == (141, "")


def test_explain_as_json():
    shown = json.loads(mac("explain", "10", "00", "00", "--json").stdout)
    assert (shown["inputs"], shown["sums"]) == (["101", "001", "000"], [1, 0, 2])
    assert shown["decoded"] == ["10", "00", "00"]


@pytest.mark.parametrize(
    ("command", "status", "cause"),
    [
        ("run a b c", 2, "cannot read a: No such file"),
        ("run . . .", 2, "Is a directory"),
        ("run a b --code two-stage", 2, "needs 3 files"),
        ("run --bytes lots", 2, "is not a size"),
        ("run --out /dev/null/out", 2, "cannot write to"),
        ("run --fault drop:p=2", 2, "from 0 to 1"),
        ("run --fault dorp:p=1", 2, "did you mean drop"),
        ("run --transport memory --fault crash:block=999", 2, "would never happen"),
        ("run --fault crash:node=2,block=999", 2, "mac: fault crash"),
        ("explain 1 2 1", 2, "only 0 and 1"),
        ("encoder --connect ipc://none --user 4", 2, "from 1 to 3"),
        ("encoder --connect ipc://none --user 1 --timeout 0.3", 1, "did not answer"),
        ("channel --bind ipc://mac --out out --timeout 0.3", 1, "user 3 did not join"),
        ("channel --bind tcp://0.0.0.0:5555 --out out", 2, "--no-auth"),
        ("run --bytes 10.000", 2, "ambiguous"),
        ("run --trace /usr", 2, "it is a folder"),
        (f"run --out {'o' * 300}", 2, "File name too long"),
        (f"run --code {'c' * 300}.py", 2, "File name too long"),
        (f"sweep {EXAMPLES}/rate.toml --out {'o' * 300}", 2, "File name too long"),
        (
            f"sweep {EXAMPLES}/rate.toml --out o --scheduler http://127.0.0.1:1",
            2,
            "not a scheduler address",
        ),
        (f"channel --bind ipc://{'p' * 300} --out out", 2, "has 300 bytes"),
        (f"encoder --connect ipc://{'p' * 300} --user 1", 2, "has 300 bytes"),
        ("channel --bind ipc://\udcff --out out", 2, "UTF-8"),
        ("channel --bind ipc://. --out out", 2, "is not a socket"),
        ("trace show missing", 2, "cannot read missing"),
    ],
)
def test_each_mistake_is_named(tmp_path, command, status, cause):
    done = mac(*command.split(), cwd=tmp_path)
    assert done.returncode == status
    assert cause in done.stderr + done.stdout
    assert "Traceback" not in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = mac("channel", "--bind", f"127.0.0.1:{taken.getsockname()[1]}", "--out", tmp_path)
    assert done.returncode == 2
    assert "already in use" in done.stderr


@pytest.mark.thorough
def test_a_full_folder_fails_without_a_result(tmp_path):
    def allow_small_files_only():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = mac("run", "--out", tmp_path, preexec_fn=allow_small_files_only)
    assert done.returncode == 1
    assert "cannot write to" in done.stdout
    assert results(tmp_path) == []


@pytest.mark.parametrize(
    ("how", "status"),
    [
        (signal.SIGINT, 130),
        pytest.param(signal.SIGTERM, 130, marks=pytest.mark.thorough),
        pytest.param(signal.SIGKILL, -9, marks=pytest.mark.thorough),
    ],
)
@pytest.mark.usefixtures("each_way_to_start")
def test_a_stopped_launcher_leaves_no_process_and_no_result(tmp_path, start, how, status):
    stall = "stall:node=1,block=100,ms=200000"
    launcher = start("run", "--out", tmp_path, "--fault", stall, "--timeout", 300)
    wait_until(lambda: saved_blocks(tmp_path))
    nodes, everything = workers_of(launcher.pid), psutil.Process(launcher.pid).children(True)
    launcher.send_signal(how)
    _, errors = launcher.communicate()
    assert (len(nodes), launcher.returncode) == (4, status)
    assert "Traceback" not in errors
    wait_until(lambda: all(map(has_ended, everything)))
    assert results(tmp_path) == []


def test_sizes():
    assert list(map(size, ["4096", "64KiB", "1.5 mib", "1GB"])) == [4096, 65536, 1572864, 10**9]
    assert list(map(size, ["1e6", "2^20", "100_000"])) == [10**6, 1048576, 100000]


def test_a_log_gets_the_time_left_at_the_pace_since_resuming():
    times = iter([0, 1, 21])
    status = Status("sweep", lambda: next(times))
    for done in (500, 510, 600):
        status.update(done, 1000)
    assert status.line() == "sweep: 60%, 0:01:20 left"


@pytest.mark.thorough
def test_work_that_knows_no_share_shows_its_step_after_two_seconds(start, tmp_path, monkeypatch):
    monkeypatch.delenv("MAC_PROGRESS")
    (tmp_path / "waits.py").write_text(
        "import signal, mac\n"
        "class Waits(mac.SlotCode):\n"
        "    users = 2\n"
        "    next_bit = messages = lambda *_: signal.pause()\n"
    )
    line = start("verify", tmp_path / "waits.py:Waits", "--timeout", 200).stderr.readline()
    assert re.fullmatch(r"verifying: (0 of 4 tuples sent at block length 1, )?\S+ so far\n", line)


@pytest.mark.parametrize(
    "command",
    [
        "--help",
        pytest.param("codes", marks=pytest.mark.thorough),
        pytest.param("explain 1 0 1 --json", marks=pytest.mark.thorough),
        pytest.param("run --bytes 1", marks=pytest.mark.thorough),
    ],
)
def test_a_full_disk_on_standard_output_is_named(start, command):
    with Path("/dev/full").open("w") as full:
        process = start(*command.split(), stdout=full)
    assert (
        process.stderr.read() == "mac: cannot write to standard output: No space left on device\n"
    )
    assert process.wait() == 1


@pytest.mark.thorough
def test_a_full_disk_on_standard_error_does_not_stop_the_job(start, tmp_path):
    with Path("/dev/full").open("w") as full:
        process = start("run", *random_files(tmp_path, [1] * 3), stderr=full)
    assert "delivered" in process.stdout.read()
    assert process.wait() == 0


@pytest.mark.thorough
@pytest.mark.parametrize("example", ["kasami-lin.json", "repeat_ties.py"])
def test_a_code_whose_file_name_is_not_utf_8_runs(here, example):
    file = here / f"caf\udce9{Path(example).suffix}"
    file.write_bytes((EXAMPLES / example).read_bytes())
    for command in (["verify", file, "--bits", 1], ["run", "--code", file, "--bytes", 20]):
        done = mac(*command)
        assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.thorough
def test_ipc_works_under_a_long_temporary_folder(tmp_path):
    (long := tmp_path / ("t" * 110)).mkdir()
    job = ["run", "--transport", "ipc", "--fault", "crash:node=channel,block=9"]
    assert mac(*job, env=os.environ | {"TMPDIR": str(long)}).returncode == 0
    assert list(long.iterdir()) == []


def test_the_time_left_is_printed_as_soon_as_it_is_known(capsys):
    status = Status("sending", lambda: 0.0)
    updates = iter([(0, 10), (0, 10), (1, 10), (2, 10)])

    class EachWaitBringsAnUpdate:
        def wait(self, _):
            if update := next(updates, None):
                status.update(*update)
            return not update

    _show_lines(status, EachWaitBringsAnUpdate())
    assert capsys.readouterr().err.splitlines() == [
        "sending: 0:00:00 so far",
        "sending: 10%, 0:00:00 left",
    ]
