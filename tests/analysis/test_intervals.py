"""Every kind of 95% interval must hold the true value often enough, be narrow, and be possible.

The true value comes from a formula, or from a long run with another seed. An interval is narrow
if it is at most a few times as wide as the range in which 95% of the estimates fall.
"""

from math import comb, log2

import numpy as np
import pytest
from scipy.stats import binom

import mac
from mac.analysis.intervals import bit_error_interval, error_interval
from mac.codes.two_stage import TwoStage
from mac.figures.estimates import bit_error_rate, goodput, mean_of, rate
from mac.figures.spreadsheet import read_results
from mac.loading import load_code
from mac.sweeps.chunks import Measurement
from mac.sweeps.plan import Point
from mac.sweeps.rate_interval import MeasuredCode, rate_interval

SAMPLES = 2000
CRC_BITS = 32
COUNTING_BOUND = 2 / 3

thorough = pytest.mark.thorough


def assert_covers(intervals, truth):
    held = sum(low - 1e-12 <= truth <= high + 1e-12 for low, high in intervals)
    assert held >= binom.ppf(0.001, len(intervals), 0.95)


def assert_narrow(intervals, estimates, times):
    needed = 2 * 1.96 * np.std(estimates, ddof=1)
    assert np.median([high - low for low, high in intervals]) <= times * needed + 1e-12


def swept(plan, seeds):
    return mac.sweep(plan | {"seed": list(range(seeds))}, workers=1)


def ends(rows):
    return [(row["rate_low"], row["rate_high"]) for row in rows]


def test_eight_repaired_blocks_give_a_narrow_interval():
    plan = {"repair": True, "fault": "noise:p=0.01", "max_bits": 2_097_152}
    (row,) = mac.sweep(plan, workers=1)
    assert row["rate_low"] < 0.5209 < row["rate_high"] < row["rate_low"] + 0.005


@pytest.mark.parametrize(
    "plan",
    [
        {"repair": True, "fault": "noise:p=0.01", "code": "three-stage"},
        pytest.param({"repair": True, "fault": "noise:p=0.01", "code": "tdma"}, marks=thorough),
        pytest.param({"repair": True, "fault": "noise:p=0.01,burst=8"}, marks=thorough),
        pytest.param({"repair": True, "fault": "noise:p=1e-7"}, marks=thorough),
        pytest.param({"repair": True, "fault": "noise:p=0.01", "arq": True}, marks=thorough),
        pytest.param({"repair": True}, marks=thorough),
        {"arq": True, "fault": "noise:p=1e-10"},
        pytest.param({"arq": True, "fault": "noise:p=0"}, marks=thorough),
    ],
    ids=str,
)
def test_a_few_long_blocks_give_a_narrow_interval(plan):
    ((low, high),) = ends(swept(plan | {"block_bits": 1 << 16, "max_blocks": 8}, 1))
    assert 0 < high - low < 0.02


@pytest.mark.parametrize(
    ("plan", "highest"),
    [
        ({"block_bits": 16}, COUNTING_BOUND),
        pytest.param(
            {"repair": True, "block_bits": 4096, "fault": "noise:p=0.01"}, 4 / 7, marks=thorough
        ),
        pytest.param(
            {"arq": True, "block_bits": 32, "fault": "noise:p=0.01", "code": "chang-weldon"},
            1 / 4,
            marks=thorough,
        ),
        ({"block_bits": 2, "fault": "noise:p=0.3"}, 1),
    ],
    ids=str,
)
def test_two_blocks_give_no_impossible_rate(plan, highest):
    for row in swept(plan | {"max_blocks": 2}, 6):
        assert 0 < row["rate_low"] <= row["rate_per_user"] <= row["rate_high"] <= highest


def modelled_rates(name, length, failure, blocks):
    """Return intervals, estimates and the true rate, with slots drawn from the codes' theory.

    An attempt at l bits takes l + Binomial(l, 3/4) slots, or 2l. The attempts are geometric.
    """
    random, code = np.random.default_rng(blocks), MeasuredCode.of(load_code(name), length)
    sent, ambiguous = length + CRC_BITS * bool(failure), 0.75 if name == "two-stage" else 1
    p = 1 - (1 - failure) ** (1 / (sent * (1 + ambiguous)))
    point = Point(name, length, f"noise:p={p}" if failure else "none", bool(failure), "memory", 0)
    tries = random.geometric(1 - failure, (SAMPLES, blocks))
    slots = tries * sent + random.binomial(tries * sent, ambiguous)
    counts = [
        Measurement(
            blocks=blocks,
            slots=int(of_blocks.sum()),
            slots_squared=int(of_blocks @ of_blocks),
            payload_bits=3 * length * blocks,
            repeats=int(tried.sum()) - blocks,
        )
        for of_blocks, tried in zip(slots, tries, strict=True)
    ]
    intervals = [rate_interval(code, point, each) for each in counts]
    return intervals, length / slots.mean(axis=1), length / sent * (1 - failure) / (1 + ambiguous)


