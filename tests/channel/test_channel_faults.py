"""Channel faults break the code's assumptions, and are measured."""

from importlib import import_module

import numpy as np
import pytest
from commands import contents, random_files, results
from reference import bits_of
from scipy.stats import binomtest, chisquare

import mac
from mac.bits import Bits, kernels
from mac.channel.adder import Adder
from mac.codes.interface.transmit import transmit
from mac.codes.two_stage import TwoStage
from mac.faults import parse_faults


def counts(report):
    return report.slots, report.block_errors, report.bit_errors, report.noticed_errors


@pytest.mark.parametrize(("p", "length"), [(0.01, 32), (0.001, 256), (0.2, 1)])
def test_block_errors_under_noise_follow_the_formula(p, length):
    report = mac.run(
        random_blocks=20_000, block_bits=length, faults=[f"noise:p={p}"], transport="memory"
    )
    interval = binomtest(report.block_errors, report.blocks).proportion_ci(0.99)
    assert interval.low < 1 - ((1 - p) * (1 - 3 * p / 4)) ** length < interval.high
    assert 0 < report.noticed_errors < report.block_errors


def test_noise_picks_the_other_values_evenly():
    adder = Adder(parse_faults(["noise:p=0.3"], 3), 0, np.arange(100))
    sums, _ = adder.add([mac.Bits.zeros([1000] * 100)] * 3)
    assert chisquare(np.bincount(sums.to_array()), [70_000, 10_000, 10_000, 10_000]).pvalue > 0.001


def test_slip_delays_a_user_across_rounds_and_stuck_fixes_one():
    adder = Adder(parse_faults(["slip:node=1,slots=2", "stuck:node=3,value=1"], 3), 0, np.arange(1))
    rounds = [["101", "000", "000"], ["00", "01", "00"]]
    sums = [adder.add([mac.Bits.from_strings([bits]) for bits in sent])[0] for sent in rounds]
    assert [each.to_array().tolist() for each in sums] == [[1, 1, 2], [1, 3]]


@pytest.mark.thorough
@pytest.mark.parametrize("code", ["two-stage", "three-stage"])
def test_counts_depend_on_the_seed_and_the_slot_alone(code):
    faults = ["noise:p=0.001", "noise:p=0.003,burst=4", "feedback-noise:p=0.005,node=2"]
    common = {"code": code, "random_bytes": 1500, "block_bits": 60, "seed": 7}
    expected = mac.run(**common, faults=faults, transport="memory")
    assert 0 < expected.block_errors < expected.blocks * 0.8
    for other in (
        mac.run(**common, faults=faults, transport="tcp" if code == "two-stage" else "ipc"),
        mac.run(**common, faults=faults, transport="memory", slots_per_round=37),
        mac.run(**common, faults=[*faults, "drop:p=0.2", "crash:block=99"], transport="memory"),
    ):
        assert counts(other) == counts(expected)


def test_damage_is_counted_and_kept_under_its_own_name(tmp_path):
    files, out = random_files(tmp_path, [400] * 3), tmp_path / "out"
    report = mac.run(files, out=out, block_bits=8, faults=["noise:p=0.02"], transport="memory")
    damaged = contents(sorted(out.glob("user-*.bin.damaged")))
    pairs = zip(b"".join(contents(files)), b"".join(damaged), strict=True)
    wrong = [sent ^ got for sent, got in pairs]
    assert (report.delivered, results(out)) == (False, [])
    assert report.bit_errors == sum(bits_of(wrong))
    assert report.failed_blocks == sorted({i % 400 for i, byte in enumerate(wrong) if byte})[:100]


@pytest.mark.thorough
def test_arq_delivers_a_mebibyte_through_noise(tmp_path):
    files, out = random_files(tmp_path, [1 << 20] * 3), tmp_path / "out"
    report = mac.run(
        files, out=out, block_bits=256, arq=True, faults=["noise:p=0.001"], transport="memory"
    )
    assert results(out) == contents(files)
    passes = (0.999 * 0.99925) ** 288
    assert report.goodput_per_user == pytest.approx(4 / 7 * 256 / 288 * passes, rel=0.02)


def test_arq_gives_up_at_its_limit():
    faults = ["stuck:node=1,value=1"]
    report = mac.run(random_blocks=4, arq=True, arq_limit=3, faults=faults, transport="memory")
    assert (report.delivered, report.repeats, report.noticed_errors) == (False, 8, 4)


