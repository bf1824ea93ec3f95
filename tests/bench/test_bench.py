"""The benchmark's cases do what their labels say. Nothing here is timed."""

from fractions import Fraction

import pytest

import mac
from mac.bench.calls import calls_per_slot
from mac.bench.waits import SLOT_CODE


@pytest.mark.thorough
def test_a_slot_takes_at_most_300_calls_at_any_size():
    small, large = calls_per_slot(8), calls_per_slot(32)
    assert large <= 300
    assert small == pytest.approx(large, rel=0.02)


def test_the_slot_code_is_the_two_stage_code():
    verdict = mac.verify(f"{SLOT_CODE}:TwoStageBySlots", bits=2)
    assert (verdict.zero_error, verdict.mean_slots) == (True, 2 * Fraction(7, 4))
