"""What a sweep counts, and what it keeps."""

import json
import shlex
import shutil
import tomllib
from math import comb
from pathlib import Path

import pytest
from commands import ROOT, mac
from plans import SMALL, chunks_done, counts, hooked_plan, plan_file, table

from mac import BadInput, Failure, plot, sweep
from mac.analysis.intervals import error_interval
from mac.sweeps.one_block import explain_block
from mac.sweeps.plan import load_plan

STORED = ROOT / "tests/stored/sweep-v1"


def test_the_command_writes_the_promised_columns(tmp_path):
    out = tmp_path / "out.csv"
    done = mac("sweep", plan_file(tmp_path, SMALL), "--out", out, "--json")
    ((row,), (printed,)) = table(out), json.loads(done.stdout)["points"]
    columns = "code block_bits fault blocks block_errors bit_errors slots rate_per_user bler"
    for column in (*columns.split(), "bler_low", "bler_high", "seed", "adder_mac"):
        assert row[column] == str(printed[column])
    assert (row["blocks"], row["seed"], row["fault"]) == ("500", "3", "noise:p=0.01")


def test_a_stored_sweep_resumes_and_draws(tmp_path):
    out = shutil.copytree(STORED, tmp_path / "stored") / "results.csv"
    plot(out, tmp_path / "figure.png")
    sweep(STORED / "plan.toml", out)
    assert chunks_done(out) == chunks_done(STORED / "results.csv")
    for now, then in zip(table(out), table(STORED / "results.csv"), strict=True):
        assert list(now)[: len(then)] == list(then)
        for column in then.keys() - {"adder_mac"}:
            assert now[column] == then[column] or float(now[column]) == pytest.approx(
                float(then[column])
            )


def test_a_stored_sweep_gets_the_newer_columns_that_follow_from_its_counts(tmp_path):
    out = shutil.copytree(STORED, tmp_path / "stored") / "results.csv"
    rows = sweep(STORED / "plan.toml", out)
    for now, then in zip(rows, table(STORED / "results.csv"), strict=True):
        rate = float(then["rate_per_user"])
        assert [now["sum_rate"], *now["rates_by_user"]] == pytest.approx([3 * rate, *[rate] * 3])
        assert now["noise"] == (0.0002 if then["fault"].startswith("noise") else 0)
        bounds = (None, None) if now["bit_errors"] else (0, now["bler_high"])
        assert (now["ber_low"], now["ber_high"]) == bounds


def test_a_stored_plan_gives_its_counts_again():
    columns = ("blocks", "block_errors", "bit_errors", "slots", "repeats", "failed_blocks")
    again = sweep(STORED / "plan.toml", workers=1)
    for now, then in zip(again, table(STORED / "results.csv"), strict=True):
        assert [str(now[column]) for column in columns] == [then[column] for column in columns]


def test_a_larger_plan_reuses_finished_chunks(tmp_path):
    out, plan = tmp_path / "out.csv", SMALL | {"block_bits": 4096, "max_blocks": 200}
    sweep(plan, out, workers=1)
    before, larger = chunks_done(out), plan | {"max_blocks": 300, "block_bits": [4096, 8]}
    rows = sweep(larger, out, workers=1)
    assert chunks_done(out) == before + 2  # the short last chunk, and the new point
    assert counts(rows) == counts(sweep(larger, workers=1))


@pytest.mark.parametrize(
    "change",
    [
        {"max_blocks": 250},
        pytest.param({"chunk_bits": 4800}, marks=pytest.mark.thorough),
        pytest.param({"max_errors": 60}, marks=pytest.mark.thorough),
    ],
)
def test_other_limits_give_what_a_fresh_sweep_gives(tmp_path, change):
    out, plan = tmp_path / "out.csv", SMALL | {"chunk_bits": 3200}
    sweep(plan, out, workers=1)
    assert counts(sweep(plan | change, out, workers=1)) == counts(sweep(plan | change, workers=1))


def test_a_point_stops_with_the_chunk_that_reaches_max_errors():
    plan = SMALL | {"chunk_bits": 320, "max_blocks": 10**15}
    (row,) = sweep(plan | {"max_errors": 50}, workers=1)
    (shorter,) = sweep(plan | {"max_blocks": row["blocks"] - 10}, workers=1)
    assert shorter["block_errors"] < 50 <= row["block_errors"]
    assert row["complete"]


