"""The parties of a user's code share nothing, on any transport."""

import json
import os
import signal

import numpy as np
import odd_codes
import psutil
import pytest
from commands import ODD_CODES, has_ended, mac as command, wait_until, workers_of

import mac

pytestmark = pytest.mark.thorough

HIDING_PLACES = ["InTheObject", "InTheModule", "InACache", "InTheBuiltins", "InTheEnvironment"]
WHY = "so they share state"


@pytest.mark.parametrize("name", [*HIDING_PLACES, "Quietly"])
def test_an_object_that_shares_state_fails_and_is_told_why(name):
    report = mac.run(code=getattr(odd_codes, name)(), random_bytes=64, transport="memory")
    assert not report.delivered
    assert WHY in report.error
    assert "LEAKED" not in os.environ


@pytest.mark.parametrize("name", ["InTheBuiltins", "Quietly", "DrawnAtImport"])
def test_a_named_one_fails_in_memory_as_over_tcp(name):
    job = {"code": f"{ODD_CODES}:{name}", "random_bytes": 64}
    in_memory, over_tcp = (mac.run(**job, transport=each) for each in ("memory", "tcp"))
    assert (in_memory.delivered, in_memory.error) == (False, over_tcp.error)
    assert WHY in in_memory.error


@pytest.mark.parametrize(("name", "workers"), [("InTheModule", 1), ("Quietly", 2)])
def test_it_fails_in_a_sweep_under_noise(name, workers):
    plan = {"code": f"{ODD_CODES}:{name}", "fault": "noise:p=0.01", "max_blocks": 50}
    with pytest.raises(mac.Failure, match=WHY):
        mac.sweep(plan, workers=workers)


@pytest.mark.parametrize("name", ["InACache", "Quietly"])
def test_it_fails_to_verify(name):
    done = command("verify", f"{ODD_CODES}:{name}", "--json")
    assert (done.returncode, json.loads(done.stdout)["zero_error"]) == (1, False)
    assert WHY in done.stderr


def test_it_cannot_find_coins_in_no_weighings():
    class Told(mac.Code):
        users, told = 3, {}

        def encode(self, user, message):
            self.told[user] = message
            yield mac.Bits.zeros(0 * message.lengths)

        def decode(self, lengths):
            yield mac.Round(0 * lengths)
            return mac.Decoded([self.told[user] for user in (1, 2, 3)])

    with pytest.raises(mac.Failure, match=WHY):
        mac.coin_stats(20, Told())


def test_other_failures_are_not_blamed_on_sharing():
    noisy = mac.run(code=odd_codes.Relay(), faults=["noise:p=0.1"], transport="memory")
    raising = mac.run(code=odd_codes.Verbose(), transport="memory")
    assert noisy.error == "the digest differs for user 1, 2"
    assert WHY not in raising.error


@pytest.mark.parametrize("name", ["Relay", "WithNumPyNumbers", "OneToThree"])
@pytest.mark.own_server
def test_a_correct_object_without_a_name_delivers_and_leaves_no_process(name):
    before = psutil.Process().children()
    report = mac.run(code=getattr(odd_codes, name)(), random_blocks=np.int8(5), transport="memory")
    assert (report.delivered, report.code, report.rate_per_user) == (True, name, 0.5)
    json.dumps(report.to_json())
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("Verbose", "ValueError: no no"), ("Unspeakable", "Mute"), ("Interrupting", "KeyboardInt")],
)
def test_any_exception_ends_a_run_in_a_short_line(name, cause):
    done = command("run", "--code", f"{ODD_CODES}:{name}", "--json")
    error = json.loads(done.stdout)["error"]
    assert (done.returncode, done.stderr) == (1, "")
    assert f"decoder, round 3: raised {cause}" in error
    assert len(error) < 500


@pytest.mark.usefixtures("each_way_to_start")
def test_the_parties_end_with_a_parent_that_is_killed(start):
    parent = start("verify", f"{ODD_CODES}:Hanging", "--timeout", 1000)
    wait_until(lambda: len(workers_of(parent.pid)) == 3)
    parties = workers_of(parent.pid)
    parent.send_signal(signal.SIGKILL)
    wait_until(lambda: all(map(has_ended, parties)))