@thorough
@pytest.mark.parametrize(("blocks", "times"), [(2, 6), (10, 3), (200, 2), (2000, 1.6)])
@pytest.mark.parametrize(
    ("name", "length", "failure"),
    [
        ("two-stage", 1, 0),
        ("two-stage", 64, 0),
        ("chang-weldon", 64, 0),
        ("two-stage", 1024, 0.004),
        ("chang-weldon", 1024, 0.004),
        ("two-stage", 64, 0.05),
        ("two-stage", 64, 0.7),
    ],
)
def test_the_rate_against_theory(name, length, failure, blocks, times):
    intervals, estimates, truth = modelled_rates(name, length, failure, blocks)
    assert_covers(intervals, truth)
    assert_narrow(intervals, estimates, times)


@thorough
@pytest.mark.parametrize("failure", [0, 0.3])
def test_the_rate_interval_of_a_large_sample_is_no_wider_than_it_must_be(failure):
    intervals, _, truth = modelled_rates("two-stage", 64, failure, 2000)
    assert sum(low <= truth <= high for low, high in intervals) <= binom.ppf(0.999, SAMPLES, 0.95)


@thorough
@pytest.mark.timeout(900)  # The cooperative cases take minutes on a busy machine.
@pytest.mark.parametrize(
    ("code", "block_bits", "blocks", "fault", "remedies"),
    [
        ("two-stage", 16384, 8, "noise:p=0.01", ["repair"]),
        ("two-stage", 16384, 8, "noise:p=0.01", ["repair", "arq"]),
        ("two-stage", 16384, 8, "noise:p=0.01,burst=64", ["repair"]),
        ("two-stage", 16384, 8, "none", ["repair"]),
        ("two-stage", 64, 200, "noise:p=0.001", ["repair"]),
        ("two-stage", 1024, 50, "feedback-noise:p=1e-5", ["repair", "arq"]),
        ("three-stage", 16384, 4, "noise:p=0.03", ["repair"]),
        ("chang-weldon", 4096, 10, "noise:p=1e-5", ["repair"]),
        ("searched", 4096, 8, "none", []),
        ("searched", 4096, 8, "noise:p=0.01", ["repair"]),
        ("searched", 4096, 20, "noise:p=1e-5", ["repair"]),
        ("cooperative-2", 16384, 4, "none", []),
        ("cooperative-2", 16384, 8, "noise:p=1e-5", []),
    ],
    ids=str,
)
def test_the_rate_of_real_sweeps(code, block_bits, blocks, fault, remedies):
    plan = {"code": code, "block_bits": block_bits, "fault": fault} | dict.fromkeys(remedies, True)
    rows = swept(plan | {"max_blocks": blocks}, 40)
    (long,) = mac.sweep(plan | {"max_blocks": 60 * blocks, "seed": 1000}, workers=1)
    assert_covers(ends(rows), long["rate_per_user"])
    assert_narrow(ends(rows), [row["rate_per_user"] for row in rows], 3.5)


@thorough
@pytest.mark.parametrize(("code", "per_bit"), [("two-stage", 1.75), ("chang-weldon", 2)])
def test_the_rate_of_real_sweeps_with_rare_repeats(code, per_bit):
    p, length = 2e-6, 1024
    plan = {"code": code, "block_bits": length, "arq": True, "fault": f"noise:p={p}"}
    rows = swept(plan | {"max_blocks": 200, "chunk_bits": 1 << 20}, 40)
    slots = per_bit * (length + CRC_BITS)
    assert_covers(ends(rows), length / slots * (1 - p) ** slots)
    assert_narrow(ends(rows), [row["rate_per_user"] for row in rows], 2.5)


def figure_estimates(estimator, plan, seeds, figures):
    """Return the values and the bars of several figures, each made from so many seeds."""
    _, rows = read_results(swept(plan, seeds * figures))
    found = [estimator(rows[first : first + seeds]) for first in range(0, len(rows), seeds)]
    return [y for y, *_ in found], [bar for _, *bar in found]


@thorough
@pytest.mark.parametrize("seeds", [1, 2])
@pytest.mark.parametrize(
    ("estimator", "arq", "p"),
    [(rate, True, 1e-4), (goodput, True, 1e-4), (goodput, False, 2e-4), (goodput, False, 0.01)],
)
def test_the_bars_of_a_figure(estimator, arq, p, seeds):
    plan = {"block_bits": 32, "max_blocks": 50, "arq": arq, "fault": f"noise:p={p}"}
    values, bars = figure_estimates(estimator, plan, seeds, 60)
    sent = 32 + CRC_BITS * arq
    spared = ((1 - p) * (1 - 3 * p / 4)) ** sent
    assert_covers(bars, 32 / (sent * (1.75 - p / 3)) * spared)
    assert_narrow(bars, values, 2.5)


