"""The number of users and their shares, as settings of a run."""

import json
import re

import pytest
from commands import contents, mac as command, random_files, saved_blocks

import mac
from mac.common.users import fitting_shares

thorough = pytest.mark.thorough


def received(out, users):
    return [(out / f"user-{user}.bin").read_bytes() for user in range(1, users + 1)]


@pytest.mark.parametrize(
    "users",
    [users if users == 4 else pytest.param(users, marks=thorough) for users in range(2, 17)],
)
def test_files_arrive_over_tcp_and_replay_from_the_sums(users, tmp_path):
    files = random_files(tmp_path, [40 - user for user in range(users)])
    out, again, trace = tmp_path / "out", tmp_path / "again", tmp_path / "trace"
    options = ["--code", "greedy", "--block-bits", 128 // users, "--trace", trace, "--json"]
    report = json.loads(command("run", *files, "--out", out, *options).stdout)
    assert received(out, users) == contents(files)
    replayed = json.loads(command("trace", "replay", trace, "--out", again, "--json").stdout)
    assert received(again, users) == contents(files)
    assert (replayed["code"], replayed["slots"]) == (report["code"], report["slots"])


@thorough
def test_sixteen_users_get_their_sums_in_five_frames():
    report = mac.run(code="tdma", users=16, random_bytes=2000)
    assert (report.delivered, report.slots) == (True, 16 * 8 * 2000)


@pytest.mark.parametrize(
    ("given", "name", "users"),
    [
        ({}, "two-stage", 3),
        ({"users": 3}, "two-stage", 3),
        ({"users": 2}, "greedy-2", 2),
        ({"code": "greedy"}, "greedy", 3),
        ({"code": "greedy-3"}, "greedy", 3),
        ({"code": "tdma"}, "tdma", 3),
        ({"code": "tdma", "users": 16}, "tdma-16", 16),
        ({"code": "tdma", "shares": "2, 1"}, "tdma-2-1", 2),
        ({"shares": (6, 4, 2), "users": 3}, "greedy-3-2-1", 3),
        ({"shares": [7, 7, 7]}, "greedy", 3),
        ({"code": "gaarder-wolf", "users": 2, "shares": "1:1"}, "gaarder-wolf", 2),
    ],
)
def test_the_name_says_all_and_is_taken_back(given, name, users):
    report = mac.run(random_bytes=2, transport="memory", **given)
    assert (report.code, len(report.payload_bits), report.delivered) == (name, users, True)
    again = mac.run(code=name, random_bytes=2, transport="memory")
    assert (again.code, again.slots, again.payload_bits) == (
        name,
        report.slots,
        report.payload_bits,
    )


def test_messages_imply_the_users():
    texts = ["a", "bb", "", "dd", "e"]
    report = mac.run(texts=texts, transport="memory")
    assert (report.code, report.texts) == ("greedy-5", texts)
    assert mac.run(iter([b"a", b"b"]), code="tdma", transport="memory").slots == 16


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"users": 17}, "from 2 to 16, not 17"),
        ({"users": 1}, "from 2 to 16, not 1"),
        ({"users": "5"}, "whole number"),
        ({"files": [b""] * 17}, "needs 2 to 16 messages, one per user, not 17"),
        ({"files": [b""] * 4, "users": 5}, "5 users need 5 messages, one per user, not 4"),
        ({"code": "two-stage", "users": 5}, "for 5 users, choose from tdma, greedy"),
        ({"code": "two-stage", "files": [b"", b""]}, "tdma, gaarder-wolf, cooperative-2, greedy"),
        ({"code": "greedy-4", "users": 5}, "greedy-4 is for 4 users, not 5"),
        ({"code": "greedy-17"}, "greedy-17: the number of users must be"),
        ({"code": "two-stage", "shares": (3, 2, 1)}, "has the shares 1,1,1, not 3,2,1"),
        ({"shares": (2, 1), "users": 3}, "lists 2 users, but"),
        ({"shares": (65, 1)}, "from 1 to 64, not 65"),
        ({"shares": (0, 1)}, "from 1 to 64, not 0"),
        ({"shares": "1.5,1"}, "not '1.5'"),
        ({"shares": 3}, "such as 3,2,1"),
        ({"shares": [1] * 17}, "2 to 16 users"),
    ],
)
def test_what_does_not_fit_is_refused(given, cause):
    with pytest.raises(mac.BadInput, match=re.escape(cause)):
        mac.run(transport="memory", **given)


