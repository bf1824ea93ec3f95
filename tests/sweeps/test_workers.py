"""The same counts on any workers, whatever happens to them or to the sweep."""

import signal
import subprocess
import sys

import psutil
import pytest
from commands import has_ended, wait_until, workers_of
from plans import HOOKED_CODE, LONG, SMALL, chunks_done, counts, hooked_plan, plan_file

from mac import Failure, sweep

DIE = "import os; os._exit(9)"
DIE_ONCE = f"hook.rename(hook.with_name('died')); {DIE}"
HANG_FROM_THE_FIFTH_CHUNK = """
import threading
journal = hook.with_name("out.csv.journal")
if journal.read_text().count('"chunk"') >= 4:
    threading.Event().wait()
"""


@pytest.fixture(scope="module")
def alone():
    return counts(sweep(LONG, workers=1))


@pytest.fixture
def scheduler():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster.scheduler_address


def test_two_workers_count_as_one_does(alone):
    assert counts(sweep(LONG, workers=2)) == alone


@pytest.mark.thorough
@pytest.mark.parametrize(("how", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_sweep_leaves_no_worker_and_resumes(tmp_path, start, how, status):
    plan, out = plan_file(tmp_path, hooked_plan(tmp_path)), tmp_path / "out.csv"
    expected = counts(sweep(plan, workers=1))
    (tmp_path / "hook").write_text(HANG_FROM_THE_FIFTH_CHUNK)
    process = start("sweep", plan, "--out", out, "--workers", 2)
    wait_until(lambda: chunks_done(out) >= 4)
    children = psutil.Process(process.pid).children()
    workers = [each for each in workers_of(process.pid) if each in children]
    process.send_signal(how)
    _, errors = process.communicate()
    assert (len(workers), process.returncode) == (2, status)
    assert "Traceback" not in errors
    wait_until(lambda: all(map(has_ended, children)))
    assert chunks_done(out) < 10
    (tmp_path / "hook").unlink()
    assert counts(sweep(plan, out, workers=1)) == expected
    assert chunks_done(out) == 10


@pytest.mark.thorough
def test_a_dead_worker_costs_no_count(tmp_path):
    plan = hooked_plan(tmp_path, max_blocks=100)
    expected = counts(sweep(plan, workers=1))
    (tmp_path / "hook").write_text(DIE_ONCE)
    assert counts(sweep(plan, workers=2)) == expected
    assert (tmp_path / "died").exists()


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("hook", "message"), [(DIE, "worker died 3 times"), ("1 / 0", "decoder.*ZeroDivisionError")]
)
def test_a_code_that_always_fails_ends_the_sweep(tmp_path, hook, message):
    plan = hooked_plan(tmp_path, max_blocks=100)
    (tmp_path / "hook").write_text(hook)
    with pytest.raises(Failure, match=message):
        sweep(plan, workers=2)


@pytest.mark.thorough
def test_a_script_needs_no_main_guard_and_may_hold_its_code(tmp_path):
    plan = SMALL | {"code": ["two-stage", "__main__:Hooked"], "chunk_bits": 8000}
    script = tmp_path / "script.py"
    script.write_text(
        f"{HOOKED_CODE}\nimport mac\nprint(*(row['slots'] for row in mac.sweep({plan}, workers=2)))"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    built_in, own = done.stdout.split()
    assert (own, done.stderr) == (built_in, "")


@pytest.mark.thorough
def test_a_code_without_a_file_resumes_in_a_new_process_only_if_it_is_the_same(tmp_path):
    plan = SMALL | {"code": "__main__:own"}
    session = f"""
import sys
from mac import sweep
from mac.codes.two_stage import TwoStage
class Own(TwoStage):
    kind = sys.argv[1]
own = Own()
own.setting = sys.argv[2]
sweep({plan}, "out.csv")
"""
    for values, is_same in [("aa", True), ("aa", True), ("ba", False), ("ab", False)]:
        command = [sys.executable, "-c", session, *values]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, "own has changed" in done.stderr) == (not is_same, not is_same)


@pytest.mark.thorough
def test_dask_counts_as_one_worker_does_and_is_sent_the_code_files(alone, scheduler, tmp_path):
    assert counts(sweep(LONG, scheduler=scheduler)) == alone

    book, plan = tmp_path / "book.json", hooked_plan(tmp_path)
    book.write_text('{"codebooks": [["00", "11"], ["01", "10"], ["00", "10"]]}')
    plan["code"] = [plan["code"], str(book)]
    expected = counts(sweep(plan, workers=1))
    (tmp_path / "hook").write_text("1 / 0")  # found only by a worker that opens the original
    rows = sweep(plan, scheduler=scheduler, progress=lambda *_: book.unlink(missing_ok=True))
    assert counts(rows) == expected


@pytest.mark.thorough
def test_dask_workers_load_a_familys_members_by_name(scheduler):
    plan = {
        "shares": ["3,2", [1] * 16],
        "code": ["greedy", "tdma"],
        "block_bits": 8,
        "max_blocks": 4,
    }
    assert counts(sweep(plan, scheduler=scheduler)) == counts(sweep(plan, workers=1))
