"""Link and process faults change neither the bytes nor the slots."""

from dataclasses import replace
from random import Random

import pytest
from commands import node_named, random_files, workers_of
from simulated import check, simulate

import mac
from mac.codes.two_stage import TwoStage
from mac.protocol.settings import Settings

LOSSY = ["drop:p=0.2", "duplicate:p=0.1", "reorder:p=0.1", "corrupt:p=0.05"]


def test_kills_at_any_step_are_masked_on_lossy_links(tmp_path):
    files, restarts = random_files(tmp_path, [8, 5, 0]), 0
    for seed in range(40):
        rng = Random(seed)
        settings = Settings.checked(
            TwoStage(), block_bits=13, batch_bits=16, seed=seed, faults=LOSSY
        )
        kills = {rng.randint(1, 60): rng.randrange(4) for _ in range(2)}
        restarts += simulate(files, settings, kills, tmp_path / str(seed)).restarts
    assert restarts > 20


def test_losses_after_a_stall_are_masked():
    faults = ["stall:node=channel,block=0,ms=9000", "drop:p=0.4"]
    for seed in range(10):
        assert mac.run(random_blocks=4, faults=faults, seed=seed, transport="memory").delivered


def test_a_seed_replays_its_run():
    job = {"random_bytes": 64, "slots_per_round": 64, "faults": [*LOSSY, "crash:at_ms=5"]}
    first, second = (mac.run(**job, seed=5, transport="memory") for _ in range(2))
    assert first.retransmissions > 0
    assert replace(first, seconds=0) == replace(second, seconds=0)


def test_real_sockets_mask_all_link_faults_together(tmp_path):
    files, out = random_files(tmp_path, [40_000, 30_000, 100]), tmp_path / "out"
    faults = [*LOSSY, "delay:ms=1,jitter=1", "partition:node=2,block=40,ms=200"]
    assert check(mac.run(files, out=out, faults=faults), files, out).retransmissions


def test_planned_crashes_and_stalls_are_masked_in_real_processes(tmp_path):
    files, out = random_files(tmp_path, [2000] * 3), tmp_path / "out"
    faults = ["crash:node=2,block=50", "crash:node=channel,block=150", "stall:block=200,ms=50"]
    report = mac.run(files, out=out, block_bits=64, faults=faults)
    assert check(report, files, out).restarts == 2


@pytest.mark.thorough
@pytest.mark.parametrize("victim", ["channel", "1"])
@pytest.mark.usefixtures("each_way_to_start")
def test_a_kill_from_outside_is_masked(victim, tmp_path):
    files, out, killed = random_files(tmp_path, [4000, 3000, 2000]), tmp_path / "out", []

    def kill_once(done, _):
        if done >= 100 and not killed:
            killed.append(node_named(victim, workers_of()))
            killed[0].kill()

    options = {"block_bits": 64, "batch_bits": 2048, "faults": ["delay:ms=20"]}
    assert check(mac.run(files, out=out, progress=kill_once, **options), files, out).restarts == 1


def test_a_dead_link_ends_the_run_with_a_name():
    report = mac.run(transport="memory", faults=["partition:node=3,block=64,ms=99000"])
    assert not report.delivered
    assert "user 3" in report.error or "channel has been silent" in report.error
