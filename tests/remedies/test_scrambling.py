from importlib import import_module

import pytest
from commands import ROOT

import mac
from mac.loading import BUILT_IN
from mac.remedies.scrambling import scrambled

SIZE = 1 << 16
TEXT = ((ROOT / "docs/protocol.md").read_bytes() * 30)[:SIZE]


def splitmix64(state, count):
    """As Vigna's reference implementation has it."""
    for _ in range(count):
        state = (state + 0x9E3779B97F4A7C15) % 2**64
        mixed = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB % 2**64
        yield mixed ^ mixed >> 31


@pytest.mark.parametrize("backend", ["plain", "compiled"])
def test_the_sequence_is_the_one_that_the_protocol_gives(backend, monkeypatch):
    monkeypatch.setattr("mac.bits.kernels._active", import_module(f"mac.bits.{backend}"))
    octets = b"".join(word.to_bytes(8, "little") for word in splitmix64(2, 3))
    expected = "".join(f"{octet:08b}" for octet in octets)[67:167]
    assert scrambled(mac.Bits.zeros([100, 999]), 2, 67).to_strings()[0] == expected


@pytest.mark.thorough
@pytest.mark.parametrize("name", BUILT_IN)
def test_any_file_gets_the_rate_of_random_data(name):
    job = {"code": name, "transport": "memory"}
    usual = mac.run(random_bytes=SIZE, **job)
    for data in (bytes(SIZE), TEXT, b"\xff" * SIZE):
        sent = [data] * len(usual.payload_bits)
        report = mac.run(sent, scramble=True, **job)
        assert report.messages == sent
        assert report.rate_per_user == pytest.approx(usual.rate_per_user, abs=0.003)


def test_the_slots_depend_on_no_blocks_or_batches():
    def slots(**options):
        return mac.run([TEXT[:999], b"", b"a"], scramble=True, transport="memory", **options).slots

    assert slots() == slots(block_bits=13, batch_bits=200) == slots(block_bits=8, window=1)
