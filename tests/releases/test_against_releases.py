"""What a release stored still opens, and its nodes still work with today's.

`scripts/release-test` installs the releases and runs this file.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from commands import ROOT, contents, mac, random_files, results, saved_blocks
from plans import chunks_done, plan_file, table

EXAMPLES = ROOT / "examples"
RELEASES = list(filter(None, os.environ["RELEASES"].split(":")))
CODES = {
    "tdma": 3,
    "chang-weldon": 3,
    "two-stage": 3,
    "three-stage": 3,
    "searched": 3,
    "three-stage-table.json": 3,
    "kasami-lin.json": 2,
    "repeat_ties.py": 2,
}
NOISY = ["--arq", "--fault", "noise:p=0.001", "--fault", "feedback-noise:p=0.0005,node=1"]


@pytest.fixture(params=RELEASES, ids=lambda folder: Path(folder).name)
def released(request, tmp_path, monkeypatch):
    """The environment in which `mac` is the release."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return os.environ | {"PYTHONPATH": request.param}


@pytest.fixture
def old(released):
    return partial(mac, env=released)


def result_of(command, *arguments):
    done = command(*arguments, "--json")
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


def python(script, **options):
    return subprocess.check_output([sys.executable, "-c", script], text=True, **options).strip()


def test_the_release_is_what_runs(released):
    where = "import mac; print(mac.__file__)"
    assert python(where, env=released).startswith(released["PYTHONPATH"])
    assert not python(where).startswith(released["PYTHONPATH"])


def test_its_names_and_arguments_are_still_there(released):
    survey = """
import inspect, mac
for name in mac.__all__:
    print(name)
    if not name.endswith(("Error", "Input", "Failure")):
        print(*(f"{name}({key})" for key in inspect.signature(getattr(mac, name)).parameters))
"""
    then, now = (set(python(survey, env=env).split()) for env in (released, None))
    assert {"run(arq_limit)"} < then <= now


def flags_of(command, *path):
    options, _, commands = command(*path, "--help").stdout.partition("Commands:")
    found = {(*path, flag) for flag in re.findall(r"^  (--[\w-]+)", options, re.MULTILINE)}
    names = re.findall(r"^  (\w+)", commands, re.MULTILINE)
    return found.union(*(flags_of(command, *path, name) for name in names))


def test_its_flags_are_still_there(old):
    assert {("trace", "replay", "--out")} < flags_of(old) <= flags_of(mac)


@pytest.mark.parametrize("code", CODES)
def test_its_trace_replays(old, tmp_path, code):
    files = random_files(tmp_path, [150, 90, 0][: CODES[code]])
    job = [*files, "--code", code, "--block-bits", 100, *NOISY, "--fault", "drop:p=0.1"]
    then = result_of(old, "run", *job, "--transport", "memory", "--trace", "trace")
    now = result_of(mac, "trace", "replay", "trace", "--code", code, "--out", "out")
    assert results(tmp_path / "out") == contents(files)
    assert now["slots"] == then["slots"]
    assert then.keys() <= now.keys()
    assert result_of(mac, "trace", "show", "trace")["outcome"] == "delivered"


def test_a_trace_has_the_events_and_keys_that_it_had(old):
    def keys(command, *more):
        faults = ["drop:p=0.2", "crash:node=2,block=9", "partition:block=20,ms=5", *more]
        job = ["--transport", "memory", *(f"--fault={fault}" for fault in faults)]
        result_of(command, "run", *job, "--trace", "trace", "--force")
        records = map(json.loads, Path("trace").read_text().splitlines())
        return {(record.get("event"), key) for record in records for key in record}

    # A crash at a block falls between batches. Only one within a batch has it begun again.
    now = keys(mac, "delay:ms=10", "crash:node=3,at_ms=15")
    assert {("resend", "step"), ("restart", "user")} < keys(old) <= now


