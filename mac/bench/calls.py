"""Counts the function calls that one slot takes when every slot is a round of its own.

A time is too noisy to show a small gain, but this count is exact.
"""

import asyncio
import cProfile

from mac.runs.local import run_async

LIMIT = 300


def calls_per_slot(size: int = 64) -> float:
    """Return the calls of Python and C functions per slot, in all four nodes on a virtual clock.

    It compares runs of `size` bytes per user and of five times as many, so set-up does not count.
    """
    _count(size)  # The first run also imports modules.
    (few_slots, few_calls), (slots, calls) = _count(size), _count(5 * size)
    return (calls - few_calls) / (slots - few_slots)


def _count(size: int) -> tuple[int, int]:
    """Simulate sending `size` bytes per user, and return (slots used, function calls made)."""
    profile = cProfile.Profile()
    run = run_async(transport="memory", random_bytes=size, slots_per_round=1)
    report = profile.runcall(asyncio.run, run)
    return report.slots, sum(entry.callcount for entry in profile.getstats())
