"""Every kind of 95% interval holds the true value in 95% of simulated samples, or more."""

import numpy as np
import pytest
from scipy.stats import binom

import mac
from mac.analysis.intervals import error_interval
from mac.codes.registry import load_code
from mac.codes.two_stage import TwoStage
from mac.sweeps.chunks import Measurement
from mac.sweeps.plan import Point
from mac.sweeps.rows import rate_interval

pytestmark = pytest.mark.thorough

SAMPLES = 2000


def assert_covers(intervals, truth):
    held = sum(low <= truth <= (high or np.inf) for low, high in intervals)
    assert held >= binom.ppf(0.001, len(intervals), 0.95)


def rate_intervals(name, length, failure, blocks):
    """From the model: l + Binomial(l, 3/4) slots or 2l, times a geometric number of tries."""
    random, code = np.random.default_rng(blocks), load_code(name)
    point = Point(name, length, "noise:p=0.1" if failure else "none", bool(failure), "memory", 0)
    ambiguous = 0.75 if name == "two-stage" else 1
    tries = random.geometric(1 - failure, (SAMPLES, blocks))
    slots = tries * (length + random.binomial(length, ambiguous, tries.shape))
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
    return [rate_interval(code, point, each) for each in counts], (1 - failure) / (1 + ambiguous)


@pytest.mark.parametrize("blocks", [2, 10, 200, 2000])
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
def test_the_rate(name, length, failure, blocks):
    assert_covers(*rate_intervals(name, length, failure, blocks))


@pytest.mark.parametrize("failure", [0, 0.3])
def test_the_rate_interval_of_a_large_sample_is_no_wider_than_it_must_be(failure):
    intervals, truth = rate_intervals("two-stage", 64, failure, 2000)
    assert sum(low <= truth <= high for low, high in intervals) <= binom.ppf(0.999, SAMPLES, 0.95)


@pytest.mark.parametrize(("code", "per_bit"), [("two-stage", 1.75), ("chang-weldon", 2)])
def test_the_rate_of_real_sweeps_with_rare_repeats(code, per_bit):
    p, length = 2e-6, 1024
    plan = {"code": code, "block_bits": length, "arq": True, "fault": f"noise:p={p}"}
    plan |= {"max_blocks": 200, "chunk_bits": 1 << 20}
    rows = [mac.sweep(plan | {"seed": seed}, workers=1)[0] for seed in range(40)]
    slots = per_bit * (length + 32)
    assert_covers(
        [(r["rate_low"], r["rate_high"]) for r in rows], length / slots * (1 - p) ** slots
    )


@pytest.mark.parametrize("p", [0.002, 0.05, 0.5])
def test_the_error_rate_also_when_it_stops_at_so_many_errors(p):
    random = np.random.default_rng(0)
    assert_covers([error_interval(k, 300) for k in random.binomial(300, p, SAMPLES)], p)
    for errors in (1, 10):
        blocks = errors + random.negative_binomial(errors, p, SAMPLES)
        assert_covers([error_interval(errors, n) for n in blocks], p)


def test_the_mean_weighings_from_the_smallest_sample():
    # Only `two-stage` itself has a formula, so its subclass is sampled.
    code = load_code(type("Sampled", (TwoStage,), {})())
    intervals = [mac.coin_stats(256, code, samples=30, seed=seed).interval for seed in range(400)]
    assert_covers(intervals, mac.coin_stats(256).mean)