def test_a_journal_cut_short_loses_only_its_last_chunk(tmp_path):
    out, plan = tmp_path / "out.csv", SMALL | {"chunk_bits": 3200}
    whole, journal = counts(sweep(plan, out, workers=1)), Path(f"{out}.journal")
    journal.write_bytes(journal.read_bytes()[:-30])
    out.unlink()
    calls = []
    assert counts(sweep(plan, out, workers=1, progress=lambda *bits: calls.append(bits))) == whole
    assert calls == [(500 * 32, 500 * 32)]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"seed": 4}, {}, "another plan: its seed"),
        ({"block_bits": 16}, {}, "another plan: this plan lacks"),
        ({"max_block": 4}, {}, "did you mean max_blocks"),
        ({"fault": "noise:p=2"}, {"force": True}, "from 0 to 1"),
        ({"fault": "crash:block=500"}, {"force": True}, "the longest has 500 block"),
        ({}, {"force": True, "scheduler": "nonsense://"}, "not a scheduler address"),
    ],
)
def test_refusals_leave_results_untouched(tmp_path, change, options, message):
    sweep(SMALL, tmp_path / "out.csv", workers=1)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(BadInput, match=message):
        sweep(SMALL | change, tmp_path / "out.csv", **options)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_other_files_are_not_taken_for_results(tmp_path):
    plan, other = plan_file(tmp_path, SMALL), tmp_path / "other.csv"
    other.write_text("mine")
    with pytest.raises(BadInput, match=r"without the other\.csv\.journal"):
        sweep(plan, other)
    with pytest.raises(BadInput, match="is the plan"):
        sweep(plan, plan, force=True)
    assert (sorted(tmp_path.iterdir()), other.read_text()) == ([other, plan], "mine")


def test_a_changed_code_never_merges_but_force_starts_again(tmp_path):
    plan, out = hooked_plan(tmp_path), tmp_path / "out.csv"
    sweep(plan, out, workers=1)
    with (tmp_path / "hooked.py").open("a") as source:
        source.write("Hooked.block_bits = 8\n")
    with pytest.raises(BadInput, match="Hooked has changed"):
        sweep(plan, out, workers=1)
    sweep(plan | {"max_blocks": 100}, out, workers=1, force=True)
    assert chunks_done(out) == 1


@pytest.mark.thorough
def test_a_changed_module_that_the_code_imports_never_merges(tmp_path):
    plan, out = plan_file(tmp_path, hooked_plan(tmp_path, max_blocks=100)), tmp_path / "out.csv"
    with (tmp_path / "hooked.py").open("a") as source:
        source.write("from neighbour import SIZE\n")
    (tmp_path / "neighbour.py").write_text("from further import SIZE")
    for size, status in ((1, 0), (1, 0), (20, 2)):
        (tmp_path / "further.py").write_text(f"SIZE = {size}")
        done = mac("sweep", plan, "--out", out)
        assert done.returncode == status
    assert "further, which" in done.stderr


def test_a_point_that_fails_does_not_stop_the_others(tmp_path):
    out = tmp_path / "out.csv"
    with pytest.raises(Failure, match=r"1 of 2 combinations .* the first is point 1 .*drop:p=1"):
        sweep(SMALL | {"fault": ["drop:p=1", "none"]}, out, workers=1)
    assert [(row["point"], row["blocks"]) for row in table(out)] == [("1", "0"), ("2", "500")]


def test_a_planned_fault_happens_in_each_chunk_that_reaches_its_block():
    plan = SMALL | {"fault": "stall:node=1,block=50,ms=1000", "chunk_bits": 3200, "max_blocks": 230}
    (row,) = sweep(plan, workers=1)
    assert row["blocks"] == 230
    assert row["simulated_seconds"] == pytest.approx(2, abs=0.5)


def test_real_processes_count_as_the_simulation_does():
    rows = sweep(SMALL | {"transport": ["memory", "ipc"]}, workers=1)
    memory, ipc = ((row["block_errors"], row["bit_errors"], row["slots"]) for row in rows)
    assert memory == ipc
    assert rows[1]["simulated_seconds"] is None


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


