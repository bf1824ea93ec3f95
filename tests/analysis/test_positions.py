import numpy as np
import pytest

import mac
from mac.analysis.positions import Positions
from mac.analysis.slots import first_slots
from mac.codes.two_stage import TwoStage
from mac.loading import load_code

# Zhai's table: the first sum, the second, and the bits.
TABLE = [(1, 0, "010"), (1, 1, "001"), (1, 2, "100"), (2, 0, "011"), (2, 1, "110"), (2, 2, "101")]


def test_the_clues_of_two_stage_are_zhais_table():
    code, firsts = TwoStage(), [3, *(first for first, _, _ in TABLE), 1, 0]
    seconds = [*(second for _, second, _ in TABLE), 3]
    rounds = [mac.Sums.from_array(sums, [len(sums)], 3) for sums in (firsts, seconds)]
    planes = [[plane.data for plane in sums.planes] for sums in rounds]
    slots = list(first_slots(code, Positions(code), np.array([9]), planes, 7))
    assert [slot.number for slot in slots] == [*range(1, 8), *range(10, 17)]
    assert str(slots[0].clue) == "position 1 is 111"
    assert str(slots[1].clue) == "position 2 is 100 or 010 or 001"
    settled = [(at, (bits,)) for at, (*_, bits) in enumerate(TABLE, 1)]
    assert [slot.clue for slot in slots[7:]] == [*settled, (7, ())]


class Backwards(TwoStage):
    """Its rounds are as long as those of `two-stage`, but slot 1 is the last position."""

    def encode(self, user, message):
        yield from super().encode(user, backwards(message))

    def decode(self, lengths):
        return mac.Decoded(list(map(backwards, (yield from super().decode(lengths)).messages)))


def backwards(bits):
    return mac.Bits.from_strings([block[::-1] for block in bits.to_strings()])


@pytest.mark.parametrize(
    ("code", "follows"),
    [
        ("tdma", True),
        ("chang-weldon", True),
        ("three-stage", False),
        pytest.param(Backwards(), False, marks=pytest.mark.thorough),
    ],
)
def test_only_a_code_that_goes_position_by_position_is_followed(code, follows):
    assert Positions(load_code(code)).reader(40).follows == follows
