"""On Linux, children are forks of one server, and must be as good as spawned ones."""

import json
import os
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
from commands import has_ended, node_named, random_files, wait_until, workers_of

import mac
from mac.common.children import fork_server

pytestmark = [
    pytest.mark.own_server,
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a fork server"),
]

SLOW = {"block_bits": 64, "batch_bits": 2048, "faults": ["delay:ms=10"]}

# This code writes down what its process has inherited.
WITNESS = """
import json, locale, os, resource, signal, sys, time, mac.codes.tdma as base
os.umask(umask := os.umask(0))
json.dump({
    "umask": umask,
    "limit": resource.getrlimit(resource.RLIMIT_FSIZE),
    "niceness": os.nice(0),
    "cores": sorted(os.sched_getaffinity(0)),
    "blocked": sorted(signal.pthread_sigmask(signal.SIG_BLOCK, [])),
    "ignored": [n for n in range(1, 32) if signal.getsignal(n) == signal.SIG_IGN],
    "zone": time.tzname,
    "optimize": sys.flags.optimize,
    "folder": os.getcwd(),
    "variable": os.environ.get("ANY"),
    "arguments": sys.argv,
}, open(os.environ["TESTIMONY"], "w"))
class Witness(base.Tdma): pass
"""
CHANGING_CALLER = """
import os, resource, signal, sys, mac
from mac.common.children import fork_server
from mac.loading import open_code

code, changes = os.path.abspath("witness.py"), sys.argv[1:]
with fork_server.keep():  # as another thread's run does
    fork_server.start()
    for number, change in enumerate(changes):
        exec(change)
        for forks in "10":
            os.environ.update(MAC_FORK_SERVER=forks, TESTIMONY=f"{code}.{number}.{forks}")
            with open_code(code):
                pass
"""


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


@pytest.mark.thorough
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


@pytest.mark.thorough
def test_each_fork_draws_random_numbers_of_its_own(here):
    (here / "draws.py").write_text(
        "import os, random, numpy, mac.codes.tdma as base\n"
        "open(f'drawn-{os.getpid()}', 'w').write(f'{random.random()} {numpy.random.random()}')\n"
        "class Draws(base.Tdma): pass\n"
    )
    with fork_server.keep():
        fork_server.preload("numpy.random")  # Otherwise each fork would import and seed its own.
        assert mac.run(code="draws.py:Draws", random_bytes=1).delivered
    drawn = [number for file in here.glob("drawn-*") for number in file.read_text().split()]
    assert len(set(drawn)) == len(drawn) >= 8


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param(["os.umask(0o077)"], id="umask"),
        pytest.param(
            [
                "os.chdir('..'); os.environ['ANY'] = 'new'",
                "resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 30, 1 << 30))",
                "os.nice(1)",
                "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])",
                "signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGCHLD, signal.SIGIO])",
                "signal.signal(signal.SIGCHLD, signal.SIG_IGN)",
                "os.environ['TZ'] = 'XYZ-5'",
                "os.environ['PYTHONOPTIMIZE'] = '1'",
            ],
            id="the rest",
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_a_fork_inherits_what_a_spawned_child_does(here, changes):
    (here / "witness.py").write_text(WITNESS)
    subprocess.run([sys.executable, "-c", CHANGING_CALLER, *changes], check=True, timeout=200)
    for number, change in enumerate(changes):
        forked, spawned = (here / f"witness.py.{number}.{forks}" for forks in "10")
        assert json.loads(forked.read_text()) == json.loads(spawned.read_text()), change


@pytest.mark.thorough
def test_a_run_that_overlaps_another_obeys_the_umask(tmp_path):
    with fork_server.keep():
        fork_server.start()
        before = os.umask(0o077)
        try:
            assert mac.run(random_bytes=1, out=tmp_path).delivered
        finally:
            os.umask(before)
    assert [file.stat().st_mode & 0o777 for file in tmp_path.glob("user-*")] == [0o600] * 3
