"""On Linux, children are forks of one server, and must be as good as spawned ones."""

import sys
from contextlib import suppress

import psutil
import pytest
from commands import has_ended, node_named, random_files, wait_until, workers_of

import mac

pytestmark = [
    pytest.mark.own_server,
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a fork server"),
]

SLOW = {"block_bits": 64, "batch_bits": 2048, "faults": ["delay:ms=10"]}


def test_the_nodes_have_one_server_as_their_parent_and_it_ends_with_the_run():
    parents = set()

    def look(*_):
        for node in workers_of():
            with suppress(psutil.NoSuchProcess):  # News of progress may lag behind the nodes.
                parents.add(psutil.Process(node.ppid()))

    assert mac.run(random_bytes=3000, progress=look, **SLOW).delivered
    (server,) = parents
    assert server.pid != psutil.Process().pid
    assert has_ended(server)


def test_a_run_outlives_its_server_and_then_spawns_a_killed_node(tmp_path):
    files, killed = random_files(tmp_path, [3000] * 3), []

    def kill_both(done, _):
        if done >= 50 and not killed:
            killed.extend(workers_of())
            node = node_named("2", killed)
            server = node.parent()
            server.kill()
            wait_until(lambda: has_ended(server))
            node.kill()

    report = mac.run(files, progress=kill_both, **SLOW)
    assert (report.delivered, report.restarts) == (True, 1)
    wait_until(lambda: all(map(has_ended, killed)))


def test_each_fork_draws_random_numbers_of_its_own(here):
    (here / "draws.py").write_text(
        "import os, random, numpy, mac.codes.tdma as base\n"
        "open(f'drawn-{os.getpid()}', 'w').write(f'{random.random()} {numpy.random.random()}')\n"
        "class Draws(base.Tdma): pass\n"
    )
    assert mac.run(code="draws.py:Draws", random_bytes=1).delivered
    drawn = [number for file in here.glob("drawn-*") for number in file.read_text().split()]
    assert len(set(drawn)) == len(drawn) >= 8
