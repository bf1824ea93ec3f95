"""The benchmark's cases do what their labels say. Nothing here is timed."""

from fractions import Fraction

import greedy_reference
import pytest

import mac
from mac.bench import plain_greedy
from mac.bench.calls import calls_per_slot
from mac.bench.waits import SLOT_CODE


@pytest.mark.thorough
def test_a_slot_takes_at_most_300_calls_at_any_size():
    small, large = calls_per_slot(8), calls_per_slot(32)
    assert large <= 300
    assert small == pytest.approx(large, rel=0.02)


@pytest.mark.thorough
@pytest.mark.parametrize("play", [plain_greedy.plain_slots, plain_greedy.product_slots])
def test_both_sides_of_the_greedy_benchmark_play_its_rule(play):
    for users, bits in (2, 90), (8, 20):
        _, sums, _ = greedy_reference.send(["0" * bits] * users)
        assert play(users, bits, 3) == 3 * len(sums)


def test_the_slot_code_is_the_two_stage_code():
    verdict = mac.verify(f"{SLOT_CODE}:TwoStageBySlots", bits=2)
    assert (verdict.zero_error, verdict.mean_slots) == (True, 2 * Fraction(7, 4))