@pytest.mark.parametrize(
    "extra",
    [
        {},
        pytest.param({"arq": True, "fault": "noise:p=0.045"}, marks=pytest.mark.thorough),
        pytest.param(
            {"chunk_bits": 65, "code": "three-stage", "fault": "feedback-noise:p=0.03"},
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_blocks_replayed_alone_fail_as_in_the_sweep(extra):
    plan = SMALL | {"block_bits": 13, "max_blocks": 12, "fault": "noise:p=0.03"} | extra
    (row,) = sweep(plan, workers=1)
    told = [explain_block(load_plan(plan), 1, block) for block in range(12)]
    wrong = [
        block
        for block, each in enumerate(told)
        if [bits[:13] for bits in each.decoded] != [bits[:13] for bits in each.messages]
    ]
    assert 0 < len(wrong) < 12
    assert " ".join(map(str, wrong[:10])) == row["failed_blocks"]
    assert all(any(told[block].faults) for block in wrong)


def test_a_replayed_block_shows_where_the_channel_failed(tmp_path):
    plan = plan_file(tmp_path, {"block_bits": 8, "fault": "noise:p=0.2", "max_blocks": 1e15})
    command = ("sweep", plan, "--explain", 1, 10**15 - 1)
    told = json.loads(mac(*command, "--json").stdout)
    right = [column.count("1") for column in zip(*told["inputs"], strict=True)]
    assert right != told["sums"]
    assert told["faults"] == [
        "" if total == heard else f"the sum should be {total}"
        for total, heard in zip(right, told["sums"], strict=True)
    ]
    assert "the sum should be" in mac(*command).stdout


def test_counts_that_depended_on_their_batches_are_measured_again(tmp_path):
    out = tmp_path / "out.csv"
    plan = SMALL | {
        "code": "searched",
        "fault": ["feedback-noise:p=0.001", "none"],
        "max_blocks": 9,
    }
    right, journal = counts(sweep(plan, out, workers=1)), Path(f"{out}.journal")
    journal.write_text(journal.read_text().replace('"barriers":true,', ""))
    assert counts(sweep(plan, out, workers=1)) == right
    assert chunks_done(out) == 3


def test_a_journal_saved_in_another_encoding_is_named_and_left_alone(tmp_path):
    sweep(SMALL, tmp_path / "out.csv", workers=1)
    journal = tmp_path / "out.csv.journal"
    journal.write_text(journal.read_text(), "utf-16")
    with pytest.raises(BadInput, match="UTF-16"):
        sweep(SMALL, tmp_path / "out.csv", workers=1)


def test_each_seed_is_the_sweep_of_that_seed_and_more_can_be_added(tmp_path):
    out = tmp_path / "out.csv"
    alone = [sweep(SMALL | {"seed": seed}, workers=1)[0]["slots"] for seed in (3, 4)]
    sweep(SMALL, out, workers=1)
    rows = sweep(SMALL | {"seed": [3, 4]}, out, workers=1)
    assert [(row["seed"], row["slots"]) for row in rows] == list(zip((3, 4), alone, strict=True))
    assert (chunks_done(out), len(set(alone))) == (2, 2)


@pytest.mark.thorough
def test_batches_are_axes_and_columns_and_change_no_count():
    rows = sweep(SMALL | {"batch_bits": [0, 100], "window": [0, 7]}, workers=1)
    expected = [(1 << 21, 4, False), (1 << 21, 7, False), (96, 4, True), (96, 7, True)]
    assert [(row["batch_bits"], row["window"], row["steady"]) for row in rows] == expected
    assert len({(row["slots"], row["bit_errors"]) for row in rows}) == 1


def test_a_failed_point_gives_the_command_that_fails_alike(tmp_path):
    plan = SMALL | {"fault": "stall:node=2,block=7,ms=3000", "arq": True, "timeout": 2}
    with pytest.raises(Failure, match="to replay it: mac run"):
        sweep(plan, tmp_path / "out.csv", workers=1)
    (row,) = table(tmp_path / "out.csv")
    report = json.loads(mac(*shlex.split(row["replay"])[1:], "--json").stdout)
    assert report["error"] == row["error"] == "user 2 has not answered for 2 s"
    assert (report["blocks"], row["complete"], row["bler"]) == (7, "false", "")
    (row,) = sweep(plan | {"timeout": 5}, tmp_path / "out.csv", workers=1)
    assert (row["complete"], row["replay"]) == (True, None)


@pytest.mark.thorough
def test_times_from_unknown_batches_are_not_added_to_new_ones(tmp_path):
    out = shutil.copytree(STORED, tmp_path / "stored") / "results.csv"
    plan = tomllib.loads((STORED / "plan.toml").read_text())
    assert {row["batch_bits"] for row in sweep(plan, out)} == {None}
    longer = plan | {"max_blocks": 7000}
    for resumed, fresh in zip(sweep(longer, out, workers=1), sweep(longer, workers=1), strict=True):
        assert (resumed["slots"], resumed["batch_bits"]) == (fresh["slots"], fresh["batch_bits"])
        if resumed["code"] == "two-stage":  # its first chunk was whole, and is used again
            assert resumed["timed_blocks"] == 7000 - (1 << 19) // 100
            assert resumed["simulated_seconds"] < fresh["simulated_seconds"]