@pytest.mark.parametrize("code", ["greedy", "tdma"])
def test_the_note_on_padding_offers_shares_that_need_none(code):
    messages, job = [bytes(range(n)) for n in (50, 30, 40)], {"code": code, "transport": "memory"}
    (note,) = mac.run(messages, **job).notes
    assert "shares='5,3,4'" in note
    report = mac.run(messages, shares="5,3,4", **job)
    assert (report.messages, report.padding_bits, report.notes) == (messages, 0, [])


@pytest.mark.parametrize(
    ("sizes", "shares"),
    [([640, 630], (64, 63)), ([3001, 1999, 1000], (3, 2, 1)), ([1000, 999, 501], (2, 2, 1))],
)
def test_the_shares_offered_are_exact_or_else_simple(sizes, shares):
    assert fitting_shares(sizes) == shares


@pytest.mark.parametrize("remedy", ["arq", "repair"])
@pytest.mark.parametrize(
    "code", ["greedy-5-3", pytest.param("greedy-16", marks=thorough), "tdma-3-2"]
)
def test_remedies_deliver_through_noise(code, remedy):
    job = {"code": code, "random_bytes": 12, "faults": "noise:p=0.005", "transport": "memory"}
    job |= {"block_bits": 16, "seed": 1}
    assert not mac.run(**job).delivered
    assert mac.run(**job, **{remedy: True}, scramble=True).delivered


def test_a_note_says_what_works_under_noise():
    report = mac.run(users=4, random_bytes=16, faults="noise:p=0.05", transport="memory")
    assert report.block_errors == 1
    assert re.search("ends it early.*arq=True.*repair=True", report.notes[0])


def test_progress_is_told_before_any_batch_is_stored():
    told = []
    mac.run(users=2, random_blocks=20, transport="memory", progress=lambda *both: told.append(both))
    done = [blocks for blocks, total in told if total == 20]
    assert done == sorted(done)
    assert len(set(done)) > 15
    assert done.count(20) == 1


def test_a_summary_of_sixteen_users_is_narrow(tmp_path):
    files = random_files(tmp_path, range(1000, 1016))
    done = command(
        "run", *files, "--code", "tdma", "--transport", "memory", "--out", "out", cwd=tmp_path
    )
    lines = [line for line in done.stdout.splitlines() if not line.startswith("note")]
    assert max(map(len, lines)) <= 100
    assert all(f"{8 * size:,}" in done.stdout for size in range(1000, 1016))


def test_codes_lists_the_codes_and_bounds_for_a_number_of_users():
    listed = json.loads(command("codes", "--users", 5, "--json").stdout)
    assert [each["name"] for each in listed["codes"]] == ["tdma-5", "greedy-5"]
    assert listed["measured"] == ["greedy-5"]
    assert [round(5 * each["rate_per_user"], 4) for each in listed["bounds"]] == [2.1982, 2.585]
    listed = json.loads(command("codes", "--json").stdout)
    highest = {each["users"]: each["rate_per_user"] for each in listed["bounds"]}
    assert all(each["rate_per_user"] < highest[each["users"]] for each in listed["codes"])


@thorough
def test_nodes_by_hand_with_keys_resume_after_a_crash(here, start):
    files, out = random_files(here, [60, 30, 30, 30, 30, 30, 30, 30, 30]), here / "out"
    assert command("keygen", "keys", "--users", 9).returncode == 0
    common = ["--keys", "keys", "--timeout", 120, "--shares", "2" + ",1" * 8]
    encoders = [
        start("encoder", "--connect", "ipc://mac", "--user", user, file, *common)
        for user, file in enumerate(files, 1)
    ]
    channel = ["channel", "--bind", "ipc://mac", "--out", out, "--block-bits", 8, *common]
    channel += ["--fault", "crash:node=channel,block=20"]
    assert start(*channel).wait() == -9
    assert saved_blocks(out) == 20
    assert [node.wait() for node in (start(*channel), *encoders)] == [0] * 10
    assert received(out, 9) == contents(files)
