"""Simulated times are those of the network that was asked for."""

import json
import re

import pytest
from commands import ROOT, mac as command

import mac

HOP = 50e-6
PIPELINE = {"block_bits": 4096, "batch_bits": 4096, "random_blocks": 512}


def run(*faults, **options):
    report = mac.run(faults=faults, **{"transport": "memory"} | options)
    assert report.delivered, report.error
    return report


def seconds(*faults, **options):
    return run(*faults, **options).simulated_seconds


def records(trace, event):
    return [r for r in map(json.loads, trace.read_text().splitlines()) if r.get("event") == event]


@pytest.mark.parametrize("p", [0, 1e-12])
@pytest.mark.parametrize("kind", ["drop", "duplicate", "reorder", "corrupt"])
def test_a_fault_that_never_strikes_costs_nothing(kind, p):
    assert seconds(f"{kind}:p={p}") == seconds() == pytest.approx(4 * HOP)


def test_batches_depend_on_neither_the_faults_nor_the_length():
    reports = [run(random_blocks=1), run("delay:ms=1", "crash:block=9", random_blocks=400)]
    assert [(report.batch_bits, report.window) for report in reports] == [(1 << 24, 2)] * 2
    assert run(block_bits=100, batch_bits=750, random_bytes=9).batch_bits == 600  # whole bytes too


@pytest.mark.parametrize("where", ["block=64", "at_ms=0", "block=3,node=2,dir=up"])
@pytest.mark.parametrize("ms", [1, 7, 100, 900, 2000])
def test_an_outage_costs_little_more_than_its_length(ms, where):
    assert ms <= 1000 * (seconds(f"partition:ms={ms},{where}") - seconds()) <= 1.5 * ms + 20


@pytest.mark.parametrize("lost", ["dir=down,until_ms=1", "dir=up,from_ms=149,until_ms=151"])
def test_the_first_loss_costs_a_round_trip(lost):
    faults = ["delay:ms=50", f"drop:p=1,node=2,{lost}"]
    report = run(*faults)
    assert report.retransmissions == 1
    assert report.simulated_seconds - seconds(faults[0]) == pytest.approx(0.1, abs=0.005)


@pytest.mark.thorough
@pytest.mark.parametrize(("ms", "window"), [(10, 4), (50, 1), (5, 16)])
def test_throughput_under_delay_is_the_windows_worth_per_two_round_trips(ms, window):
    report = run(f"delay:ms={ms}", **PIPELINE, window=window)
    assert (report.retransmissions, report.steady) == (0, True)
    assert 512 * 4096 / report.simulated_seconds == pytest.approx(
        window * 4096 / (4 * ms / 1000), rel=0.05
    )


@pytest.mark.thorough
def test_a_hundredth_of_losses_costs_well_under_half_the_time_again():
    assert (
        1
        < seconds("delay:ms=10", "drop:p=0.01", **PIPELINE) / seconds("delay:ms=10", **PIPELINE)
        < 1.4
    )


@pytest.mark.thorough
def test_jitter_is_soon_told_from_loss():
    assert run("delay:ms=10,jitter=8", **PIPELINE).retransmissions < 0.02 * 3 * 2 * 512


@pytest.mark.parametrize(
    ("rate", "job"), [(1e7, {"batch_bits": 1 << 14}), (1e6, {}), (1e4, {"random_bytes": 2048})]
)
def test_a_link_carries_a_slot_for_every_two_bits(rate, job):
    report = run(f"bandwidth:rate={rate}", **job)
    assert report.retransmissions == 0
    assert report.simulated_seconds == pytest.approx(2 * report.slots / rate, rel=0.2)


@pytest.mark.thorough
def test_a_link_too_slow_for_the_timeout_is_refused_with_what_would_work():
    job = ["run", "--transport", "memory", "--bytes", "1MiB", "--fault", "bandwidth:rate=100kbit"]
    refusal = command(*job)
    assert refusal.returncode == 2
    remedies = re.findall(r"--[\w-]+ \d+", refusal.stderr)
    assert [command(*job, *remedy.split()).returncode for remedy in remedies] == [0, 0]


@pytest.mark.parametrize(
    ("code", "rate"),
    [
        pytest.param("cooperative-2", "8kbit", marks=pytest.mark.thorough),
        pytest.param("three-stage", "3kbit", marks=pytest.mark.thorough),
        (f"{ROOT}/examples/kasami-lin.json", 9000),
    ],
)
def test_a_slow_link_is_judged_by_the_rounds_and_not_by_the_batch(code, rate):
    assert run(f"bandwidth:rate={rate}", code=code, random_bytes=16384).delivered


@pytest.mark.thorough
def test_a_timeout_in_a_later_round_gets_the_advice_that_a_refusal_would():
    job = {"code": "cooperative-2", "random_bytes": 16384, "transport": "memory"}
    error = mac.run(faults=["bandwidth:rate=1000"], timeout=3, **job).error
    timeout = re.search(r"timeout=(\d+)", error)[1]
    assert run("bandwidth:rate=1000", **job, timeout=int(timeout)).delivered


@pytest.mark.parametrize("node", ["channel", 2])
@pytest.mark.parametrize(("block_bits", "block"), [(64, 37), (100, 50)])
def test_a_planned_fault_strikes_at_its_very_block(node, block_bits, block):
    stall = f"stall:node={node},block={block},ms=99000"
    report = mac.run(transport="memory", block_bits=block_bits, faults=[stall])
    assert (report.delivered, report.blocks) == (False, block)


@pytest.mark.thorough
def test_timed_faults_keep_their_times_across_restarts(tmp_path):
    faults = [
        "crash:node=channel,at_ms=100",
        "crash:node=1,at_ms=700",
        "stall:node=1,at_ms=1500,ms=9",
    ]
    late = "partition:ms=1,at_ms=99000"
    report = run("delay:ms=10", *faults, late, **PIPELINE, trace=tmp_path / "trace")
    began = records(tmp_path / "trace", "terms")[0]["t"]
    times = [record["t"] - began for record in records(tmp_path / "trace", "fault")]
    assert times == pytest.approx([0.1, 0.7, 1.5], abs=1e-5)
    assert (report.restarts, report.missed_faults) == (2, [late])


def test_sockets_meet_the_same_faults(tmp_path):
    faults = ["bandwidth:rate=2Mbit", "drop:p=0.05,burst=3,dir=up", "delay:ms=2,until_ms=100"]
    faults += ["crash:node=3,at_ms=50", "crash:node=channel,at_ms=200"]
    report = run(*faults, transport="tcp", batch_bits=1 << 14, window=12)
    assert (report.slots, report.restarts) == (run().slots, 2)
    assert report.retransmissions > 0


@pytest.mark.thorough
def test_a_busy_peer_on_sockets_is_never_asked_twice():
    assert run("stall:node=2,block=9,ms=1500", transport="tcp").retransmissions == 0


@pytest.mark.thorough
def test_a_message_outlasts_the_socket_that_it_was_sent_to():
    """After 2 s of silence an encoder takes a new one. This feedback needs 3 s."""
    assert run("bandwidth:rate=350kbit,dir=down", transport="tcp").retransmissions == 0


def test_a_short_run_says_so():
    assert "too short" in command("run", "--transport", "memory").stdout
    assert "too short" not in command("run", "--transport", "memory", "--batch-bits", 4096).stdout


def test_a_short_message_is_not_refused_a_slow_link_for_its_codes_long_blocks():
    job = {"code": "three-stage", "faults": ["bandwidth:rate=20kbit"], "transport": "memory"}
    assert mac.run(texts=["a", "b", "c"], **job).delivered
