"""Makes a failing scenario smaller, one change at a time: fewer faults first, then milder ones.

Hypothesis has a better shrinker, but it needs hundreds of runs that always end alike. A run on real
processes takes seconds, and may pass by luck. So a change that may make a failure rarer must fail
in every one of several tries, and the changes that tell most come first.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, islice, takewhile
from math import inf
from typing import Any

from mac.chaos.clock import awake_time
from mac.chaos.judge import Judge
from mac.chaos.scenario import SETTINGS, Scenario
from mac.errors import BadInput
from mac.faults import Fault

HARSH_SHARE = 0.3

Candidates = Callable[[Scenario], Iterator[Scenario]]


async def shrink(
    scenario: Scenario, judge: Judge, until: float
) -> AsyncIterator[tuple[Scenario, str]]:
    """Yield ever simpler versions of a failing test run that still fail, each with the reason.

    `until` is a deadline on the clock `awake_time`. After it, only the removal of faults is tried.
    """
    tried = {scenario}
    changes: list[Candidates] = [_fewer_faults, _smaller_input, _plainer_settings, _milder_faults]
    before = None
    while scenario != before:
        before = scenario
        for change in changes:
            tries = 1 if change is _fewer_faults else judge.at_once
            ends = inf if change is _fewer_faults else until
            while found := await _first_failing(
                _before(ends, change(scenario)), tried, judge, tries
            ):
                scenario = found[0]
                yield found


def _before(time_is_up: float, candidates: Iterator[Scenario]) -> Iterator[Scenario]:
    return takewhile(lambda _: awake_time() < time_is_up, candidates)


async def _first_failing(
    candidates: Iterator[Scenario], tried: set[Scenario], judge: Judge, tries: int
) -> tuple[Scenario, str] | None:
    untried = (each for each in candidates if each not in tried)
    while group := list(islice(untried, judge.at_once // tries)):
        problems = await asyncio.gather(*(_always_fails(each, judge, tries) for each in group))
        tried.update(group)
        for candidate, problem in zip(group, problems, strict=True):
            if problem:
                return candidate, problem
    return None


async def _always_fails(scenario: Scenario, judge: Judge, tries: int) -> str | None:
    async def problem() -> str | None:
        with suppress(BadInput):  # a fault's block, say, is past the end of a smaller input
            return await judge.problem(scenario)
        return None

    problems = await asyncio.gather(*(problem() for _ in range(tries)))
    return problems[0] if all(problems) else None


def _fewer_faults(scenario: Scenario) -> Iterator[Scenario]:
    """Yield copies of a failing test run that keep only some of its faults.

    Each fault is also tried alone and made stronger, since a run with the guilty one may pass by
    luck.
    """

    def keeping(count: int) -> Iterator[Scenario]:
        kept = combinations(scenario.faults, count) if 0 <= count < len(scenario.faults) else ()
        return (replace(scenario, faults=faults) for faults in kept)

    yield from keeping(1)
    yield from filter(None, map(_harsher, keeping(1)))
    for count in (0, 2, len(scenario.faults) - 1):
        yield from keeping(count)


def _harsher(alone: Scenario) -> Scenario | None:
    (fault,) = alone.faults
    if fault.layer != "link" or not fault.p:
        return None
    harsh = Fault(fault.kind, node=fault.node, p=HARSH_SHARE)
    return replace(alone, faults=(harsh,), slots_per_round=min(alone.slots_per_round or 8, 8))


def _smaller_input(scenario: Scenario) -> Iterator[Scenario]:
    if scenario.random_bytes is not None:
        yield from (replace(scenario, random_bytes=size) for size in _less(scenario.random_bytes))
        return
    for length in _less(max(map(len, scenario.texts))):
        yield replace(scenario, texts=tuple(text[:length] for text in scenario.texts))


def _less(size: int) -> list[int]:
    return [each for each in dict.fromkeys([1, size // 4, size // 2, size - 1]) if 0 <= each < size]


def _plainer_settings(scenario: Scenario) -> Iterator[Scenario]:
    given = [name for name in SETTINGS if getattr(scenario, name)]
    for names in [given, *([name] for name in given)]:
        defaults: dict[str, Any] = dict.fromkeys(names)
        yield replace(scenario, **defaults)


def _milder_faults(scenario: Scenario) -> Iterator[Scenario]:
    for at, fault in enumerate(scenario.faults):
        for milder in _milder(fault):
            yield replace(
                scenario, faults=(*scenario.faults[:at], milder, *scenario.faults[at + 1 :])
            )


def _milder(fault: Fault) -> Iterator[Fault]:
    yield replace(fault, burst=None, jitter=0.0, from_ms=None, until_ms=None)
    if fault.waits_for_block:
        yield replace(fault, block=0)
    for part in (8, 2):
        if fault.p >= 0.002:
            yield replace(fault, p=float(f"{fault.p / part:.1g}"))
        if fault.ms >= part:
            yield replace(fault, ms=fault.ms // part)
        if 0 < fault.rate < 1e9:
            yield replace(fault, rate=fault.rate * part)
