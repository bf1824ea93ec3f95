"""Compiled kernels are cached only where that is possible, and only while it is right."""

import fcntl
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
PATIENT = "import mac.bits.jit.lock as lock; lock.QUIET_SECONDS = 1000; "  # for a busy machine
IMPATIENT = PATIENT + "lock.QUIET_SECONDS = lock.WAITING_SECONDS = 0; "
NUMBA_SETTINGS = {
    "NUMBA_DISABLE_JIT": "1",
    "NUMBA_BOUNDSCHECK": "1",
    "NUMBA_OPT": "0",
    "NUMBA_LOOP_VECTORIZE": "0",
    "NUMBA_DEBUGINFO": "1",
    "NUMBA_DUMP_IR": "1",
    "NUMBA_ENABLE_AVX": "0",
    "NUMBA_CPU_NAME": "no-such-processor",
    "NUMBA_CPU_FEATURES": "+no-such-feature",
    "NUMBA_NUM_THREADS": "0",
}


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


def after(script):
    """The command that runs the script, and then calls the kernel."""
    return [*CALL[:-1], script + CALL[-1]]


def entries(package):
    return [*package.glob("__pycache__/*.kernel"), *package.glob("__pycache__/*.nbc")]


def outcome(process):
    """Return what the kernel gave, and whether it had to be compiled."""
    out, err = process.communicate()
    assert process.returncode == 0, err
    return int(out), "compiling, once" in err


@pytest.mark.thorough
def test_the_cache_lasts_until_an_imported_file_changes(package):
    assert [outcome(start_call()), outcome(start_call())] == [(1, True), (1, False)]
    (package / "constant.py").write_text("STEP = 2")
    assert outcome(start_call()) == (2, True)


@pytest.mark.thorough
def test_a_damaged_entry_is_compiled_again(package):
    outcome(start_call())
    (entry,) = entries(package)
    entry.write_bytes(entry.read_bytes()[:100])
    assert outcome(start_call()) == (1, True)


@pytest.mark.thorough
def test_it_runs_where_no_folder_can_be_written(package):
    (package / "__pycache__").touch()  # unlike permissions, this also stops root
    nowhere = {"HOME": "/dev/null/home", "XDG_CACHE_HOME": "/dev/null/cache"}
    out, err = start_call(**nowhere).communicate()
    assert (out, "no folder for the cache" in err, "later runs" in err) == ("1\n", True, False)


@pytest.mark.thorough
def test_a_file_that_is_replaced_under_an_open_python_leaves_no_old_code(package):
    (package / "newer.py").write_text("STEP = 22")
    os.utime(package / "newer.py", (0, 0))
    copy = "import mac.kernel, shutil; shutil.copy2('mac/newer.py', 'mac/constant.py'); "
    assert outcome(start_call(after(copy))) == (1, True)
    assert outcome(start_call()) == (22, True)


@pytest.mark.thorough
def test_an_open_python_never_loads_the_code_of_a_newer_file(package):
    edit = (
        "import mac.kernel, subprocess; open('mac/constant.py', 'w').write('STEP = 22'); "
        f"subprocess.run({CALL}, capture_output=True, check=True); "
    )
    assert outcome(start_call(after(edit))) == (1, True)


@pytest.mark.thorough
def test_a_users_numba_settings_do_not_reach_a_kernel(package, here):
    (package / "kernel.py").write_text(
        (package / "kernel.py").read_text().replace("value + STEP", "(value + STEP) * 2**62 * 4")
    )  # Machine code overflows to 0, and Python does not.
    (here / ".numba_config.yaml").write_text("dump_llvm: 1")
    assert outcome(start_call(**NUMBA_SETTINGS)) == (0, True)
    (here / ".numba_config.yaml").unlink()
    assert outcome(start_call()) == (0, False)


@pytest.mark.thorough
@pytest.mark.parametrize("package", ["bits"], indirect=True)
def test_a_program_that_uses_numba_keeps_its_settings_and_gets_the_usual_machine_code(package):
    (package / "kernel.py").write_text(
        "import numpy\nfrom mac.bits.jit import compiled\n"
        "first = compiled(lambda values: values[3])\n"
        "step = lambda _: first(numpy.arange(9))"
    )
    outcome(start_call())
    (entry,) = entries(package)
    usual = entry.read_bytes()
    entry.unlink()
    script = (
        f"import numba; numba.config.BOUNDSCHECK = 1; {CALL[-1]}; "
        "assert (numba.config.BOUNDSCHECK, numba.config.OPT) == (1, 0)"
    )
    assert outcome(start_call([*CALL[:-1], script], NUMBA_OPT="0")) == (3, True)
    assert entry.read_bytes() == usual


@pytest.mark.thorough
def test_a_lock_that_is_never_released_is_waited_for_only_once(package):
    outcome(start_call())
    (lock,) = package.glob("__pycache__/*.lock")
    with lock.open() as suspended:
        fcntl.flock(suspended, fcntl.LOCK_EX)
        assert start_call(after(IMPATIENT)).communicate() == ("1\n", "")  # It is in the cache.
        said = []
        for step in (2, 3):
            (package / "constant.py").write_text(f"STEP = {step}")
            out, err = start_call(after(IMPATIENT)).communicate()
            said.append((int(out), err.count("waiting for another process"), str(lock) in err))
    assert said == [(2, 1, True), (3, 0, False)]


@pytest.mark.thorough
def test_a_run_says_that_it_waits_for_a_suspended_compiler_and_then_goes_on(tmp_path):
    (tmp_path / "adder-mac").mkdir()
    with (tmp_path / "adder-mac/kernels.lock").open("w") as suspended:
        fcntl.flock(suspended, fcntl.LOCK_EX)
        line = [*MAC, "run", "--bytes", "64", "--code", "searched"]
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run(line, env=env, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr.count("waiting for another process")) == (0, 1)


@pytest.mark.thorough
@pytest.mark.parametrize("package", ["search"], indirect=True)
def test_of_two_searches_one_compiles(package):
    processes = [start_call(after(PATIENT)) for _ in range(2)]
    assert sorted(map(outcome, processes)) == [(1, False), (1, True)]


@pytest.mark.parametrize("package", ["bits"], indirect=True)
def test_of_several_processes_one_compiles_and_none_loads_numba(package):
    script = f"{PATIENT}{CALL[-1]}; import sys; assert 'numba' not in sys.modules"
    processes = [start_call([*CALL[:-1], script]) for _ in range(3)]
    assert sorted(map(outcome, processes)) == [(1, False), (1, False), (1, True)]


@pytest.mark.thorough
@pytest.mark.timeout(900)  # It compiles every kernel, which takes minutes on a busy machine.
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


@pytest.mark.thorough
def test_a_compiler_that_was_killed_while_idle_is_replaced(package):
    kill = (
        "import psutil; from mac.bits.jit import compiled; compiled(lambda value: value)(1); "
        "(compiler,) = psutil.Process().children(); compiler.kill(); "
    )
    assert outcome(start_call(after(kill))) == (1, True)
