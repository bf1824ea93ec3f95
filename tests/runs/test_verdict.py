"""The verdict agrees with the files, and with the trace."""

import json
import os

import numpy as np
import odd_codes
import pytest
from commands import (
    ODD_CODES,
    contents,
    mac as command,
    node_named,
    random_files,
    results,
    wait_until,
    workers_of,
)

import mac

pytestmark = pytest.mark.thorough


def shown(*arguments):
    return json.loads(command("trace", *arguments, "--json").stdout)


def test_lost_goodbyes_do_not_undo_a_delivery(tmp_path):
    files, verdicts = random_files(tmp_path, [1024] * 3), []
    for seed in range(40):
        out = tmp_path / f"out-{seed}"
        report = mac.run(
            files, out=out, transport="memory", faults=["drop:p=0.8"], timeout=2, seed=seed
        )
        assert results(out) == (contents(files) if report.delivered else [])
        assert (report.error is None) == report.delivered
        verdicts.append(report.delivered)
    assert set(verdicts) == {True, False}


def test_an_encoder_that_gives_up_after_the_last_block_does_not_either(here):
    # Real processes: the channel hangs on its last write until an encoder has given up.
    files = random_files(here, [8] * 3)

    def stop_the_channel(done, total):
        if done == total:
            channel = node_named("channel", workers_of())
            wait_until(lambda: '"intact":[' in (here / "out/.partial/journal").read_text())
            channel.suspend()

    job = {"faults": ["delay:ms=400"], "timeout": 4, "progress": stop_the_channel}
    report = mac.run(files, out="out", trace="trace", **job)
    assert (report.delivered, report.error) == (True, None)
    assert results(here / "out") == contents(files)
    assert shown("show", "trace")["outcome"] == "delivered"


def test_the_trace_of_a_failed_run_has_its_cause(here):
    faults = ["stall:node=channel,block=40,ms=60000"]
    report = mac.run(transport="memory", faults=faults, trace="trace")
    assert shown("show", "trace")["outcome"] == f"not delivered: {report.error}"


def test_an_encoder_that_misses_the_verdict_does_not_make_one_up(here, start):
    start("channel", "--bind", "ipc://c", "--out", "out", "--fault", "crash:node=channel,block=127")
    job = ["encoder", "--connect", "ipc://c", "--timeout", 6, "--json", "--user"]
    encoders = [start(*job, 1, "--bytes", 1), start(*job, 2), start(*job, 3)]
    verdicts = [json.loads(encoder.communicate()[0])["delivered"] for encoder in encoders]
    assert verdicts == [None, False, False]


@pytest.mark.parametrize(
    "job",
    [
        {"block_bits": 100},
        {"block_bits": 3, "random_bytes": 5},
        {"block_bits": 13, "random_bytes": 999, "faults": ["drop:p=0.1", "crash:block=300"]},
        {"block_bits": 100, "arq": True, "faults": ["feedback-noise:p=0.001"], "random_bytes": 99},
        {"block_bits": 7, "slots_per_round": 3, "random_bytes": 20, "code": "three-stage"},
        {"random_bytes": 0},
    ],
    ids=str,
)
def test_every_trace_replays(here, job):
    report = mac.run(**job, transport="memory", trace="trace", out="out")
    assert shown("replay", "trace", "--out", "again")["slots"] == report.slots
    assert results(here / "again") == results(here / "out") != []


def test_the_trace_of_an_object_replays_with_its_file(here):
    mac.run(code=odd_codes.Relay(), random_bytes=9, transport="memory", trace="trace")
    assert shown("replay", "trace", "--code", f"{ODD_CODES}:Relay")["delivered"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_trace_saved_on_windows_replays(here, encoding):
    report = mac.run(random_bytes=99, transport="memory", trace="trace")
    (here / "saved").write_text((here / "trace").read_text(), encoding, newline="\r\n")
    assert shown("replay", "saved")["slots"] == report.slots
    assert shown("show", "saved") == shown("show", "trace")


def test_numpy_numbers_are_numbers(here):
    whole = {"random_bytes": 40, "block_bits": 16, "seed": 3, "slots_per_round": 9, "arq_limit": 5}
    arrays = {key: np.uint8(value) for key, value in whole.items()}
    others = {"timeout": np.float32(20), "arq": np.True_, "force": np.True_, "trace": "trace"}
    report = mac.run(**arrays, **others, faults=np.array(["drop:p=0"]))
    assert report.slots == mac.run(**whole, arq=True, transport="memory").slots
    assert mac.run(np.array([os.devnull] * 3), transport="memory").delivered
    sampled = mac.coin_stats(np.int64(1000), samples=np.int16(50), seed=np.int64(1))
    assert sampled == mac.coin_stats(1000, samples=50, seed=1)
    forged = np.array([3, 70, 99])
    finding = mac.find_forged(np.uint8(255), lambda pan: np.sum([coin in pan for coin in forged]))
    assert finding.forged == (3, 70, 99)
    assert mac.Sums.from_array([2], [1], np.int64(3)).equals(np.int64(2)).to_strings() == ["1"]
