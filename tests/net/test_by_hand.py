"""`mac channel` and `mac encoder`, each in a process that the test starts."""

import json
import random
import shutil

import pytest
import zmq
from commands import contents, mac, random_files, results, saved_blocks, wait_until
from reference import two_stage_slots


class Network:
    def __init__(self, folder, start):
        self.files, self.out = random_files(folder, [3000, 2000, 1000]), folder / "out"
        self._start = start

    def channel(self, *more):
        options = ["--out", self.out, "--block-bits", 64, "--timeout", 120, "--json"]
        return self._start("channel", "--bind", "ipc://mac", *options, *more)

    def encoder(self, user, *more):
        options = ["--user", user, self.files[user - 1], "--timeout", 120]
        return self._start("encoder", "--connect", "ipc://mac", *options, *more)

    def assert_delivers(self, channel, encoders):
        report = json.loads(channel.communicate()[0])
        assert [node.wait() for node in (channel, *encoders)] == [0] * 4
        assert results(self.out) == contents(self.files)
        assert report["slots"] == two_stage_slots(contents(self.files))
        return report


@pytest.fixture
def network(tmp_path, start, monkeypatch):
    monkeypatch.chdir(tmp_path)  # an ipc path must be short
    return Network(tmp_path, start)


def assert_refused(encoder, cause):
    assert cause in encoder.communicate()[1]
    assert encoder.returncode == 2


@pytest.mark.thorough
def test_killed_nodes_resume_with_the_same_command(network):
    faults = ["--fault", "crash:node=channel,block=200"]
    encoders = [network.encoder(user) for user in (1, 2, 3)]
    assert network.channel(*faults).wait() == -9
    assert saved_blocks(network.out) > 0
    encoders[1].kill()
    encoders[1] = network.encoder(2)
    assert network.assert_delivers(network.channel(*faults), encoders)["restarts"] >= 1


@pytest.mark.thorough
def test_strangers_are_turned_away_while_the_run_goes_on(network):
    channel, first = network.channel(), network.encoder(1)
    wait_until(lambda: "joined" in channel.stderr.readline())
    assert_refused(network.encoder(1), "already user 1")
    assert_refused(network.encoder(2, "--code", "three-stage"), "runs the code three-stage")
    with zmq.Context() as context, context.socket(zmq.DEALER) as foreign_file:
        foreign_file.connect("ipc://mac")
        for frames in ([random.Random(0).randbytes(50)], [b""] * 9, [bytes(5 << 20)]):
            foreign_file.send_multipart(frames)
    report = network.assert_delivers(channel, [first, network.encoder(2), network.encoder(3)])
    assert [report["dropped"][cause] for cause in ("corrupt", "malformed", "oversized")] == [1] * 3


@pytest.mark.thorough
def test_only_a_users_own_key_gets_in(network, tmp_path):
    assert mac("keygen", "keys").returncode == mac("keygen", "other").returncode == 0
    assert mac("keygen", "keys").returncode == 2
    assert (tmp_path / "keys/user-1.key_secret").stat().st_mode & 0o077 == 0
    for folder, secret in (("wrong", "other/user-1"), ("borrowed", "keys/user-2")):
        shutil.copytree("keys", folder)
        shutil.copy(f"{secret}.key_secret", f"{folder}/user-1.key_secret")

    channel = network.channel("--keys", "keys")
    attempts = [
        (network.encoder(1, "--keys", "wrong"), "could not connect"),
        (network.encoder(1, "--keys", "borrowed"), "its key belongs to user 2"),
        (network.encoder(1, "--keys", "other"), "could not connect"),
        (network.encoder(1), "could not connect"),
    ]
    for attempt in attempts:
        assert_refused(*attempt)
    encoders = [network.encoder(user, "--keys", "keys") for user in (1, 2, 3)]
    assert network.assert_delivers(channel, encoders)["restarts"] == 0


def test_keys_saved_on_windows_get_in(network, tmp_path):
    mac("keygen", "keys")
    for key, encoding in zip(
        (tmp_path / "keys").iterdir(), ["utf-16", "utf-8-sig"] * 4, strict=True
    ):
        key.write_text(key.read_text(), encoding, newline="\r\n")
    encoders = [network.encoder(user, "--keys", "keys") for user in (1, 2, 3)]
    network.assert_delivers(network.channel("--keys", "keys"), encoders)


@pytest.mark.thorough
def test_each_node_can_log_the_first_slots(network):
    for path, byte in zip(network.files, b"ABC", strict=True):
        path.write_bytes(bytes([byte]))
    encoders = [network.encoder(user, "--show-slots", 7) for user in (1, 2, 3)]
    log = network.channel("--show-slots", 7).communicate()[1].splitlines()
    assert "slot 7, stage 1: the sum is 2, so position 7 is 110 or 101 or 011" in log
    assert log[-2] == "slot 10, stage 2: the sum is 2, so position 8 is 101"
    assert "mac lab" in log[-1]
    assert encoders[1].communicate()[1].splitlines() == [
        "user 2 sends in slots 1 to 7: 0 1 0 0 0 0 1",
        "user 2 sends in slots 9 to 10: 0 1",
    ]
