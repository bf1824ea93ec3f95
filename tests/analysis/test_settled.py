from random import Random

import pytest

import mac
from mac.analysis.settled import settled_bits
from mac.loading import BUILT_IN, built_in_traits, load_code

SUITABLE_CODES = [name for name in BUILT_IN if built_in_traits(name).shows_settled_bits]


@pytest.mark.parametrize("name", SUITABLE_CODES)
@pytest.mark.parametrize(
    "length",
    [8, pytest.param(40, marks=pytest.mark.thorough), pytest.param(75, marks=pytest.mark.thorough)],
)
def test_a_bit_that_is_called_settled_is_the_one_that_was_sent(name, length):
    code, random = load_code(name), Random(length)
    sent = [f"{random.getrandbits(length):0{length}b}" for _ in range(code.users)]
    sums = mac.explain(sent, code.name).sums
    for count in range(len(sums) + 1):
        found = "".join(settled_bits(code, length, sums[:count]))
        assert all(bit in ("?", true) for bit, true in zip(found, "".join(sent), strict=True))
    assert found == "".join(sent)


@pytest.mark.parametrize("name", SUITABLE_CODES)
def test_a_first_sum_settles_its_bits_only_if_all_are_equal(name):
    code = load_code(name)
    users = code.users
    assert settled_bits(code, 16, [users, 1, 0]) == ["1?0" + "?" * 13] * users