@pytest.mark.parametrize("code", ["two-stage", "searched", "repeat_ties.py"])
def test_its_unfinished_run_resumes_with_its_trace(old, tmp_path, code):
    files = random_files(tmp_path, [512] * CODES[code])
    job = ["run", *files, "--code", code, "--block-bits", 64, "--transport", "memory"]
    kept = ["--out", "out", "--trace", "trace"]
    assert old(*job, *kept, "--fault", "stall:node=2,block=40,ms=60000").returncode == 1
    saved = saved_blocks(tmp_path / "out")
    report = result_of(mac, *job, *kept)
    records = map(json.loads, Path("trace").read_text().splitlines())
    assert [record["tally"]["blocks"] for record in records if record.get("event") == "terms"] == [
        0,
        saved,
    ]
    assert saved > 0
    assert results(tmp_path / "out") == contents(files)
    replayed = result_of(mac, "trace", "replay", "trace", "--code", code)
    assert report["slots"] == replayed["slots"] == result_of(old, *job)["slots"]


def test_its_sweep_resumes_draws_and_gives_its_counts_again(old, tmp_path):
    plan = {"seed": 5, "code": list(CODES), "block_bits": 24, "chunk_bits": 1200, "max_blocks": 100}
    path = plan_file(tmp_path, plan | {"fault": ["none", "noise:p=0.005"], "arq": [False, True]})
    result_of(old, "sweep", path, "--out", "old.csv")
    then, chunks = table(tmp_path / "old.csv"), chunks_done(tmp_path / "old.csv")
    assert mac("plot", "old.csv", "--against", "fault").returncode == 0
    for out in ("old.csv", "new.csv"):
        result_of(mac, "sweep", path, "--out", out)
        assert chunks_done(tmp_path / out) == chunks
        for now, before in zip(table(tmp_path / out), then, strict=True):
            assert list(now)[: len(before)] == list(before)
            for column in ("blocks", "block_errors", "bit_errors", "slots", "fingerprint"):
                assert now[column] == before[column]


def test_its_searched_table_verifies_and_runs(old):
    found = result_of(old, "search", "--max-candidates", 3, "--rounds", 6, "--out", "found.json")
    assert result_of(mac, "verify", "found.json")["exact_sum_rate"] == found["exact_sum_rate"]
    job = ["run", "--code", "found.json", "--bytes", 500, "--transport", "memory"]
    assert result_of(mac, *job)["slots"] == result_of(old, *job)["slots"]


@pytest.mark.parametrize("old_channel", [True, False], ids=["old channel", "new channel"])
@pytest.mark.parametrize(
    ("code", "faults"),
    [
        ("two-stage", [*NOISY, "--fault", "drop:p=0.1"]),
        ("three-stage", ["--slots-per-round", 50]),
        ("searched", NOISY),
        ("kasami-lin.json", []),
        ("repeat_ties.py", ["--fault", "duplicate:p=0.2"]),
    ],
)
def test_its_nodes_and_keys_work_with_todays(
    old, released, start, tmp_path, code, faults, old_channel
):
    assert old("keygen", "keys").returncode == 0
    files = random_files(tmp_path, [300, 200, 100][: CODES[code]])
    at_channel, at_encoders = (released, None) if old_channel else (None, released)
    shared = ["--code", code, "--keys", "keys", "--timeout", 120]
    job = ["--bind", "ipc://mac", "--out", "out", "--block-bits", 100, *faults]
    nodes = [start("channel", *job, *shared, env=at_channel)] + [
        start("encoder", file, "--connect", "ipc://mac", "--user", user, *shared, env=at_encoders)
        for user, file in enumerate(files, 1)
    ]
    assert [node.wait() for node in nodes] == [0] * len(nodes)
    assert results(tmp_path / "out") == contents(files)


def test_its_encoder_is_refused_a_window_that_it_cannot_hold(old, start):
    start("channel", "--bind", "ipc://mac", "--out", "out", "--window", 16)
    done = old("encoder", "--connect", "ipc://mac", "--user", 1)
    assert done.returncode == 2
    assert "4 batches at a time" in done.stderr


@pytest.mark.parametrize("option", ["--repair", "--scramble"])
def test_its_encoder_is_refused_an_option_that_it_does_not_know(old, start, option):
    start("channel", "--bind", "ipc://mac", "--out", "out", option)
    done = old("encoder", "--connect", "ipc://mac", "--user", 1)
    assert done.returncode == 2
    assert f"it does not know {option}" in done.stderr