@thorough
def test_the_bars_of_throughput():
    plan = {"block_bits": 64, "batch_bits": 64, "fault": "delay:ms=10,jitter=5", "max_blocks": 4}
    speed = mean_of(lambda row: row["bits_per_second"])
    values, bars = figure_estimates(speed, plan, 3, 40)
    others = mac.sweep(plan | {"seed": list(range(1000, 1150))}, workers=1)
    assert_covers(bars, np.mean([row["bits_per_second"] for row in others]))
    assert_narrow(bars, values, 2.5)


@pytest.mark.parametrize("p", [0.002, 0.05, 0.5])
def test_the_error_rate_also_when_it_stops_at_so_many_errors(p):
    random = np.random.default_rng(0)
    counts = random.binomial(300, p, SAMPLES)
    intervals = [error_interval(k, 300) for k in counts]
    assert_covers(intervals, p)
    assert_narrow(intervals, counts / 300, 2 if p < 0.01 else 1.1)
    for errors in (1, 10):
        blocks = errors + random.negative_binomial(errors, p, SAMPLES)
        assert_covers([error_interval(errors, n) for n in blocks], p)


@pytest.mark.parametrize(
    ("blocks", "wrong", "times"),
    [(1000, 0.004, 2.5), (1000, 0.03, 1.3), (1000, 1, 1.1), (30, 0.5, 1.3), (8, 1, 1.5)],
)
@pytest.mark.parametrize("clump", [4, 600])
def test_the_bit_error_rate_when_errors_come_in_clumps(blocks, wrong, times, clump):
    random, size = np.random.default_rng(blocks), (SAMPLES // 2, blocks)
    errors = random.integers(1, clump + 1, size) * (random.random(size) < wrong)
    bits = 1000 * blocks
    intervals = [
        bit_error_interval(blocks, np.count_nonzero(each), bits, int(each.sum()), int(each @ each))
        for each in errors
    ]
    assert_covers(intervals, wrong * (clump + 1) / 2 / 1000)
    # No interval is narrower than that of independent bits, which small clumps in all blocks beat.
    assert_narrow(intervals, errors.sum(axis=1) / bits, times * (1.5 if clump == 4 else 1))


def test_the_bit_error_rate_at_its_extremes():
    assert bit_error_interval(50, 0, 5000, 0, 0) == pytest.approx((0, 1 - 0.025 ** (1 / 50)))
    assert bit_error_interval(50, 50, 5000, 5000, 50 * 100**2)[1] == 1
    low, high = bit_error_interval(1, 1, 100, 50, 50**2)
    assert low < 0.01 < 0.99 < high


@thorough
@pytest.mark.parametrize(
    ("code", "fault", "seeds"),
    [
        ("two-stage", "noise:p=0.002", 1),
        ("two-stage", "feedback-noise:p=0.001", 2),
        ("tdma-5", "noise:p=0.01,burst=16", 1),
    ],
)
def test_the_bit_error_rate_of_real_sweeps(code, fault, seeds):
    plan = {"code": code, "block_bits": 64, "fault": fault}
    values, bars = figure_estimates(bit_error_rate, plan | {"max_blocks": 100}, seeds, 40)
    (long,) = mac.sweep(plan | {"max_blocks": 20_000, "seed": 1000}, workers=1)
    assert_covers(bars, long["ber"])
    assert_narrow(bars, values, 1.7)


@thorough
@pytest.mark.parametrize(("noise", "arq"), [(0, False), (5e-4, False), (0.01, False), (2e-4, True)])
def test_the_rates_of_blocks_that_end_at_an_impossible_sum(noise, arq):
    plan = {"shares": "2,1", "block_bits": 16, "noise": noise, "arq": arq, "chunk_bits": 1 << 16}
    rows = swept(plan | {"max_blocks": 30}, 40)
    (long,) = mac.sweep(plan | {"max_blocks": 6000, "seed": 1000}, workers=1)
    assert_covers(ends(rows), long["rate_per_user"])
    assert_narrow(ends(rows), [row["rate_per_user"] for row in rows], 3.5)
    assert_covers([(row["ber_low"], row["ber_high"]) for row in rows], long["ber"])


@thorough
def test_the_mean_weighings_from_the_smallest_sample():
    # Only `two-stage` itself has a formula, so its subclass is sampled.
    code = load_code(type("Sampled", (TwoStage,), {})())
    found = [mac.coin_stats(256, code, samples=30, seed=seed) for seed in range(400)]
    intervals = [stats.interval for stats in found]
    assert_covers(intervals, mac.coin_stats(256).mean)
    assert_narrow(intervals, [stats.mean for stats in found], 1.6)


def test_one_very_long_search_does_not_push_the_interval_below_the_counting_bound(monkeypatch):
    monkeypatch.setattr("mac.coins.stats.count_weighings", lambda *_: [14] * 29 + [1000])
    low, _ = mac.coin_stats(256, "three-stage", samples=30).interval
    assert low == pytest.approx(log2(comb(256, 3)) / 2)
