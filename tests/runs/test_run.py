"""Whole runs through the Python API."""

import asyncio
import base64
import json

import pytest
from commands import contents, random_files, results
from reference import bits_of, padded_bits, two_stage_slots, two_stage_sums

import mac


@pytest.mark.parametrize(
    ("transport", "block_bits", "slots_per_round"),
    [
        ("tcp", 1, None),
        ("tcp", 61, None),
        pytest.param("tcp", 64, 1, marks=pytest.mark.thorough),
        ("ipc", 4096, None),
        ("memory", 7, 3),
        ("memory", 100, 16),
        ("memory", 2**26, 1001),
    ],
)
def test_unequal_files_take_exactly_n_plus_a_slots(
    tmp_path, transport, block_bits, slots_per_round
):
    files = random_files(tmp_path, [131, 0, 70])
    report = mac.run(
        files,
        out=tmp_path / "out",
        transport=transport,
        block_bits=block_bits,
        slots_per_round=slots_per_round,
    )
    assert report.delivered
    assert results(tmp_path / "out") == contents(files)
    assert report.slots == two_stage_slots(contents(files))
    assert report.payload_bits == [1048, 0, 560]
    assert len(list((tmp_path / "out").iterdir())) == 3


@pytest.mark.parametrize(("transport", "slots_per_round"), [("tcp", 1), ("memory", None)])
def test_the_traced_sums_are_the_references(tmp_path, transport, slots_per_round):
    files, trace = random_files(tmp_path, [16, 16, 9]), tmp_path / "trace"
    mac.run(files, transport=transport, slots_per_round=slots_per_round, trace=trace)
    (batch,) = [r for r in map(json.loads, trace.read_text().splitlines()) if "rounds" in r]
    first, second = (
        [
            low + 2 * high
            for low, high in zip(*map(bits_of, map(base64.b64decode, planes)), strict=True)
        ]
        for planes in batch["rounds"]
    )
    expected = two_stage_sums(*padded_bits(contents(files)))
    assert (first + second)[: len(expected)] == expected


def test_a_mebibyte_comes_within_a_thousandth_of_four_sevenths():
    report = mac.run(random_bytes=1 << 20, transport="memory")
    assert report.delivered
    assert report.rate_per_user == pytest.approx(4 / 7, abs=0.001)


def test_three_stage_beats_it_over_sockets():
    assert mac.run(random_bytes=1 << 20, code="three-stage").rate_per_user >= 0.628


def test_empty_files_are_delivered_in_no_slots(tmp_path):
    report = mac.run(random_files(tmp_path, [0, 0, 0]), out=tmp_path / "out", transport="memory")
    assert (report.delivered, report.slots, report.rate_per_user) == (True, 0, None)
    assert results(tmp_path / "out") == [b""] * 3


async def test_both_forms_work_inside_a_running_loop():
    first, second = await asyncio.gather(
        mac.run_async(random_bytes=100), mac.run_async(random_bytes=100, transport="memory")
    )
    plain = mac.run(random_bytes=100)
    assert first.delivered
    assert first.slots == second.slots == plain.slots


def test_results_are_replaced_only_by_force(tmp_path):
    files, out = random_files(tmp_path, [5, 6, 7]), tmp_path / "out"
    mac.run(files, out=out, transport="memory")
    with pytest.raises(mac.BadInput, match="force=True"):
        mac.run(out=out, transport="memory")
    with pytest.raises(mac.BadInput, match="would overwrite"):
        mac.run([out / "user-1.bin"] * 3, out=out, force=True)
    assert results(out) == contents(files)
    mac.run(files[::-1], out=out, transport="memory", force=True)
    assert results(out) == contents(files[::-1])


def give_up_halfway(files, out):
    faults = ["stall:node=2,block=40,ms=60000"]
    report = mac.run(files, out=out, transport="memory", block_bits=64, faults=faults)
    assert report.error == "user 2 has not answered for 30 s"
    assert 0 < report.blocks <= 40
    assert report.rate_per_user is None
    assert results(out) == []
    return report.blocks


def test_a_failed_run_resumes_where_it_stopped(tmp_path):
    files, out, seen = random_files(tmp_path, [512] * 3), tmp_path / "out", []
    saved = give_up_halfway(files, out)
    report = mac.run(
        files,
        out=out,
        transport="memory",
        block_bits=64,
        progress=lambda done, _: seen.append(done),
    )
    assert seen[0] == saved
    assert report.slots == two_stage_slots(contents(files))
    assert results(out) == contents(files)


def test_damaged_resume_state_is_sent_again(tmp_path):
    files, out = random_files(tmp_path, [512] * 3), tmp_path / "out"
    give_up_halfway(files, out)
    (out / ".partial" / "part-2").write_bytes(b"spoilt")
    assert mac.run(files, out=out, transport="memory", block_bits=64).delivered
    assert results(out) == contents(files)


def test_a_changed_input_or_setting_is_refused_by_name(tmp_path):
    files, out = random_files(tmp_path, [512] * 3), tmp_path / "out"
    give_up_halfway(files, out)
    with pytest.raises(mac.BadInput, match="block_bits"):
        mac.run(files, out=out, transport="memory", block_bits=32)
    files[2].write_bytes(files[2].read_bytes()[:-1] + b"!")
    with pytest.raises(mac.BadInput, match=r"in-3.*changed"):
        mac.run(files, out=out, transport="memory", block_bits=64)
    assert mac.run(files, out=out, transport="memory", block_bits=64, force=True).delivered
    assert results(out) == contents(files)
