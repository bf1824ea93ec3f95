"""Tries random test runs up to a limit of count or time, and simplifies those that fail."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice, takewhile
from math import inf
from typing import NamedTuple

from mac.chaos.checklist import Check
from mac.chaos.clock import awake_time
from mac.chaos.draw import ScenarioGenerator
from mac.chaos.judge import Judge
from mac.chaos.scenario import Scenario
from mac.chaos.shrink import shrink
from mac.chaos.workers import Workers

MAX_FINDINGS = 3
REPEATS = 3
# Shrinking on real processes may take this long in all. Then the campaign ends.
SHRINKING_SECONDS = 40


@dataclass
class Finding:
    """A random test run that failed, and why. `shrunk` is true once it cannot be simplified."""

    scenario: Scenario
    why: str
    shrunk: bool = False
    failed_again: int | None = None
    """How many of `REPEATS` further runs failed too. It is None for a simulated run."""


class Grade(NamedTuple):
    """The result of one line of the checklist: `why` it failed, or None if it passed.

    If it failed, `check.scenario` is the run that did.
    """

    check: Check
    why: str | None


class Campaign:
    """A search for bugs by a series of test runs with random messages, options and faults.

    `runs` counts the random runs so far, `grades` has the checklist's results, and `findings` lists
    the failures. All can be read even after an interrupt.
    """

    def __init__(
        self,
        generator: ScenarioGenerator,
        judge: Judge,
        tell: Callable[[Grade | Finding | None], None],
    ) -> None:
        """Prepare to draw random runs from `generator`, and have `judge` run and check them.

        `tell` is called with each `Grade`, with None after each random run, and with a `Finding`
        for each failure that is about to be shrunk.
        """
        self._generator, self._judge, self._tell = generator, judge, tell
        self._failed: list[tuple[Scenario, str]] = []
        self._shrinking_left = SHRINKING_SECONDS if judge.real else inf
        self.runs = 0
        self.grades: list[Grade] = []
        self.findings: list[Finding] = []

    async def carry_out(
        self,
        runs: int | None,
        seconds: float | None,
        workers: Workers | None = None,
        checks: Sequence[Check] = (),
    ) -> None:
        """Try random test runs until `runs` are done or `seconds` have passed. None is no limit.

        `workers` are processes that try the same runs in advance. A run that has passed there is
        not repeated here. The `checks` come first, and the `seconds` begin after them.
        """
        self._workers = workers or Workers()
        if checks:
            await self._grade(checks)
        if runs == 0:
            self.findings += (Finding(*failure) for failure in self._failed)
            return
        ends = awake_time() + (seconds or inf)
        search = asyncio.create_task(self._search(islice(count(), runs)))
        try:
            while not search.done() and (left := ends - awake_time()) > 0:
                await asyncio.wait([search], timeout=left if seconds else None)
        finally:
            search.cancel()
            await asyncio.wait([search])
        if not search.cancelled():
            search.result()

    async def _grade(self, checks: Sequence[Check]) -> None:
        """Run the checks, a few at a time, and list their results in their own order."""
        done: dict[Check, Grade] = {}

        async def run(
            check: Check, judge: Callable[[Scenario, Check], Awaitable[str | None]]
        ) -> None:
            grade = Grade(check, None)
            for scenario in (check.scenario, *check.further):
                if why := await judge(scenario, check):
                    grade = Grade(check._replace(scenario=scenario), why)
                    break
            done[check] = grade
            for each in takewhile(done.__contains__, checks[len(self.grades) :]):
                self.grades.append(grade := done[each])
                if grade.why:
                    self._failed.append((grade.check.scenario, grade.why))
                self._tell(grade)

        await run(checks[0], self._judge.calibrate)
        await _together(*(run(check, self._judge.problem) for check in checks[1:]))

    async def _search(self, numbers: Iterator[int]) -> None:
        clean = Scenario(random_bytes=2)
        if not self.grades and (problem := await self._judge.calibrate(clean)):
            self.runs = 1
            self._failed.append((clean, problem))
        while not self._has_enough():
            await _together(
                *(self._run_until_one_fails(numbers) for _ in range(self._judge.at_once))
            )
            if not self._failed:
                return
            self._failed.sort(key=lambda failure: len(failure[0].faults))
            for scenario, problem in self._failed:
                if scenario == self._without_known_causes(scenario) and not self._has_enough():
                    await self._examine(scenario, problem)
            self._failed.clear()

    async def _run_until_one_fails(self, numbers: Iterator[int]) -> None:
        while not self._failed and (number := next(numbers, None)) is not None:
            if not await self._workers.have_passed(number):
                scenario = self._without_known_causes(self._generator.draw(number))
                if problem := await self._judge.problem(scenario):
                    self._failed.append((scenario, problem))
            self.runs += 1
            self._tell(None)

    async def _examine(self, scenario: Scenario, problem: str) -> None:
        self.findings.append(finding := Finding(scenario, problem))
        self._tell(finding)
        began = awake_time()
        async for smaller in shrink(scenario, self._judge, began + self._shrinking_left):
            finding.scenario, finding.why = smaller
        finding.shrunk = True
        self._shrinking_left -= awake_time() - began
        if self._judge.real:
            repeats = (self._judge.problem(finding.scenario) for _ in range(REPEATS))
            finding.failed_again = sum(map(bool, await asyncio.gather(*repeats)))

    def _without_known_causes(self, scenario: Scenario) -> Scenario:
        """Return the run's description without the kinds of fault that earlier failures needed.

        Otherwise the same bug would be found again and again, and hide all others.
        """
        known = {fault.kind for finding in self.findings for fault in finding.scenario.faults}
        return replace(scenario, faults=tuple(f for f in scenario.faults if f.kind not in known))

    def _has_enough(self) -> bool:
        needs_no_fault = any(not finding.scenario.faults for finding in self.findings)
        return needs_no_fault or len(self.findings) == MAX_FINDINGS or self._shrinking_left <= 0


async def _together(*work: Coroutine[object, object, None]) -> None:
    """Run the coroutines side by side. The first error cancels the rest, and is raised itself."""
    try:
        async with asyncio.TaskGroup() as group:
            for each in work:
                group.create_task(each)
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None
