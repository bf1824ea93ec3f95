"""Measures how long a user waits for whole commands, in units of one start of Python.

The unit is the time that Python takes to start and import the product's main libraries. It is
measured right before each command, so a ratio holds on a slower or a busier machine too.
"""

from dataclasses import dataclass
from pathlib import Path
from random import Random
from statistics import median
from typing import NamedTuple

from mac.bench.command import MAC, time_python
from mac.common.notices import announce_step
from mac.runs.reporter import Progress
from mac.storage.safe import scratch_folder

START_UP = "import numpy, zmq, msgpack, asyncio"
SLOT_CODE = Path(__file__).with_name("user_codes.py")


class Case(NamedTuple):
    """A `mac` command to time, with its time limit as a multiple of Python's start-up time."""

    name: str
    arguments: list[str]
    limit: float
    is_cold: bool = False
    """Whether the command must find nothing compiled."""


def _forged(count: int, coins: int) -> list[str]:
    """Return the words of a command that hide so many random coins."""
    random = Random(0)
    return ["--forged", *(str(random.randint(1, coins)) for _ in range(count))]


CASES = [
    Case("run", ["run"], 2.5),
    Case("1 MiB", ["run", "--bytes=1MiB"], 4.5),
    Case("16 MiB", ["run", "--bytes=16MiB"], 7),
    Case("three-stage, 1 MiB", ["run", "--code=three-stage", "--bytes=1MiB"], 5.5),
    Case("searched", ["run", "--code=searched"], 8),
    Case("cooperative, 256 KiB", ["run", "--code=cooperative", "--bytes=256KiB"], 14),
    Case("5 users", ["run", "--users=5"], 10),
    Case("16 users", ["run", "--users=16"], 25),
    Case("8 users, 4 KiB", ["run", "--users=8", "--bytes=4KiB"], 25),
    Case("4 users, 64 KiB", ["run", "--users=4", "--bytes=64KiB"], 40),
    Case("find 8 of 4,096 coins", ["coins", "find", "--coins=4096", *_forged(8, 4096)], 8),
    Case("find 100 of 2^64", ["coins", "find", "--coins=2^64", *_forged(100, 2**64)], 25),
    Case("statistics, 8 of 2^20", ["coins", "stats", "--coins=2^20", "--count=8"], 25),
    Case("verify a SlotCode", ["verify", f"{SLOT_CODE}:TwoStageBySlots"], 7),
    Case("chaos, 200 runs", ["chaos", "--runs=200"], 20),
    Case("1 MiB, cold", ["run", "--bytes=1MiB"], 6, is_cold=True),
    Case("cooperative, cold", ["run", "--code=cooperative", "--bytes=256KiB"], 60, is_cold=True),
    Case("5 users, cold", ["run", "--users=5"], 60, is_cold=True),
]


@dataclass(frozen=True)
class Wait:
    """How long a `mac` command took, in seconds and as a multiple of Python's start-up time.

    `limit` is the largest multiple that counts as fast enough.
    """

    name: str
    seconds: float
    start_up_seconds: float
    start_ups: float
    limit: float


def measure_waits(repeats: int, progress: Progress) -> list[Wait]:
    """Run each benchmarked `mac` command `repeats` times, and return the median time of each."""
    for case in CASES:
        if not case.is_cold:
            announce_step(f"a first run of the case '{case.name}'")
            _time_case(case)  # This compiles whatever the case needs.
    samples: dict[str, list[tuple[float, float]]] = {case.name: [] for case in CASES}
    for number, case in enumerate(CASES * repeats):
        progress(number, len(CASES) * repeats)
        samples[case.name].append((time_python("-c", START_UP), _time_case(case)))
    waits = []
    for case in CASES:
        unit, seconds = map(median, zip(*samples[case.name], strict=True))
        waits.append(Wait(case.name, seconds, unit, seconds / unit, case.limit))
    return waits


def _time_case(case: Case) -> float:
    with scratch_folder() as empty:
        return time_python(*MAC, *case.arguments, cache=empty if case.is_cold else None)
