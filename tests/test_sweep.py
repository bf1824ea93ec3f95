import csv
import io
import json
import os
import time
from math import comb
from pathlib import Path

import psutil
import pytest

from mac.errors import BadInput
from mac.experiments.figures import plot
from mac.experiments.intervals import error_interval
from mac.experiments.one_block import explain_block
from mac.experiments.plan import load_plan
from mac.experiments.results import read_rows
from mac.experiments.sweep import sweep
from mac.experiments.timeline import plot_trace
from mac.runs.local import run

TIMED = ("seconds", "bits_per_second")
SMALL = {"seed": 3, "block_bits": 32, "fault": "noise:p=0.01", "max_blocks": 500}
LONG = {
    "seed": 1,
    "block_bits": [512, 1024],
    "fault": ["noise:p=1e-6", "noise:p=0.0001"],
    "max_blocks": 20_000,
    "max_errors": 300,
}


def counts(rows):
    return [{key: value for key, value in row.items() if key not in TIMED} for row in rows]


def chunks_done(out):
    journal = Path(f"{out}.journal")
    return journal.read_text().count('"chunk"') if journal.exists() else 0


@pytest.fixture(scope="module")
def alone():
    return counts(sweep(LONG, workers=1))


def test_killed_worker_then_killed_sweep_resume_to_the_same_counts(alone, start, tmp_path):
    plan, out = tmp_path / "plan.toml", tmp_path / "out.csv"
    plan.write_text("\n".join(f"{key} = {json.dumps(value)}" for key, value in LONG.items()))
    process = start("sweep", plan, "--out", out, "--workers", 2)
    while chunks_done(out) < 3:
        assert process.poll() is None
        time.sleep(0.005)
    process.kill()
    process.communicate()  # returns only when the workers have let go of the pipes too
    assert 3 <= chunks_done(out) < 14
    bystanders, killed = set(psutil.Process().children()), []

    def kill_a_worker(done, total):
        if not killed:
            new = set(psutil.Process().children()) - bystanders
            killed.append(next(p for p in new if "spawn_main" in " ".join(p.cmdline())))
            killed[0].kill()

    assert counts(sweep(plan, out, workers=2, progress=kill_a_worker)) == alone
    assert killed


def test_a_larger_plan_reuses_finished_chunks(tmp_path):
    out, plan = tmp_path / "out.csv", SMALL | {"block_bits": 4096, "max_blocks": 200}
    sweep(plan, out, workers=1)
    before, larger = chunks_done(out), plan | {"max_blocks": 300, "block_bits": [4096, 8]}
    rows = sweep(larger, out, workers=1)
    assert chunks_done(out) == before + 2  # the short last chunk, and the new point
    assert counts(rows) == counts(sweep(larger, workers=1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 4}, "another plan: its seed"),
        ({"block_bits": 16}, "another plan: this plan lacks"),
        ({"max_block": 4}, "did you mean max_blocks"),
        ({"fault": "noise:p=2"}, "from 0 to 1"),
        ({"code": []}, "code is empty"),
        ({"arq": "yes"}, "true or false"),
    ],
)
def test_refusals_leave_results_untouched(tmp_path, change, message):
    sweep(SMALL, tmp_path / "out.csv", workers=1)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(BadInput, match=message):
        sweep(SMALL | change, tmp_path / "out.csv", workers=1)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_endless_plan_is_refused():
    with pytest.raises(BadInput, match="never end"):
        load_plan({"max_errors": 10})


def test_intervals_hold_the_theory():
    noisy, clean = sweep(
        SMALL | {"fault": ["noise:p=0.01", "none"], "max_blocks": 20_000}, workers=1
    )
    assert noisy["bler_low"] < 0.4302 < noisy["bler_high"]
    assert clean["rate_low"] < 4 / 7 < clean["rate_high"]
    deviation = (32 * 3 / 16 / 20_000) ** 0.5 / 56 * 4 / 7
    assert clean["rate_high"] - clean["rate_low"] == pytest.approx(3.92 * deviation, rel=0.03)


def test_the_error_interval_leaves_the_exact_tails():
    low, high = error_interval(3, 20)
    for p, tail in ((low, range(3, 21)), (high, range(4))):
        assert sum(comb(20, k) * p**k * (1 - p) ** (20 - k) for k in tail) == pytest.approx(0.025)


@pytest.mark.parametrize("extra", [{}, {"arq": True, "fault": "noise:p=0.045"}])
def test_blocks_replayed_alone_fail_as_in_the_sweep(extra):
    plan = SMALL | {"block_bits": 13, "max_blocks": 12, "fault": "noise:p=0.03"} | extra
    (row,) = sweep(plan, workers=1)
    told = [explain_block(load_plan(plan), 1, block) for block in range(12)]
    wrong = [
        str(block)
        for block, each in enumerate(told)
        if [bits[:13] for bits in each.decoded] != [bits[:13] for bits in each.messages]
    ]
    assert 0 < len(wrong) < 12
    assert wrong[:10] == row["failed_blocks"].split()


@pytest.mark.parametrize(
    ("fault", "label"),
    [("none", "counting bound"), ("noise:p=1e-12", "upper bound"), ("drop:p=0.1", "throughput")],
)
def test_one_row_without_errors_chooses_its_figure(tmp_path, fault, label):
    sweep(SMALL | {"fault": fault}, tmp_path / "out.csv", workers=1)
    plot(tmp_path / "out.csv", tmp_path / "out.svg")
    assert label in (tmp_path / "out.svg").read_text()


def test_results_survive_a_spreadsheet(tmp_path):
    out, saved = tmp_path / "out.csv", io.StringIO()
    sweep(SMALL, out, workers=1)
    expected = read_rows(out)
    csv.writer(saved, delimiter=";").writerows(
        [cell if ":" in cell else cell.replace(".", ",").replace("false", "FALSE") for cell in row]
        for row in [*csv.reader(out.read_text().split(os.linesep)), ["", ""]]
    )
    out.write_bytes(saved.getvalue().encode("utf-16"))
    assert read_rows(out) == expected


def test_a_timeline_marks_faults_and_resends(tmp_path):
    trace, figure = tmp_path / "trace.jsonl", tmp_path / "trace.svg"
    run(transport="memory", random_bytes=64, slots_per_round=32, faults=["drop:p=0.2"], trace=trace)
    plot_trace(trace, figure)
    assert all(text in figure.read_text() for text in ("fault: drop", "resend", "user 3"))


def test_dask_gives_the_same_counts_and_gets_the_code_file(alone, tmp_path):
    from distributed import LocalCluster

    book = tmp_path / "book.json"
    book.write_text('{"codebooks": [["00", "11"], ["01", "10"], ["00", "10"]]}')
    own = SMALL | {"code": str(book), "block_bits": [8, 16, 24, 32, 40, 48]}
    expected = counts(sweep(own, workers=1))
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        address = cluster.scheduler_address
        assert counts(sweep(LONG, scheduler=address)) == alone
        rows = sweep(own, scheduler=address, progress=lambda *_: book.unlink(missing_ok=True))
        assert counts(rows) == expected
