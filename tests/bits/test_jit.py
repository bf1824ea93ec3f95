"""Compiled kernels are cached only where that is possible, and only while it is right."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from commands import MAC, ROOT

import mac

KERNEL = """
from mac.{compiler}.jit import compiled
from mac.relay import STEP

@compiled
def step(value):
    return value + STEP
"""
CALL = [sys.executable, "-B", "-c", "from mac.kernel import step; print(step(0))"]


@pytest.fixture(params=["bits", "search"])
def package(here, request):
    """A copy, with a kernel for either compiler that reads a constant through another file."""
    ignored = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(Path(mac.__file__).parent, here / "mac", ignore=ignored)
    (copy / "kernel.py").write_text(KERNEL.format(compiler=request.param))
    (copy / "relay.py").write_text("from mac.constant import STEP")
    (copy / "constant.py").write_text("STEP = 1")
    return copy


def start_call(command=CALL, **variables):
    unset = "NUMBA_CACHE_DIR", "MAC_PROGRESS"
    env = {key: value for key, value in os.environ.items() if key not in unset} | variables
    return subprocess.Popen(
        command, env=env, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )


def outcome(process):
    """Return what the kernel gave, and whether it had to be compiled."""
    out, err = process.communicate()
    assert process.returncode == 0, err
    return int(out), "compiling, once" in err


def test_the_cache_lasts_until_an_imported_file_changes(package):
    assert [outcome(start_call()), outcome(start_call())] == [(1, True), (1, False)]
    (package / "constant.py").write_text("STEP = 2")
    assert outcome(start_call()) == (2, True)


def test_a_damaged_entry_is_compiled_again(package):
    outcome(start_call())
    (entry,) = [*package.glob("__pycache__/*.kernel"), *package.glob("__pycache__/*.nbc")]
    entry.write_bytes(entry.read_bytes()[:100])
    assert outcome(start_call()) == (1, True)


def test_it_runs_where_no_folder_can_be_written(package):
    (package / "__pycache__").touch()  # unlike permissions, this also stops root
    nowhere = {"HOME": "/dev/null/home", "XDG_CACHE_HOME": "/dev/null/cache"}
    assert outcome(start_call(**nowhere)) == (1, True)


@pytest.mark.parametrize("package", ["search"], indirect=True)
def test_of_two_searches_one_compiles(package):
    processes = [start_call(), start_call()]
    assert sorted(map(outcome, processes)) == [(1, False), (1, True)]


@pytest.mark.parametrize("package", ["bits"], indirect=True)
def test_of_several_processes_one_compiles_and_the_others_never_load_numba(package):
    script = f"{CALL[-1]}; import sys; 'numba' in sys.modules and print('numba', file=sys.stderr)"
    processes = [start_call([*CALL[:-1], script]) for _ in range(3)]
    said = sorted(process.communicate() for process in processes)
    assert said[:2] == [("1\n", "")] * 2
    assert said[2][1].startswith("compiling, once")


@pytest.mark.thorough
def test_after_precompiling_no_command_compiles(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert start_call([sys.executable, "-m", "mac.nodes.precompile"], **cache).wait() == 0
    for line in [
        f"run --bytes 8 --code {ROOT}/tests/cycle_rules.py:ThreeStage",
        "run --bytes 16MiB --scramble --repair --fault noise:p=0.0001",
        "run --bytes 1MiB --code three-stage --arq --fault feedback-noise:p=0.00001",
        "run --bytes 64KiB --code searched",
        "run --bytes 64KiB --code cooperative",
        "run --bytes 64KiB --code cooperative-2",
        f"search --rounds 2 --out {tmp_path}/table.json",
    ]:
        process = start_call([*MAC, *line.split()], **cache)
        assert "compiling" not in process.communicate()[1], line
        assert process.returncode == 0, line
