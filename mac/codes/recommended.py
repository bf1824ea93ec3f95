"""Lists, by the number of users, the codes that notes recommend, figures show and repair uses."""

from math import log2

from mac.codes.interface.base import Code
from mac.codes.tdma import Tdma
from mac.codes.two_stage import TwoStage

BEST_UNDER_REPAIR = {2: "the code in examples/repeat_ties.py", 3: "three-stage"}
"""The best code that keeps its errors local, as a note recommends it."""

KNOWN_RATES = {
    2: {"Kasami-Lin, no feedback": log2(6) / 4},
    3: {"Chang-Weldon, no feedback": 1 / 2, "two-stage (Zhai)": 4 / 7, "three-stage": 17 / 27},
}
"""The rates of well-known codes, by the labels with which a figure draws them for comparison."""


def code_for_repair(users: int) -> Code:
    """Return the code by which repair sends the places of errors. Its own errors do not spread."""
    return TwoStage() if users == 3 else Tdma((1,) * users)
