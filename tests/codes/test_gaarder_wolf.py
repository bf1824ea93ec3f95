"""What is particular to `gaarder-wolf`. The contract suite tests it like every other code."""

import random
from math import ceil, log2

import pytest

import mac


def sums_by_the_book(one, two):
    sums = [int(a) + int(b) for a, b in zip(one, two, strict=True)]
    tied = "".join(a for a, b in zip(one, two, strict=True) if a != b)
    for start in range(0, len(tied), 19):
        group = tied[start : start + 19]
        number = int(group[::-1], 2)
        sums += [number // 3**place % 3 for place in range(ceil(len(group) / log2(3)))]
    return sums


@pytest.mark.parametrize("ties", [0, 1, 2, 18, 19, 20, 38, 100])
def test_the_ties_are_sent_together_in_base_three(ties):
    draw = random.Random(ties)
    pairs = [*draw.choices(["01", "10"], k=ties), *draw.choices(["00", "11"], k=9)]
    one, two = map("".join, zip(*draw.sample(pairs, len(pairs)), strict=True))
    told = mac.explain([one, two], "gaarder-wolf")
    assert (told.sums, told.decoded) == (sums_by_the_book(one, two), [one, two])
    assert all(a >= b for a, b in zip(*(bits[len(one) :] for bits in told.inputs), strict=True))


def test_the_last_digit_of_a_group_names_its_bits():
    known = mac.explain(["101", "011"], "gaarder-wolf").known
    assert known[-1].endswith("user 1 sent 10 at position(s) 1, 2")


def test_it_passes_the_limit_of_codes_without_feedback():
    report = mac.run(code="gaarder-wolf", random_bytes=256 << 10)
    assert report.delivered
    assert report.rate_per_user == pytest.approx(1 / (1 + 0.5 / log2(3)), abs=0.001)
    assert report.rate_per_user >= 0.757