def test_two_misheard_blocks_of_a_table_code_are_two_errors():
    job = {"code": "searched", "random_blocks": 100, "block_bits": 64, "seed": 10}
    faults = ["feedback-noise:p=0.0002,node=1"]
    adder = Adder(parse_faults(faults, 3), job["seed"], np.arange(100))
    _, (heard, *_) = adder.add([mac.Bits.zeros([140] * 100)] * 3)  # no block has more slots
    hit = np.flatnonzero((~heard.equals(0)).count()).tolist()
    failed = mac.run(**job, faults=faults, transport="memory").failed_blocks
    assert set() < set(failed) <= set(hit)


@pytest.mark.parametrize(
    ("p", "burst", "length"),
    [(0.02, 8, 32), pytest.param(0.001, 100, 2000, marks=pytest.mark.thorough), (0.03, 1, 4)],
)
def test_block_errors_under_bursts_follow_the_formula(p, burst, length):
    faults, enter = [f"noise:p={p},burst={burst}"], p / (burst * (1 - p))
    report = mac.run(random_blocks=20_000, block_bits=length, faults=faults, transport="memory")
    interval = binomtest(report.block_errors, report.blocks).proportion_ci(0.99)
    spared = (1 - p) * (1 - enter) ** (length - 1) * (1 - 3 * enter / 4) ** length
    assert interval.low < 1 - spared < interval.high


def test_bursts_of_noise_have_the_share_and_the_length_asked():
    adder = Adder(parse_faults(["noise:p=0.05,burst=6"], 3), 0, np.arange(1))
    rounds = [adder.add([mac.Bits.zeros([slots])] * 3)[0] for slots in (1, 999_998, 1)]
    hit = np.concatenate([sums.to_array() for sums in rounds]) > 0
    assert hit.mean() == pytest.approx(0.05, rel=0.05)
    assert hit.sum() / (np.diff(hit.astype(int), prepend=0) == 1).sum() == pytest.approx(
        6, rel=0.05
    )


@pytest.mark.parametrize("slots_per_round", [None, 50])
def test_a_run_suffers_what_the_bare_channel_does(tmp_path, slots_per_round):
    files, lengths = random_files(tmp_path, [400] * 3), np.full(100, 32)
    faults = ["feedback-noise:p=0.005,node=2", "noise:p=0.002"]
    sent = [mac.Bits.from_bytes(data, lengths) for data in contents(files)]
    bare = transmit(TwoStage(), lengths, sent, Adder(parse_faults(faults, 3), 0, np.arange(100)))
    job = {"block_bits": 32, "slots_per_round": slots_per_round, "transport": "memory"}
    report = mac.run(files, **job, faults=[*faults, "drop:p=0.1", "crash:node=1,block=40"])
    wrong = sum((a ^ b).count() for a, b in zip(sent, bare.decoded, strict=True))
    assert (report.failed_blocks, report.bit_errors) == (
        np.flatnonzero(wrong).tolist(),
        wrong.sum(),
    )
    assert report.slots_squared == bare.slots @ bare.slots


@pytest.mark.parametrize(("users", "p"), [(3, 0.001), (3, 0.3), (2, 1), (8, 0.05)])
def test_compiled_noise_falls_where_plain_noise_does(users, p, monkeypatch):
    lengths = np.array([0, 1, 63, 64, 5000, 0, 129])

    def two_rounds(backend):
        monkeypatch.setattr(kernels, "_active", import_module(f"mac.bits.{backend}"))
        adder = Adder(parse_faults([f"noise:p={p}"], users), 7, np.arange(7) + 99, attempt=2)
        rng = np.random.default_rng(0)
        inputs = [
            [Bits.from_bytes(rng.bytes(999), lengths) for _ in range(users)] for _ in range(2)
        ]
        return [adder.add(each)[0].to_array().tolist() for each in inputs]

    assert two_rounds("compiled") == two_rounds("plain")


@pytest.mark.parametrize("p", [0.001, 0.03])
def test_rounds_of_single_slots_get_the_noise_of_one_long_round(p):
    def sums(rounds, slots):
        adder = Adder(parse_faults([f"noise:p={p}"], 2), 3, np.arange(3))
        zeros = [Bits.zeros([slots] * 3)] * 2
        return np.hstack([adder.add(zeros)[0].to_array().reshape(3, -1) for _ in range(rounds)])

    assert sums(1, 1500).any()
    assert np.array_equal(sums(1500, 1), sums(1, 1500))
