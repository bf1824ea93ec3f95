import os
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from mac.bits import Bits, add_three, kernels
from mac.bits.pcg import random_words
from mac.bits.radix import digits_needed, from_digits, to_digits
from mac.channel import Sums

seeded = settings(max_examples=60, derandomize=True, deadline=None)
on_both_backends = pytest.mark.usefixtures("backend")


@pytest.fixture(scope="module", params=["plain", "compiled"])
def backend(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernels, "_active", import_module(f"mac.bits.{request.param}"))
        yield


def bit_strings(length):
    values = st.integers(0, 2**length - 1) | st.just(2**length - 1)
    dense = st.randoms(use_true_random=False).map(lambda rng: rng.getrandbits(length))
    return (values | dense).map(lambda value: format(value + 2**length, "b")[1:])


@st.composite
def two_batches(draw):
    lengths = draw(st.lists(st.integers(0, 400) | st.sampled_from([64, 128]), max_size=5))
    return [[draw(bit_strings(length)) for length in lengths] for _ in range(2)]


@on_both_backends
@seeded
@given(two_batches())
def test_keep_spread_and_count_match_string_operations(batches):
    pairs = [list(zip(*blocks, strict=True)) for blocks in zip(*batches, strict=True)]
    bits, mask = map(Bits.from_strings, batches)
    kept = bits.keep(mask)
    assert kept.to_strings() == ["".join(b for b, m in block if m == "1") for block in pairs]
    assert kept.count().tolist() == [block.count(("1", "1")) for block in pairs]
    assert kept.spread(mask).to_strings() == ["".join(map(min, block)) for block in pairs]
    assert (~bits).count().tolist() == [block.count("0") for block in batches[0]]


@on_both_backends
def test_three_vectors_add_slot_by_slot():
    rows = np.random.default_rng(0).integers(0, 2, (3, 1001))
    planes = add_three(*(Bits.from_array(row, [1000, 1]) for row in rows))
    assert Sums(planes).to_array().tolist() == rows.sum(axis=0).tolist()


@on_both_backends
@seeded
@given(two_batches(), st.integers(0, 300), st.integers(0, 300))
def test_cut_join_and_select_match_string_operations(batches, start, length):
    left, right = batches
    joined = Bits.join([Bits.from_strings(left), Bits.from_strings(right)])
    expected = [a + b for a, b in zip(left, right, strict=True)]
    assert joined.to_strings() == expected
    assert joined.cut(length, start).to_strings() == [
        block[start : start + length].ljust(length, "0") for block in expected
    ]
    assert joined.select(np.arange(len(left))[::-2]).to_strings() == expected[::-2]


def test_bytes_are_read_top_bit_first_and_fitted():
    assert Bits.from_bytes(b"\x80\xff", [3, 7]).to_strings() == ["100", "0000011"]
    assert bytes(Bits.from_bytes(b"\x80\xff", [10]).data) == b"\x80\xc0"
    assert Bits.from_bytes(b"\xff", [12]).to_strings() == ["111111110000"]


@on_both_backends
def test_unaligned_memory_is_accepted():
    bits = Bits.from_bytes(memoryview(b"x" + b"\x0f" * 16)[1:], [128])
    assert bits.keep(bits).to_strings() == ["1" * 64]


def test_shapes_that_would_overrun_a_kernel_are_refused():
    short, long = Bits.from_strings(["1"]), Bits.from_strings(["1" * 100])
    for misuse in (
        lambda: short.keep(long),
        lambda: short.spread(long),
        lambda: long.cut(4, start=-1),
        lambda: Bits.zeros([-1]),
        lambda: Bits.join([short, Bits.from_strings(["1", "0"])]),
    ):
        with pytest.raises(ValueError, match=r"block|lengths"):
            misuse()


def test_sums_round_trip_through_planes():
    sums = Sums.from_array([8, 0, 5, 3], [1, 3], users=8)
    assert sums.to_array().tolist() == [8, 0, 5, 3]
    assert sums.equals(5).to_strings() == ["0", "010"]
    assert sums.equals(16).to_strings() == ["0", "000"]


@pytest.mark.thorough
def test_portable_kernels_pass_the_same_tests(tmp_path):
    script = (
        "import sys, pytest; from mac.bits.jit.instructions import HAS_BMI2; assert not HAS_BMI2;"
        f"sys.exit(pytest.main([{__file__!r}, '-q', '-k', 'keep_spread and compiled']))"
    )
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], env=os.environ | generic, check=True)


@pytest.mark.parametrize("count", [0, 1, 2, 1001])
def test_the_compiled_generator_gives_numpys_words(count):
    generator = np.random.PCG64(count).advance(12345)
    assert random_words(generator, count).tolist() == generator.random_raw(count).tolist()


@pytest.mark.thorough
@seeded
@given(two_batches(), st.sampled_from([2, 3, 112, 2**32]))
def test_digits_are_those_of_the_blocks_as_numbers(batches, base):
    blocks = [*batches[0], "1" * 3000]
    bits = Bits.from_strings(blocks)
    counts = np.array([digits_needed(len(block), base) for block in blocks])
    digits = to_digits(bits, base, counts)
    numbers = zip((int("0" + block, 2) for block in blocks), counts.tolist(), strict=True)
    assert digits.tolist() == [n // base**k % base for n, count in numbers for k in range(count)]
    assert from_digits(digits, base, counts, bits.lengths).to_strings() == blocks
